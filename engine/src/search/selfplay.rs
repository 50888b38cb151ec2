//! Games of the engine against itself, which are what the network learns from.
//!
//! A game follows from its seed and its nodes alone, so anyone with the same engine can play it again and compare.
//!
//! ```
//! use yomiai_engine::eval::Network;
//! use yomiai_engine::search::selfplay::{Player, ScoredGame};
//!
//! let mut player = Player::new(Network::embedded())?;
//! let (game, _nodes) = player.play(7, 100, &mut ()).expect("nothing stops it");
//! assert_eq!(game.to_string().parse::<ScoredGame>()?, game);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;

pub use super::corpus::{HEADER, append_to};
use super::mates::TABLE_BYTES;
use super::node::Expect;
use super::path::{Search, Stopped};
use super::root::rough_lines;
use super::score::{INFINITE, is_decisive};
pub use super::scored::{ScoredGame, ScoredGameError};
use super::{Limits, MAX_DEPTH, Monitor, Score, Searcher, Table};
use crate::dice::Dice;
use crate::eval::{Kernel, Network};
use crate::shogi::{Game, Move, Position};

/// The nodes for a move, unless the user says otherwise.
pub const USUAL_NODES: u32 = 300;
/// An iteration is given up at this many times the nodes, so that no position can hold a game up.
const OVERRUN: u64 = 50;

/// Plays games. It has a table and histories of its own, and empties them before each. The table takes the place of the
/// mate solver's, so that all fits [`Searcher::MEMORY`].
pub struct Player(Searcher);

impl Player {
    /// A player that evaluates with this network.
    pub fn new(network: Arc<Network>) -> io::Result<Player> {
        Ok(Player(Searcher::with_network(Table::new(TABLE_BYTES)?.into(), network, Kernel::detect())))
    }

    /// The game of a seed, and the nodes that it took. Each move is deepened until it has had `nodes`. `None` if the monitor
    /// stopped it.
    pub fn play(&mut self, seed: u64, nodes: u32, monitor: &mut dyn Monitor) -> Option<(ScoredGame, u64)> {
        self.0.forget();
        let mut in_progress = GameInProgress { searcher: &mut self.0, monitor, dice: Dice::new(seed), spent: 0 };
        let mut game = ScoredGame::after(in_progress.opening(u64::from(nodes) / 4).ok()?);
        while !game.is_over() {
            let (m, score) = in_progress.think(game.game(), nodes.into()).ok()?;
            game.push(m, score).ok()?;
        }
        Some((game, in_progress.spent))
    }

    /// Chooses one move of a game that is not over, as [`play`](Player::play) would but with what it has learnt before. Leaves
    /// every position that the search evaluated in `evaluations`, with its value.
    pub fn think(&mut self, game: &Game, nodes: u32, evaluations: &mut Vec<(Position, i32)>) -> Option<(Move, Score)> {
        evaluations.clear();
        self.0.evaluations = Some(std::mem::take(evaluations));
        let mut in_progress = GameInProgress { searcher: &mut self.0, monitor: &mut (), dice: Dice::new(0), spent: 0 };
        let choice = in_progress.think(game, nodes.into()).ok();
        *evaluations = self.0.evaluations.take().unwrap_or_default();
        choice
    }

    /// The network's value of the last of these positions, which are of one game. It is quick if they are much alike.
    pub fn evaluate(&mut self, path: &[Position]) -> i32 {
        self.0.evaluator.evaluate(path, None)
    }
}

/// One game being played.
struct GameInProgress<'a> {
    searcher: &'a mut Searcher,
    monitor: &'a mut dyn Monitor,
    dice: Dice,
    spent: u64,
}

impl GameInProgress<'_> {
    /// A few moves at random, and then up to two dozen of which every fourth is merely plausible.
    fn opening(&mut self, nodes: u64) -> Result<Game, Stopped> {
        const PLAUSIBLE: usize = 8;
        let random = 2 + self.dice.below(5);
        let length = random + 4 + self.dice.below(21);
        let mut game = Game::default();
        while game.moves().len() < length && game.ending().is_none() {
            let m = if game.moves().len() < random || self.dice.below(4) == 0 {
                let lines = rough_lines(game.position(), &mut self.searcher.evaluator);
                let choices = if game.moves().len() < random { lines.len() } else { lines.len().min(PLAUSIBLE) };
                lines[self.dice.below(choices)].moves[0]
            } else {
                self.think(&game, nodes)?.0
            };
            game.play(m).map_err(|_| Stopped)?;
        }
        Ok(game)
    }

    /// Searches the root like any other node, pruning included. With so few nodes, trying every move would take most of them.
    fn think(&mut self, game: &Game, nodes: u64) -> Result<(Move, Score), Stopped> {
        self.searcher.table.age();
        let mut monitor = Counted { monitor: self.monitor, before: self.spent };
        let most = OVERRUN * nodes.max(USUAL_NODES.into());
        let mut search = Search::new(self.searcher, game, &Limits::default().nodes(most), &mut monitor);
        let mut best = None;
        let mut value = 0;
        while search.root_depth == 0
            || search.nodes < nodes && search.root_depth < MAX_DEPTH.into() && !is_decisive(value)
        {
            search.root_depth += 1;
            search.frame().pv.clear();
            match search.search(-INFINITE, INFINITE, search.root_depth, Expect::Pv) {
                Ok(found) => (best, value) = (search.frame().pv.first().copied(), found),
                Err(Stopped) if search.nodes >= most => break,
                Err(Stopped) => return Err(Stopped),
            }
        }
        let best = best.or_else(|| game.position().legal_moves().first().copied());
        self.spent += search.nodes;
        // A search this short may never have asked.
        self.monitor.poll(self.spent).continue_value().ok_or(Stopped)?;
        Ok((best.ok_or(Stopped)?, Score::new(value)))
    }
}

/// Tells a monitor the nodes of the whole game.
struct Counted<'a> {
    monitor: &'a mut dyn Monitor,
    before: u64,
}

impl Monitor for Counted<'_> {
    fn poll(&mut self, nodes: u64) -> ControlFlow<()> {
        self.monitor.poll(self.before + nodes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_game_follows_from_its_seed_whatever_was_played_before() {
        let mut player = Player::new(Network::material_only().into()).unwrap();
        let [first, other, again] = [1, 2, 1].map(|seed| player.play(seed, 200, &mut ()).unwrap());
        assert_eq!(first, again);
        assert_ne!(first.0, other.0);
        assert!(first.0.is_over());
        assert!(first.0.scores().len() > 20);
        assert_eq!(ScoredGame::from_bytes(&first.0.to_bytes()), Ok(first.0));
    }
}
