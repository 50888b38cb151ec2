//! A worker's account of one session of one master.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_protocol::{Lease, Leases, PeerKey, Teammate};

use super::holding::Holding;
use crate::leasing::executor::Executors;
use crate::time::Instant;

/// A master and its session.
pub type ClientId = (PeerKey, u64);

/// Whether a lease's task gives way to every other.
pub fn is_for_spare_time(lease: &Lease, executors: &Executors) -> bool {
    let executor = lease.task.as_ref().and_then(|task| executors.of_kind(task.kind()));
    executor.is_some_and(|executor| executor.is_for_spare_time())
}

pub struct Client {
    pub sequence: u64,
    /// Zero for the node's own master, whose leases never run out and whose reports cost nothing to send.
    pub term: Duration,
    pub renewed: Instant,
    pub job: Option<u64>,
    pub era: u32,
    pub teammates: Vec<Teammate>,
    /// Whether the last task that it sent was one for spare time.
    pub wants_spare_time: bool,
    /// By serial.
    pub holdings: BTreeMap<u64, Holding>,
}

impl Client {
    /// The account after a message, before any new lease is taken.
    pub fn renewed(
        old: Option<Client>,
        now: Instant,
        message: &mut Leases,
        is_own: bool,
        executors: &Executors,
    ) -> Client {
        let (job, known, mut holdings, wanted) =
            old.map(|old| (old.job, old.teammates, old.holdings, old.wants_spare_time)).unwrap_or_default();
        let wants_spare_time = message
            .leases
            .iter()
            .rfind(|lease| lease.task.is_some())
            .map_or(wanted, |lease| is_for_spare_time(lease, executors));
        holdings.retain(|&serial, _| message.leases.iter().any(|lease| lease.serial == serial));
        holdings.values_mut().for_each(Holding::renew);
        let term = Duration::from_millis(if is_own { 0 } else { message.term_millis.into() });
        let teammates = message.mates.take().unwrap_or(known);
        Client {
            sequence: message.sequence,
            term,
            renewed: now,
            job,
            era: message.era,
            teammates,
            wants_spare_time,
            holdings,
        }
    }

    pub fn is_busy(&self) -> bool {
        !self.holdings.is_empty()
    }

    pub fn expiry(&self) -> Option<Instant> {
        self.is_busy().then(|| self.renewed + self.term)
    }
}
