//! A worker's account of one session of one master.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use yomiai_protocol::{Lease, Leases, Mate, PeerKey, Task};

use super::holding::Holding;

/// A master and its session.
pub type ClientId = (PeerKey, u64);

/// Whether a lease's task gives way to every other.
pub fn is_for_spare_time(lease: &Lease) -> bool {
    matches!(lease.task, Some(Task::Games(_)))
}

pub struct Client {
    pub sequence: u64,
    /// Zero for the node's own master, whose leases never run out and whose reports cost nothing to send.
    pub term: Duration,
    pub renewed: Instant,
    pub job: Option<u64>,
    pub era: u32,
    pub mates: Vec<Mate>,
    /// Whether the last task that it sent was one for spare time.
    pub wants_spare_time: bool,
    /// By serial.
    pub holdings: BTreeMap<u64, Holding>,
}

impl Client {
    /// The account after a message, before any new lease is taken.
    pub fn renewed(old: Option<Client>, now: Instant, message: &mut Leases, is_own: bool) -> Client {
        let (job, known, mut holdings, wanted) =
            old.map(|old| (old.job, old.mates, old.holdings, old.wants_spare_time)).unwrap_or_default();
        let wants_spare_time =
            message.leases.iter().rfind(|lease| lease.task.is_some()).map_or(wanted, is_for_spare_time);
        holdings.retain(|&serial, _| message.leases.iter().any(|lease| lease.serial == serial));
        holdings.values_mut().for_each(Holding::renew);
        let term = Duration::from_millis(if is_own { 0 } else { message.term_millis.into() });
        let mates = message.mates.take().unwrap_or(known);
        Client {
            sequence: message.sequence,
            term,
            renewed: now,
            job,
            era: message.era,
            mates,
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
