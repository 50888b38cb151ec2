//! Checking peers' results by having a more trusted worker do the work again.
//!
//! Every job uses this auditor. It draws the results to check, queues the checks, runs one audit at a time, and turns
//! outcomes into verdicts. The job says what a claim is, which task repeats it, and whether the two results agree.

use std::collections::BTreeSet;

use sha2::{Digest, Sha256};
use yomiai_protocol::{PeerKey, Trust};

use super::planner::Order;
use super::trust::Verdict;

/// Where a task has one right result, one in this many of a stranger's is checked.
const RESULTS_PER_STRANGER_CHECK: u64 = 12;
/// And one in this many of a trusted peer's.
const RESULTS_PER_TRUSTED_CHECK: u64 = 40;

/// What a check has shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Confirmed,
    /// A worker with this much trust found something else, as honest searches sometimes do.
    Contradicted(Trust),
    /// There is one right result, and the claim is not it.
    Disproved,
}

impl Outcome {
    /// Of a claim that has one right result.
    pub fn exact(is_same: bool) -> Outcome {
        if is_same { Outcome::Confirmed } else { Outcome::Disproved }
    }
}

/// A peer's claim that is to be checked.
#[derive(Clone)]
pub struct Check<C> {
    pub suspect: PeerKey,
    pub claim: C,
}

/// One order that repeats the work behind some claims.
pub struct Audit<C> {
    pub order: Order,
    pub checks: Vec<Check<C>>,
}

pub struct Auditor<C> {
    salt: u64,
    /// The strangers that have had a result picked.
    picked: BTreeSet<PeerKey>,
    /// The checks that have no outcome yet, the oldest first. That includes those of the running audit.
    pending: Vec<Check<C>>,
    /// An audit takes the most trusted worker from its own work, so there is never more than one.
    running: Option<Audit<C>>,
    verdicts: Vec<(PeerKey, Verdict)>,
}

/// How many results of a peer go with one check. `None` for a peer that is never checked.
pub fn results_per_check(trust: Trust) -> Option<u64> {
    match trust {
        Trust::Stranger => Some(RESULTS_PER_STRANGER_CHECK),
        Trust::Trusted => Some(RESULTS_PER_TRUSTED_CHECK),
        Trust::Vouched => None,
    }
}

impl<C: Clone> Auditor<C> {
    /// `salt` decides what is drawn, and must not be guessable.
    pub fn new(salt: u64) -> Auditor<C> {
        Auditor { salt, picked: BTreeSet::new(), pending: Vec::new(), running: None, verdicts: Vec::new() }
    }

    /// A number for a result that its author cannot foresee.
    pub fn draw(&self, result: u64) -> u64 {
        let hash = Sha256::digest([self.salt, result].map(u64::to_le_bytes).concat());
        u64::from_le_bytes(std::array::from_fn(|index| hash[index]))
    }

    /// Whether a result gets a spot check. A stranger's first always does.
    pub fn picks(&mut self, result: u64, author: PeerKey, trust: Trust) -> bool {
        let is_first = trust == Trust::Stranger && self.picked.insert(author);
        is_first || results_per_check(trust).is_some_and(|count| self.draw(result).is_multiple_of(count))
    }

    /// Queues a check.
    pub fn request(&mut self, suspect: PeerKey, claim: C) {
        self.pending.push(Check { suspect, claim });
    }

    pub fn pending(&self) -> &[Check<C>] {
        &self.pending
    }

    /// Begins an audit of the oldest checks, up to `most`, unless one is running. The lease table gives its order to the
    /// most trusted worker other than the first suspect.
    pub fn start(&mut self, most: usize, order_for: impl FnOnce(&[Check<C>]) -> Order) {
        let Some(first) = self.pending.first().filter(|_| self.running.is_none()) else { return };
        let checks: Vec<Check<C>> = self.pending.iter().take(most).cloned().collect();
        let order = Order { suspect: Some(first.suspect), ..order_for(&checks) };
        self.running = Some(Audit { order, checks });
    }

    pub fn running(&self) -> Option<&Audit<C>> {
        self.running.as_ref()
    }

    pub fn order(&self) -> Option<&Order> {
        self.running.as_ref().map(|audit| &audit.order)
    }

    /// Ends the running audit. Its checks that are still pending go into the next.
    pub fn stop(&mut self) {
        self.running = None;
    }

    /// Takes the chosen checks out of the queue, because they have an outcome or need none.
    pub fn take(&mut self, mut chosen: impl FnMut(&Check<C>) -> bool) -> Vec<Check<C>> {
        self.pending.extract_if(.., |check| chosen(check)).collect()
    }

    /// Records an outcome, whether an audit brought it or another worker's result.
    pub fn judge(&mut self, suspect: PeerKey, outcome: Outcome) {
        let verdict = match outcome {
            Outcome::Confirmed => Verdict::Passed,
            Outcome::Contradicted(Trust::Vouched) => Verdict::Failed,
            Outcome::Contradicted(_) => Verdict::Doubted,
            Outcome::Disproved => Verdict::Convicted,
        };
        self.verdicts.push((suspect, verdict));
    }

    /// The verdicts since the last call.
    pub fn take_verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        std::mem::take(&mut self.verdicts)
    }
}

#[cfg(test)]
mod tests {
    use yomiai_protocol::{Identity, Task};

    use super::*;
    use crate::leasing::planner::OrderId;

    fn peer(seed: u8) -> PeerKey {
        Identity::from_seed([seed; 32]).peer()
    }

    fn picked(salt: u64, trust: Trust) -> Vec<u64> {
        let mut auditor = Auditor::<()>::new(salt);
        let author = peer(1);
        (0..12_000).filter(|&result| auditor.picks(result, author, trust)).collect()
    }

    #[test]
    fn results_are_picked_by_trust_and_by_the_salt() {
        assert_eq!(picked(1, Trust::Stranger)[0], 0);
        assert!((900..1100).contains(&picked(1, Trust::Stranger).len()));
        assert!((250..350).contains(&picked(1, Trust::Trusted).len()));
        assert_eq!(picked(1, Trust::Vouched).len(), 0);
        assert_ne!(picked(1, Trust::Trusted), picked(2, Trust::Trusted));
    }

    #[test]
    fn one_audit_runs_at_a_time_and_an_open_check_goes_into_the_next() {
        let mut auditor = Auditor::new(0);
        let start = |auditor: &mut Auditor<u8>| {
            auditor.start(2, |_| Order::new(OrderId(1), Task::Deals(Vec::new())));
            Vec::from_iter(auditor.running().unwrap().checks.iter().map(|check| check.claim))
        };
        (1..=3).for_each(|claim| auditor.request(peer(claim), claim));
        assert_eq!(start(&mut auditor), [1, 2]);
        auditor.take(|check| check.claim == 1);
        assert_eq!(start(&mut auditor), [1, 2]);
        auditor.stop();
        assert_eq!(start(&mut auditor), [2, 3]);
        assert_eq!(auditor.order().unwrap().suspect, Some(peer(2)));
    }
}
