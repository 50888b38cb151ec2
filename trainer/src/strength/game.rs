//! Playing one game, and choosing where it starts.

use std::sync::Arc;

use anyhow::{Context, Result};
use yomiai_engine::eval::{Kernel, Network};
use yomiai_engine::search::{Limits, Score, Searcher, Table};
use yomiai_engine::shogi::{Color, Game, Move};

/// A game that goes on this long after its opening is a draw.
const MAX_PLIES: usize = 256;
/// A game is decided once both sides have agreed, for so many plies in a row, that one leads by so many centipawns.
const DECIDED_PLIES: usize = 4;
const DECIDED_LEAD: i16 = 1200;

/// The points of the side that moves first. `choose` is told whether it is that side's turn, and resigns with `None`.
pub fn play(mut game: Game, mut choose: impl FnMut(bool, &Game) -> Result<Option<(Move, Score)>>) -> Result<f64> {
    let first = game.position().turn();
    let points = |winner: Option<Color>| Ok(winner.map_or(0.5, |winner| f64::from(winner == first)));
    let mut leaders = Vec::new();
    for _ in 0..MAX_PLIES {
        let turn = game.position().turn();
        if let Some(ending) = game.ending() {
            return points(ending.winner(turn));
        }
        let Some((m, score)) = choose(turn == first, &game)? else { return points(Some(!turn)) };
        game.play(m).with_context(|| format!("an engine played {m} in {}", game.position()))?;
        leaders.push((score.code().abs() >= DECIDED_LEAD).then_some(if score.code() > 0 { turn } else { !turn }));
        if let Some(last) = leaders.last_chunk::<DECIDED_PLIES>()
            && last.iter().all(|leader| leader.is_some() && *leader == last[0])
        {
            return points(last[0]);
        }
    }
    Ok(0.5)
}

/// A level position after 24 plies, each chosen at random among those that a short search finds nearly best.
pub fn opening(seed: u64) -> Game {
    opening_with(Network::embedded(), seed)
}

/// As [`opening`], with any network.
pub fn opening_with(network: Arc<Network>, seed: u64) -> Game {
    const NEARLY: i16 = 40;
    const LEVEL: i16 = 150;
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut searcher =
        Searcher::with_network(Table::new(1 << 20).expect("a table can be mapped").into(), network, Kernel::detect());
    loop {
        let mut game = Game::default();
        let mut score = 0;
        while game.moves().len() < 24 && game.ending().is_none() {
            let lines = searcher.search(&game, &Limits::default().nodes(4000).lines(4), &mut ()).lines;
            let near =
                lines.iter().filter(|line| line.score.code() >= lines[0].score.code().saturating_sub(NEARLY)).count();
            let line = &lines[rng.usize(..near)];
            game.play(line.moves[0]).expect("a line is always legal");
            score = line.score.code();
        }
        if score.abs() <= LEVEL && game.ending().is_none() {
            return game;
        }
    }
}
