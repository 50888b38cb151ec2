//! This crate's readers of what other programs say and of what is on disk, with nothing else attached, for the fuzzer.
//!
//! Each says whether it understood anything.

use std::time::Duration;

use yomiai_core::jobs::analysis::{self, AnalysisRecord, Circumstances, Limit, Request};
use yomiai_core::jobs::book::Book;
use yomiai_core::jobs::live_game::HostedGame;
use yomiai_engine::shogi::{Color, Game};

use crate::runtime::usi_engine::allowance::Allowance;
use crate::runtime::usi_engine::driver::ranked_moves;
use crate::runtime::usi_engine::options::Declared;
use crate::runtime::usi_engine::reading::Reading;
use crate::runtime::usi_engine::setup;
use crate::settings::{Flags, Settings};
use crate::storage::home::Home;
use crate::usi::command::Command;
use crate::usi::options::Options;

/// What a GUI says. Nothing is started, and no file is written.
pub fn gui(text: &str) -> bool {
    let home = Home::new(Some("nowhere".into())).expect("a home is given");
    let mut options = Options::new(Settings { home, flags: Flags::default(), relay: None, is_host: false });
    let understand = |command: &Command| match command {
        Command::SetOption { name, value } => options.set(name, value).is_ok(),
        Command::Position(game) => game.is_ok(),
        Command::Go(go) | Command::PonderHit(go) => {
            let delay = Duration::from_millis(200);
            let circumstances = Circumstances { round_trip: delay, delay, ..Circumstances::default() };
            Color::ALL.map(|turn| go.allowance(turn, circumstances)) != [None; 2] || go.limit() != Limit::default()
        }
        _ => false,
    };
    text.lines().filter_map(Command::parse).filter(understand).count() > 0
}

/// What an outside engine says about a position. Panics if that comes to a line which a master would refuse.
pub fn engine(game: &Game, text: &str) -> bool {
    let mut reading = Reading::new(*game.position());
    let declared = Vec::from_iter(text.lines().filter_map(Declared::parse));
    setup::plan(&declared, &[], Allowance { threads: 2, megabytes: 64 });
    setup::scoring(&declared, &[]);
    for line in text.lines() {
        ranked_moves(line, &game.position().legal_moves());
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["info", ref words @ ..] => _ = reading.take(words),
            ["bestmove", best, ..] => _ = best.parse().map(|best| reading.conclude(best)),
            _ => {}
        }
    }
    let lines = reading.lines(3).map(|(_, lines)| lines).unwrap_or_default();
    assert!(lines.iter().all(|line| game.followed_by(&line.moves).is_ok()));
    assert!(lines.is_sorted_by_key(|line| -line.score));
    !lines.is_empty()
}

/// An opening book. Panics if it does not survive being written and read again.
pub fn book(bytes: &[u8]) -> bool {
    let Ok(mut book) = Book::from_text(bytes) else { return false };
    assert_eq!(Book::from_text(&book.to_text()).expect("what was written can be read").len(), book.len());
    !book.is_empty()
}

/// A configuration, a hosted game, exported results, or a stored analysis of the starting position.
pub fn file(bytes: &[u8]) -> bool {
    let request = Request::new(Game::default(), Limit::default()).expect("the start can be searched");
    let hosted = |game: HostedGame| analysis::export(game.evidence()).is_ok();
    toml::from_slice::<Flags>(bytes).is_ok()
        || HostedGame::from_json(bytes).is_ok_and(hosted)
        || analysis::verify(bytes).is_ok()
        || AnalysisRecord::decode(bytes).is_some_and(|record| record.replay(&request).is_some())
}
