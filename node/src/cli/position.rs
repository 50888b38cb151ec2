//! The position that a command is given.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use tr::tr;
use tracing::info;
use yomiai_engine::record::{self, Entry, Record};
use yomiai_engine::shogi::{Game, GameError};

use super::files;
use crate::render::words::{Noun, counted};
use crate::settings::{BadInput, values};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// A record (KIF, KI2, CSA, JKF, BOD or SFEN; - is standard input), an SFEN, a USI position ('startpos moves 7g7f'), a
    /// link with one, USEN or 'handicap NAME' [default: the start]
    #[arg(value_name = "INPUT")]
    words: Vec<OsString>,
    /// Take the position after this many of the input's moves [default: all]
    #[arg(long, value_name = "N")]
    ply: Option<usize>,
    /// Take this game of a file that has several [default: 1]
    #[arg(long, value_name = "N", value_parser = values::within::<1, { u32::MAX as u64 }>)]
    game: Option<u64>,
}

impl Args {
    /// The input, if it names a file. One word that is no position is taken for that, so that a slip is reported as one.
    pub fn file(&self) -> Option<&Path> {
        let [word] = &self.words[..] else { return None };
        let path = Path::new(word);
        let text = word.to_string_lossy();
        let is_position = is_link(&text) || record::read(text.as_bytes()).is_ok();
        let is_name = !is_position && (path.extension().is_some() || files::is_standard(path));
        (path.exists() || is_name).then_some(path)
    }

    /// Every game of the input, or the one that was asked for.
    pub fn records(&self) -> Result<Vec<Record>> {
        self.choose(self.entries()?.into_iter().map(|entry| entry.record).collect())
    }

    /// Every game of the input, with its name.
    pub fn entries(&self) -> Result<Vec<Entry>> {
        if let Some(path) = self.file() {
            let entries = files::read(path, record::MAX_BYTES).and_then(|bytes| Ok(record::read_entries(&bytes)?));
            return entries.with_context(|| files::name(path)).context(BadInput);
        } else if self.words.is_empty() {
            return Ok(vec![Record::from(&Game::default()).into()]);
        }
        let text = self.words.iter().map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
        let entries = match text.parse::<Game>() {
            Ok(game) => Ok(vec![Record::from(&game).into()]),
            Err(_) if is_link(&text) => record::read_entries(text.as_bytes()).context(tr!("the link")),
            // Moves in Japanese, USEN and the like.
            Err(GameError::Start) if let Ok(entries) = record::read_entries(text.as_bytes()) => Ok(entries),
            Err(why) => Err(why).context(tr!("bad position")),
        };
        entries.context(BadInput)
    }

    /// All of a file's games, or the one that was asked for.
    pub fn choose<T>(&self, mut records: Vec<T>) -> Result<Vec<T>> {
        match self.game.map(|number| number as usize) {
            None => Ok(records),
            Some(number) if number <= records.len() => Ok(vec![records.swap_remove(number - 1)]),
            Some(number) => Err(anyhow!(tr!(
                "--game is {number}, but the input has {}",
                counted(records.len(), Noun::Game),
                number
            ))
            .context(BadInput)),
        }
    }

    pub fn is_given(&self) -> bool {
        !self.words.is_empty()
    }

    pub fn has_ply(&self) -> bool {
        self.ply.is_some()
    }

    /// One of the input's records, up to the chosen ply.
    pub fn cut(&self, record: &Record) -> Result<Game> {
        let game = match self.ply.unwrap_or(record.plies()) {
            ply if ply > record.plies() => {
                Err(anyhow!(tr!("--ply is {ply}, but the game has {}", counted(record.plies(), Noun::Move), ply)))
            }
            ply => record.game_to(ply).with_context(|| self.file().map_or(tr!("bad position"), files::name)),
        };
        game.context(BadInput)
    }

    pub fn game(&self) -> Result<Game> {
        let records = self.records()?;
        if records.len() > 1 {
            info!("{}", tr!("this is the first of {} games; --game N takes another", records.len()));
        }
        self.cut(&records[0])
    }
}

fn is_link(text: &str) -> bool {
    text.contains("://") || text.starts_with("lishogi.org/") || text.starts_with("www.") && text.contains('?')
}

/// A record of other moves, with the same headers.
pub fn abridged(record: &Record, game: &Game) -> Record {
    let mut part = Record::from(game);
    record.headers().for_each(|(name, value)| part.set_header(name, value));
    part
}
