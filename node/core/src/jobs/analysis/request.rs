//! What a user asks of an analysis.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tr::tr;
use yomiai_engine::eval::Network;
use yomiai_engine::shogi::{Ending, EnteringKing, Game, Move};
use yomiai_protocol::limits;

use super::strategy::Strategy;

/// No tree goes deeper than this, even along forced moves.
pub const MAX_PATH: usize = 32;

/// A search ends at the first of these that it reaches. With none, it goes on until it is stopped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limit {
    pub time: Option<Duration>,
    /// Of all workers together.
    pub nodes: Option<u64>,
    pub depth: Option<u8>,
}

impl Limit {
    pub fn time(time: Duration) -> Limit {
        Limit { time: Some(time), ..Limit::default() }
    }
}

/// A game that would not fit a task.
#[derive(Debug, thiserror::Error)]
#[error("{}", tr!("the game has {} moves, and the most that can be analysed is {max}", .0, max = Request::MAX_PLIES))]
pub struct TooLong(usize);

#[derive(Clone, Debug)]
pub struct Request {
    game: Game,
    /// The legal moves to choose among.
    moves: Vec<Move>,
    pub limit: Limit,
    pub strategy: Strategy,
    /// When a pool should aim to reach its depth, with as few workers as that takes. It does not end the search.
    pub deadline: Option<Duration>,
    /// How many of the best moves to find.
    pub lines: u8,
    /// Whether the game's last move has only been predicted, and the opponent may yet play another.
    pub is_pondering: bool,
    /// Only games against an opponent have another than the default, and their results are not stored.
    pub entering_king: EnteringKing,
    /// Whether searches run the mate solver too. Only the arena turns it off.
    pub solves_mates: bool,
    /// What the master ranks moves by while no search has reported on them. Only tests change it from the embedded network.
    pub guessing_network: Arc<Network>,
}

impl Request {
    const MAX_PLIES: usize = limits::HISTORY - MAX_PATH;

    /// A request for the best of all moves.
    pub fn new(game: Game, limit: Limit) -> Result<Request, TooLong> {
        if game.moves().len() > Request::MAX_PLIES {
            return Err(TooLong(game.moves().len()));
        }
        Ok(Request {
            moves: game.position().legal_moves(),
            game,
            limit,
            strategy: Strategy::default(),
            deadline: None,
            lines: 1,
            is_pondering: false,
            entering_king: EnteringKing::default(),
            solves_mates: true,
            guessing_network: Network::embedded(),
        })
    }

    /// A request for the position after so many of a game's moves, or after all if it has fewer.
    pub fn at_ply(game: &Game, ply: usize, limit: Limit) -> Result<Request, TooLong> {
        let moves = &game.moves()[..ply.min(game.moves().len())];
        Request::new(Game::new(*game.start()).followed_by(moves).expect("the start of a game is a game"), limit)
    }

    /// Considers only these moves, if any of them is legal, and says whether one is.
    pub fn restrict(&mut self, chosen: &[Move]) -> bool {
        let is_possible = self.moves.iter().any(|m| chosen.contains(m));
        self.moves.retain(|m| !is_possible || chosen.contains(m));
        is_possible
    }

    /// Leaves out the moves that lose at once by perpetual check. A search would too, but a guess knows no history.
    pub fn avoid_perpetual_check(&mut self) {
        let turn = self.game.position().turn();
        let loses = |m| {
            let gives_check = self.game.position().play(m).is_ok_and(|after| after.in_check());
            gives_check
                && self
                    .game
                    .followed_by(&[m])
                    .is_ok_and(|game| game.ending() == Some(Ending::PerpetualCheck { loser: turn }))
        };
        let safe: Vec<Move> = self.moves.iter().copied().filter(|&m| !loses(m)).collect();
        self.restrict(&safe);
    }

    pub fn game(&self) -> &Game {
        &self.game
    }

    pub fn moves(&self) -> &[Move] {
        &self.moves
    }

    /// Whether some workers should prepare for other moves than the predicted one.
    pub(crate) fn ponders_widely(&self) -> bool {
        self.is_pondering && self.strategy == Strategy::default() && self.limit == Limit::default()
    }

    /// Whether there is a choice to make: the side to move has neither lost nor won already.
    pub fn needs_search(&self) -> bool {
        !self.moves.is_empty() && !self.entering_king.allows(self.game.position())
    }
}
