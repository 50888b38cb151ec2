//! What windowed searches have proved about the top of a tree.

use std::collections::BTreeMap;

use yomiai_engine::search::{Line, Score};
use yomiai_engine::shogi::{Move, Position};
use yomiai_protocol::{LeaseId, Query};

use super::claim::Claim;

/// Beyond every score.
pub const INFINITE: i16 = i16::MAX;

/// The least and the most that a move can be worth to its player.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Range {
    pub low: i16,
    pub high: i16,
}

impl Default for Range {
    fn default() -> Range {
        Range { low: -INFINITE, high: INFINITE }
    }
}

/// Where the answer to a query came from.
#[derive(Clone, Copy)]
struct Source {
    lease: LeaseId,
    /// The plies searched after the move.
    depth: u8,
}

/// A move that has been searched, or that has searched moves below it. The root stands for the move before the job's.
#[derive(Default)]
pub struct Bounds {
    pub range: Range,
    /// How many searches of it have come back.
    pub answers: u8,
    /// The line of the latest that was exact, from this move on.
    line: Vec<Move>,
    /// The latest that came back.
    source: Option<Source>,
    replies: BTreeMap<Move, Bounds>,
    /// How many replies there are to search, once one of them has been.
    reply_count: Option<usize>,
}

impl Bounds {
    /// The top of a tree whose root has so many moves.
    pub fn new(moves: usize) -> Bounds {
        Bounds { reply_count: Some(moves), ..Bounds::default() }
    }

    pub fn reply(&self, m: Move) -> Option<&Bounds> {
        self.replies.get(&m)
    }

    /// Records the answer to a query, whose path from `position` on is the legal `path`.
    pub fn record(&mut self, position: &Position, path: &[Move], query: &Query, answer: &Line, lease: LeaseId) {
        let Some((&m, rest)) = path.split_first() else {
            // An unsound search can contradict an earlier one, and then the later is believed.
            let value = answer.score.code();
            let Range { low, high } = self.range;
            self.range = match value {
                _ if value <= query.alpha => {
                    Range { low: if low <= value { low } else { -INFINITE }, high: value.min(high) }
                }
                _ if value >= query.beta => {
                    Range { low: value.max(low), high: if high >= value { high } else { INFINITE } }
                }
                _ => Range { low: value, high: value },
            };
            if answer.moves.len() >= self.line.len() || self.range.low == self.range.high {
                self.line.clone_from(&answer.moves);
            }
            self.answers = self.answers.saturating_add(1);
            self.source = Some(Source { lease, depth: query.depth });
            return;
        };
        let Ok(next) = position.play(m) else { return };
        self.replies.entry(m).or_default().record(&next, rest, query, answer, lease);
        let is_whole = *self.reply_count.get_or_insert_with(|| position.legal_moves().len()) == self.replies.len();
        let best =
            |side: fn(Range) -> i16| self.replies.values().map(|reply| side(reply.range)).max().unwrap_or(-INFINITE);
        self.range =
            Range { low: if is_whole { -best(|range| range.high) } else { -INFINITE }, high: -best(|range| range.low) };
    }

    /// The replies whose worth is known exactly, the best first, once it is certain that no other is better.
    pub fn lines(&self) -> Vec<Line> {
        let exact = self
            .replies
            .iter()
            .filter(|(_, reply)| reply.range.low == reply.range.high && self.range.low == self.range.high);
        let line = |(&m, reply): (&Move, &Bounds)| {
            Some(Line { score: Score::from_code(reply.range.low)?, moves: reply.line_from(m) })
        };
        let mut lines: Vec<Line> = exact.filter_map(line).collect();
        lines.sort_by_key(|line| -line.score);
        lines
    }

    /// The claim that the score of one of the [`lines`](Bounds::lines) comes from, and the lease on which it was made.
    pub fn claim_behind(&self, line: &Line) -> Option<(LeaseId, Claim)> {
        let mut path = Vec::new();
        let mut m = *line.moves.first()?;
        let mut leaf = self.reply(m)?;
        while let Some((&next, reply)) = leaf.best_reply() {
            path.push(m);
            m = next;
            leaf = reply;
        }
        let Source { lease, depth } = leaf.source?;
        Some((lease, Claim::of_exact_answer(path, m, leaf.range.low, depth)))
    }

    fn best_reply(&self) -> Option<(&Move, &Bounds)> {
        self.replies.iter().max_by_key(|(_, reply)| reply.range)
    }

    fn line_from(&self, m: Move) -> Vec<Move> {
        match self.best_reply() {
            Some((&next, reply)) => [vec![m], reply.line_from(next)].concat(),
            None => self.line.clone(),
        }
    }
}
