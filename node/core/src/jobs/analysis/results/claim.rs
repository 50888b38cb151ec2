//! What a report asserts, in a form that one search can check, and whether anything bears it out.

use std::ops::RangeInclusive;

use yomiai_engine::search::{Line, Score};
use yomiai_engine::shogi::{EnteringKing, Move, Position};
use yomiai_protocol::{PeerKey, Query, Trust};

use super::tree_node::TreeNode;

/// Scores are compared as chances of winning, since a few hundred centipawns mean little in a won game. This many make the
/// odds e to 1.
const SCALE: f64 = 600.0;
/// Two chances this near agree, and two this far apart contradict each other. In a level game, that is 190 and 510 centipawns.
pub const AGREEMENT: f64 = 0.08;
pub const CONTRADICTION: f64 = 0.2;
/// A search this many plies shallower than a claim, or deeper than this, can bear it out.
const SHALLOWER: u8 = 4;
const DEEP_ENOUGH: u8 = 8;

pub fn chance(score: Score) -> f64 {
    chance_of(score.code())
}

fn chance_of(code: i16) -> f64 {
    1.0 / (1.0 + (-f64::from(code) / SCALE).exp())
}

/// That a move is worth so much.
#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    /// From the root to where the move is played.
    pub path: Vec<Move>,
    pub m: Move,
    /// As chances.
    range: RangeInclusive<f64>,
    pub is_mate: bool,
    /// Whether it is a mate whose line, replayed, does not end the game where it says.
    pub is_false_mate: bool,
    /// Whether it is one whose line does. It may still be wrong, but an audit that misses it shows no lie.
    pub is_played_out: bool,
    pub depth: u8,
    pub nodes: u64,
}

impl Claim {
    /// `None` for a mere guess.
    pub fn of_search(path: &[u16], position: &Position, line: &Line, depth: u8, nodes: u64) -> Option<Claim> {
        let path = path.iter().map(|&code| Move::from_code(code)).collect::<Option<_>>()?;
        let plies = line.score.mate().map(|plies| plies.unsigned_abs() as usize);
        let replayed =
            |plies| line.moves.get(..plies)?.iter().try_fold(*position, |position, &m| position.play(m).ok());
        // No rule allows a declaration that this one does not.
        let can_declare = |end: &Position| EnteringKing::Points27Handicap.allows(end);
        let ends = plies.and_then(replayed).map(|end| end.legal_moves().is_empty() || can_declare(&end));
        let is_false_mate = ends == Some(false);
        let is_played_out = ends == Some(true);
        let m = line.moves[0];
        let range = chance(line.score)..=chance(line.score);
        let is_mate = plies.is_some();
        (depth > 0 || is_mate).then_some(Claim { path, m, range, is_mate, is_false_mate, is_played_out, depth, nodes })
    }

    pub fn of_answer(path: &[Move], query: &Query, line: &Line, nodes: u64) -> Option<Claim> {
        let (&m, path) = path.split_last()?;
        let value = line.score.code();
        let (range, depth) = match value {
            _ if value <= query.alpha => (0.0..=chance_of(query.alpha), query.depth.saturating_sub(query.reduction)),
            _ if value >= query.beta => (chance_of(query.beta)..=1.0, query.depth),
            _ => (chance_of(value)..=chance_of(value), query.depth),
        };
        Some(Claim {
            path: path.to_vec(),
            m,
            range,
            is_mate: false,
            is_false_mate: false,
            is_played_out: false,
            depth: depth + 1,
            nodes,
        })
    }

    /// That a move is worth exactly `value`, with `depth` plies searched after it.
    pub fn of_exact_answer(path: Vec<Move>, m: Move, value: i16, depth: u8) -> Claim {
        let range = chance_of(value)..=chance_of(value);
        Claim { path, m, range, is_mate: false, is_false_mate: false, is_played_out: false, depth: depth + 1, nodes: 0 }
    }

    /// How far a score lies outside what is claimed.
    pub fn distance(&self, score: Score) -> f64 {
        (self.range.start() - chance(score)).max(chance(score) - self.range.end()).max(0.0)
    }

    /// Whether a search of the move bears it out. Only a mate bears out a mate.
    pub fn agrees_with(&self, score: Score, depth: u8) -> bool {
        let is_deep = depth >= self.depth.saturating_sub(SHALLOWER).clamp(1, DEEP_ENOUGH);
        self.distance(score) <= AGREEMENT && if self.is_mate { score.mate().is_some() } else { is_deep }
    }

    /// Whether an audit bears it out, or the search of another peer that has at least this much trust.
    pub fn is_confirmed(&self, root: &TreeNode, by: PeerKey, least: Trust) -> bool {
        let Some(node) = root.below(&self.path) else { return false };
        let witnesses = node.findings.values().filter(|finding| finding.by != by && finding.trust >= least);
        let mut seen = witnesses.flat_map(|finding| finding.lines.iter().map(|line| (line, finding.depth)));
        node.checks.get(&self.m).is_some_and(|check| self.agrees_with(check.score, check.depth))
            || seen.any(|(line, depth)| line.moves[0] == self.m && self.agrees_with(line.score, depth))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claimed_mate_is_replayed() {
        let position: Position = "4k4/9/4P4/9/9/9/9/9/4K4 b G 1".parse().unwrap();
        let is_false = |m: &str| {
            let line = Line { score: Score::MATED.one_ply_up(), moves: vec![m.parse().unwrap()] };
            Claim::of_search(&[], &position, &line, 5, 100).unwrap().is_false_mate
        };
        assert_eq!(["G*5b", "G*4b"].map(is_false), [false, true]);
    }
}
