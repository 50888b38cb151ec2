//! Shogi as it is written in tasks and findings, for all the jobs that play it.

use std::ops::ControlFlow;

use tr::tr;
use yomiai_engine::search::{Analysis, Line, Monitor};
use yomiai_engine::shogi::{EnteringKing, Game, GameError, Move};
use yomiai_protocol::{Finding, ScoredLine, SearchFinding, limits};

use crate::leasing::{BadTask, Publisher};

/// A search's `variant` names its entering-king rule in the bits from this one up. An older worker takes them for one more
/// variant, and searches by the usual rule.
const RULE_SHIFT: u32 = 13;
const RULES: [EnteringKing; 5] = [
    EnteringKing::Points27,
    EnteringKing::Points27Handicap,
    EnteringKing::Points24,
    EnteringKing::Points24Handicap,
    EnteringKing::Never,
];

pub fn encode_variant(variant: u16, rule: EnteringKing) -> u16 {
    let code = RULES.iter().position(|&known| known == rule).unwrap_or(0) as u16;
    (variant % (1 << RULE_SHIFT)) | (code << RULE_SHIFT)
}

pub fn decode_variant(code: u16) -> (u16, EnteringKing) {
    (code % (1 << RULE_SHIFT), RULES.get(usize::from(code >> RULE_SHIFT)).copied().unwrap_or_default())
}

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
