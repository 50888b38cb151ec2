//! Which of a book's results are searched again by a more trusted worker, and what that says of their authors.
//!
//! Every result on a main line is. Of the others, a share is drawn in secret, each in proportion to how much of the book rests on it
//! and to how little its author is known. The audit's result takes the place of the one that it checked.

use std::collections::{BTreeMap, BinaryHeap};

use yomiai_protocol::{PeerKey, Trust};

use super::graph::{Book, Edge, NodeId, Source};
use super::likelihood::{Standing, Weighted, heaviest};
use crate::jobs::analysis::{AGREEMENT, CONTRADICTION, chance};
use crate::leasing::{Auditor, Order, Outcome, results_per_check};

/// A peer's other results are drawn this many times as often after one is contradicted, and this many more are drawn.
const SUSPICION: f32 = 100.0;
const DRAWS_AFTER_CONTRADICTION: f32 = 3.0;
/// No honest peer is contradicted so often, with no more confirmations than that.
const CONTRADICTIONS_THAT_CONVICT: u32 = 3;
/// Audits that could not be run are not saved up beyond this.
const MOST_DRAWS_DUE: f32 = 32.0;

#[derive(Clone, Copy, Default)]
struct Tally {
    confirmed: u32,
    contradicted: u32,
}

pub(super) struct Audits {
    pub auditor: Auditor<NodeId>,
    /// Results on main lines weigh infinitely much.
    candidates: BinaryHeap<Weighted<NodeId>>,
    tallies: BTreeMap<PeerKey, Tally>,
    draws_due: f32,
    draws: u64,
}

fn author_of(book: &Book, id: NodeId) -> Option<PeerKey> {
    match book.node(id).source {
        Source::Unchecked(number) if !book.is_void(id) => Some(book.authors[number as usize].peer),
        _ => None,
    }
}

/// What an audit says of a result. Both have their best move first. `None` if it is neither near nor far.
pub(super) fn compare(claimed: &[Edge], found: &[Edge], trust: Trust) -> Option<Outcome> {
    let claim = claimed.first()?;
    let same_move = found.iter().find(|edge| edge.m == claim.m);
    // A move that the audit has not listed is no better than its last.
    let of_move = chance(same_move.or(found.last())?.score);
    let distance = (chance(claim.score) - chance(found.first()?.score)).abs().max(chance(claim.score) - of_move);
    if distance > CONTRADICTION {
        return Some(Outcome::Contradicted(trust));
    }
    (distance <= AGREEMENT && same_move.is_some()).then_some(Outcome::Confirmed)
}

impl Audits {
    pub fn new(salt: u64) -> Audits {
        let auditor = Auditor::new(salt);
        Audits { auditor, candidates: BinaryHeap::new(), tallies: BTreeMap::new(), draws_due: 1.0, draws: 0 }
    }

    /// Notes that a result has come from a peer with this trust.
    pub fn count(&mut self, trust: Trust) {
        let share = results_per_check(trust).map_or(0.0, |results| 1.0 / results as f32);
        self.draws_due = (self.draws_due + share).min(MOST_DRAWS_DUE);
    }

    /// Draws up to `most` results to check next.
    pub fn draw(&mut self, book: &Book, standings: &[Standing], most: usize) {
        self.draws += 1;
        let mut rng = fastrand::Rng::with_seed(self.auditor.draw(self.draws));
        let weighted = book.ids().filter_map(|id| {
            let Tally { confirmed, contradicted } =
                self.tallies.get(&author_of(book, id)?).copied().unwrap_or_default();
            let doubt = (1.0 + SUSPICION * contradicted as f32) / (1 + confirmed) as f32;
            let Standing { support, is_on_main_line, .. } = standings[id.index()];
            let weight = support * doubt / rng.f32().max(f32::EPSILON);
            Some(Weighted(if is_on_main_line { f32::INFINITY } else { weight }, id))
        });
        self.candidates = heaviest(weighted, most);
    }

    /// Begins the next audit, if one is due and none is running.
    pub fn start(&mut self, book: &Book, order_for: impl FnOnce(NodeId) -> Order) {
        if self.auditor.running().is_some_and(|audit| author_of(book, audit.checks[0].claim).is_none()) {
            self.end();
        }
        while self.auditor.pending().is_empty()
            && let Some(&Weighted(weight, id)) = self.candidates.peek()
            && (weight.is_infinite() || self.draws_due >= 1.0)
        {
            self.candidates.pop();
            if let Some(author) = author_of(book, id) {
                self.draws_due -= f32::from(weight.is_finite());
                self.auditor.request(author, id);
            }
        }
        self.auditor.start(1, |checks| order_for(checks[0].claim));
    }

    /// Ends the running audit.
    pub fn end(&mut self) {
        self.auditor.take(|_| true);
        self.auditor.stop();
    }

    pub fn judge(&mut self, suspect: PeerKey, outcome: Outcome) {
        let tally = self.tallies.entry(suspect).or_default();
        if outcome == Outcome::Confirmed {
            tally.confirmed += 1;
            return self.auditor.judge(suspect, outcome);
        }
        self.draws_due += DRAWS_AFTER_CONTRADICTION;
        tally.contradicted += u32::from(outcome == Outcome::Contradicted(Trust::Vouched));
        let is_proved = tally.contradicted >= CONTRADICTIONS_THAT_CONVICT.max(tally.confirmed);
        self.auditor.judge(suspect, if is_proved { Outcome::Disproved } else { outcome });
    }
}
