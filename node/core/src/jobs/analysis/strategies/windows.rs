//! Which searches the top of a tree needs now, and in which windows.
//!
//! This is principal variation search, run afresh over the known bounds after every report. It keeps no state, so the
//! order of reports cannot matter. Where a value is still being proved it goes on with the value so far, Ito's α′. A task
//! that is no longer asked for is thereby cancelled, and one that is asked for in a lower window is retried.

use yomiai_protocol::Query;

use super::cut::TreeMove;
use crate::jobs::analysis::results::bounds::{Bounds, INFINITE, Range};
use crate::jobs::analysis::strategy::Speculation;
use crate::jobs::shogi::codes;

/// After this many answers that did not settle a move, its exact score is asked for. Unsound searches could otherwise
/// contradict each other for ever.
const PATIENCE: u8 = 8;

#[derive(Default)]
pub struct Demands {
    /// The most urgent first.
    pub wanted: Vec<Query>,
    /// Probably needless, because the value so far would cut them off.
    pub suspended: Vec<Query>,
}

/// A position's value as far as it is known, within its window.
#[derive(Clone, Copy)]
struct Outcome {
    value: i16,
    /// How many rows, from this one down, are still being searched. Zero if the value is final.
    open_rows: usize,
}

/// A move of the tree with what is known of it.
#[derive(Clone, Copy)]
struct Known<'a>(&'a TreeMove, Option<&'a Bounds>);

impl<'a> Known<'a> {
    fn range(self) -> Range {
        self.1.map(|bounds| bounds.range).unwrap_or_default()
    }

    fn is_leaf(self) -> bool {
        self.0.replies.is_empty()
    }

    fn replies(self) -> impl Iterator<Item = Known<'a>> + Clone {
        self.0.replies.iter().map(move |reply| Known(reply, self.1.and_then(|bounds| bounds.reply(reply.last()))))
    }

    fn query(self, alpha: i16, beta: i16, reduction: u8) -> Query {
        let path = codes(&self.0.path);
        let depth = self.0.depth;
        match self.1 {
            Some(bounds) if bounds.answers >= PATIENCE => {
                Query { path, depth, alpha: -INFINITE, beta: INFINITE, reduction: 0 }
            }
            _ => Query { path, depth, alpha, beta, reduction },
        }
    }
}

impl Demands {
    /// Yokoyama and Kitsuregawa's form: the exact score of every leaf, each at the depth that its chance allows.
    pub fn of_every_leaf(root: &TreeMove, bounds: Option<&Bounds>) -> Demands {
        let mut demands = Demands::default();
        let mut open = vec![Known(root, bounds)];
        while let Some(known) = open.pop() {
            open.extend(known.replies());
            if known.is_leaf() && known.range().low < known.range().high {
                demands
                    .wanted
                    .push(Query { depth: known.0.depth - known.0.reduction, ..known.query(-INFINITE, INFINITE, 0) });
            }
        }
        demands.wanted.sort_by_key(|query| u8::MAX - query.depth);
        demands
    }

    pub fn with_windows(root: &TreeMove, bounds: Option<&Bounds>, speculation: Speculation) -> Demands {
        let mut demands = Demands::default();
        demands.row(Known(root, bounds), -INFINITE, INFINITE, speculation);
        demands
    }

    /// The worth of a move on the principal variation, to its player. `None` until there is even a guess.
    fn principal(&mut self, known: Known, alpha: i16, beta: i16, speculation: Speculation) -> Option<Outcome> {
        let Range { low, high } = known.range();
        if low >= beta || high <= alpha || low == high {
            return Some(Outcome { value: low.clamp(alpha, beta), open_rows: 0 });
        }
        if known.is_leaf() {
            self.wanted.push(known.query(alpha, beta, 0));
            return None;
        }
        self.row(known, -beta, -alpha, speculation).map(|outcome| Outcome { value: -outcome.value, ..outcome })
    }

    /// The value of the position after a move of the principal variation, for the side to move there.
    fn row(&mut self, known: Known, alpha: i16, beta: i16, speculation: Speculation) -> Option<Outcome> {
        let mut replies = known.replies();
        let eldest = replies.next()?;
        // A move that has merely failed high raises nothing yet: its exact search often takes that back.
        let scores = replies.clone().map(Known::range).filter(|range| range.low == range.high || range.low >= beta);
        let certain = scores.map(|range| range.low).fold(alpha, i16::max);
        if certain >= beta {
            return Some(Outcome { value: beta, open_rows: 0 });
        }
        let Outcome { value: hoped, open_rows: below } = self.principal(eldest, certain, beta, speculation)?;
        let waiting = Some(Outcome { value: hoped, open_rows: below + usize::from(below > 0) });
        let unsettled = replies.filter(|reply| reply.range().high > hoped.min(beta - 1));
        if hoped >= beta {
            let leaves = unsettled.filter(|reply| reply.is_leaf() && below > 0);
            self.suspended.extend(leaves.map(|reply| reply.query(beta - 1, beta, 0)));
            return waiting;
        }
        if below >= speculation.rows {
            return waiting;
        }

        let is_guess = below > 0 && certain > -INFINITE;
        let threshold = if is_guess && !speculation.uses_hope { certain } else { hoped };
        for reply in unsettled.clone() {
            if reply.range().low > threshold {
                self.principal(reply, threshold, beta, speculation);
            } else {
                self.test(reply, threshold, false);
            }
        }
        Some(Outcome { value: hoped, open_rows: if below > 0 || unsettled.count() > 0 { below + 1 } else { 0 } })
    }

    /// Asks what it takes to tell whether a move is worth more than `threshold`, given what the answer probably is.
    fn test(&mut self, known: Known, threshold: i16, is_probable: bool) {
        if known.is_leaf() {
            return self.wanted.push(known.query(
                threshold,
                threshold + 1,
                if is_probable { 0 } else { known.0.reduction },
            ));
        }
        // The move is worth more unless some reply is worth more than this to the opponent.
        let limit = -threshold - 1;
        let failures = known.replies().filter(|reply| reply.range().high <= limit).count();
        let open = known.replies().filter(|reply| reply.range().high > limit);
        // One good reply is enough for a refutation, but the more have failed, the less likely it is that there is one.
        let count = if is_probable { usize::MAX } else { 1 + failures * failures * 4 };
        open.take(count).for_each(|reply| self.test(reply, limit, !is_probable && failures == 0));
    }
}
