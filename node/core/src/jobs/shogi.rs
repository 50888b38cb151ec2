//! Shogi as it is written in tasks and findings, for all the jobs that play it.

use std::ops::ControlFlow;

use tr::tr;
use yomiai_engine::search::{Analysis, Line, Monitor};
use yomiai_engine::shogi::{Game, GameError, Move};
use yomiai_protocol::{Finding, ScoredLine, SearchFinding, limits};

use crate::leasing::{BadTask, Publisher};

/// Moves as tasks state them.
pub fn codes(moves: &[Move]) -> Vec<u16> {
    moves.iter().map(|m| m.code()).collect()
}

/// A game as tasks state it.
pub fn encode_game(game: &Game) -> (String, Vec<u16>) {
    (game.start().to_string(), codes(game.moves()))
}

pub fn decode_moves(codes: &[u16]) -> Result<Vec<Move>, BadTask> {
    let decode = |&code| Move::from_code(code).ok_or_else(|| tr!("{code} is not the code of a move", code).into());
    codes.iter().map(decode).collect()
}

/// A task's game, if it passes the same checks as a user's input.
pub fn decode_game(start: &str, history: &[u16]) -> Result<Game, BadTask> {
    let start = start.parse().map_err(GameError::from)?;
    Ok(Game::new(start).followed_by(&decode_moves(history)?)?)
}

/// A line as findings state it, cut to `most_moves`.
pub fn encode_line(line: &Line, most_moves: usize) -> ScoredLine {
    ScoredLine { score: line.score.code(), moves: line.moves.iter().take(most_moves).map(|m| m.code()).collect() }
}

/// The finding of a search, with the best line first.
pub fn search_finding(depth: u8, lines: &[Line]) -> Finding {
    let lines = lines.iter().map(|line| encode_line(line, limits::LINE_MOVES)).collect();
    Finding::Search(SearchFinding { depth, lines })
}

impl Monitor for Publisher<'_> {
    fn poll(&mut self, nodes: u64) -> ControlFlow<()> {
        Publisher::poll(self, nodes)
    }

    fn progress(&mut self, analysis: &Analysis) {
        self.finding = search_finding(analysis.depth, &analysis.lines);
        self.publish(analysis.nodes);
    }
}
