//! How much a node may send to each peer.
//!
//! The cap protects the owner's line to the internet. A peer on the same LAN is not reached over that line, so it does not
//! count, unless the owner has set a limit. Within that, each link has a [pace](pace) that keeps its queue short.

mod meter;
mod pace;
mod probes;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use yomiai_protocol::{Message, PeerKey};

pub use meter::{Meter, Overhead, REQUEST_OVERHEAD, STREAM_OVERHEAD};
pub use pace::Pace;
use probes::Probes;

use crate::time::Instant;

/// The cap, unless the user sets another, in bytes a second.
pub const DEFAULT_UPLOAD: u64 = 50_000;
/// A master's default cap is at least this much for each distant peer, which is enough to renew its leases every 6 s.
const DEFAULT_UPLOAD_PER_WORKER: u64 = 300;
/// And it has this much more for each browser tab, whose table entries all pass through the master.
pub const UPLOAD_PER_TAB: u64 = 4_000;
/// The lowest cap under which a worker can still answer its master and its teammates.
pub const LEAST_UPLOAD: u64 = 20_000;
/// What a gigabit LAN carries.
const LAN_UPLOAD: u64 = 100_000_000;

/// The peers that share a meter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Those that count against the cap.
    Capped,
    Lan,
}

impl Reach {
    pub const ALL: [Reach; 2] = [Reach::Capped, Reach::Lan];
}

pub struct Links {
    own: PeerKey,
    /// The owner's, on everything that the node sends.
    limit: Option<u64>,
    capped: Meter,
    lan: Meter,
    on_lan: BTreeSet<PeerKey>,
    probes: Probes,
    paces: BTreeMap<PeerKey, Pace>,
    /// Where its clock for [`Timing`] starts.
    started: Instant,
}

impl Links {
    pub fn new(now: Instant, own: PeerKey, limit: Option<u64>) -> Links {
        Links {
            own,
            limit,
            capped: Meter::new(now, limit.unwrap_or(DEFAULT_UPLOAD)),
            lan: Meter::new(now, LAN_UPLOAD),
            on_lan: BTreeSet::new(),
            probes: Probes::default(),
            paces: BTreeMap::new(),
            started: now,
        }
    }

    pub fn is_on_lan(&self, peer: PeerKey) -> bool {
        self.on_lan.contains(&peer)
    }

    pub fn reach(&self, peer: PeerKey) -> Reach {
        if peer == self.own || self.limit.is_none() && self.is_on_lan(peer) { Reach::Lan } else { Reach::Capped }
    }

    pub fn meter_of(&self, reach: Reach) -> &Meter {
        if reach == Reach::Lan { &self.lan } else { &self.capped }
    }

    pub fn meter(&self, peer: PeerKey) -> &Meter {
        self.meter_of(self.reach(peer))
    }

    fn meter_mut(&mut self, peer: PeerKey) -> &mut Meter {
        if self.reach(peer) == Reach::Lan { &mut self.lan } else { &mut self.capped }
    }

    /// Whether a lease or a report may be sent to a peer now.
    pub fn is_open(&self, now: Instant, peer: PeerKey) -> bool {
        peer == self.own || self.meter(peer).is_open(now)
    }

    pub fn count_sent(&mut self, now: Instant, peer: PeerKey, message: &Message) {
        if peer != self.own {
            self.meter_mut(peer).count_sent(now, message);
        }
    }

    pub fn count_receipt(&mut self, now: Instant, peer: PeerKey, message: &Message) {
        self.meter_mut(peer).count_receipt(now, Overhead::of(message).receiver);
    }

    /// Lets a master's default cap grow with the peers that it has in all.
    pub fn make_room_for(&mut self, peers: usize, tabs: usize) {
        let distant = peers.saturating_sub(self.on_lan.len()) as u64;
        let usual = DEFAULT_UPLOAD.max(distant * DEFAULT_UPLOAD_PER_WORKER) + tabs as u64 * UPLOAD_PER_TAB;
        self.capped.set_rate(self.limit.unwrap_or(usual));
    }

    pub fn pace(&mut self, peer: PeerKey) -> &mut Pace {
        self.paces.entry(peer).or_insert_with(|| Pace::new(self.started, self.on_lan.contains(&peer)))
    }

    /// Notes whether a peer's address is one of a LAN. It counts as on the LAN once it has also answered a probe quickly.
    pub fn set_address(&mut self, now: Instant, peer: PeerKey, is_local: bool) {
        if !is_local {
            self.on_lan.remove(&peer);
            self.probes.forget(peer);
        } else if !self.is_on_lan(peer) {
            self.probes.begin(now, peer);
        }
    }

    /// The next peer to probe, with the number that it must echo.
    pub fn take_due_probe(&mut self, now: Instant) -> Option<(PeerKey, u32)> {
        self.probes.take_due(now)
    }

    /// Says whether the echo shows the peer to be on the LAN.
    pub fn on_echo(&mut self, now: Instant, peer: PeerKey, number: u32) -> bool {
        /// A VPN has private addresses too, but it takes longer than this.
        const LAN_ROUND_TRIP: Duration = Duration::from_millis(10);
        let is_quick = self.probes.round_trip(now, peer, number).is_some_and(|time| time <= LAN_ROUND_TRIP);
        if is_quick {
            self.on_lan.insert(peer);
            self.paces.remove(&peer);
            self.probes.forget(peer);
        }
        is_quick
    }

    pub fn forget(&mut self, peer: PeerKey) {
        self.on_lan.remove(&peer);
        self.probes.forget(peer);
        self.paces.remove(&peer);
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.probes.wake_at()
    }
}

#[cfg(test)]
mod tests {
    use yomiai_protocol::Identity;

    use super::*;

    fn key(seed: u8) -> PeerKey {
        Identity::from_seed([seed; 32]).peer()
    }

    /// How a peer is counted after it has echoed every probe of a minute in so many milliseconds.
    fn reach(limit: Option<u64>, is_local: bool, round_trip: u64) -> Reach {
        let start = Instant::now();
        let mut links = Links::new(start, key(0), limit);
        links.set_address(start, key(1), is_local);
        while let Some(now) = links.wake_at().filter(|&now| now < start + Duration::from_secs(60)) {
            let (peer, number) = links.take_due_probe(now).unwrap();
            links.on_echo(now + Duration::from_millis(round_trip), peer, number);
        }
        links.reach(key(1))
    }

    #[test]
    fn only_a_quick_peer_at_a_local_address_is_outside_the_default_cap() {
        assert_eq!(reach(None, true, 2), Reach::Lan);
        assert_eq!(reach(None, true, 30), Reach::Capped);
        assert_eq!(reach(None, false, 2), Reach::Capped);
        assert_eq!(reach(Some(LEAST_UPLOAD), true, 2), Reach::Capped);
    }

    #[test]
    fn only_the_default_cap_grows_with_the_workers() {
        let cap = |limit, workers| {
            let mut links = Links::new(Instant::now(), key(0), limit);
            links.make_room_for(workers, 0);
            links.meter_of(Reach::Capped).rate()
        };
        assert_eq!([cap(None, 100), cap(None, 1000), cap(Some(50_000), 1000)], [50_000.0, 300_000.0, 50_000.0]);
    }
}
