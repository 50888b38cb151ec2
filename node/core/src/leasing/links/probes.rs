//! When to time the round trip to a peer that may be on the LAN.
//!
//! A busy peer answers late, so one slow answer shows nothing, and probes go on at growing intervals.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_protocol::PeerKey;

use crate::time::Instant;

const FIRST_INTERVAL: Duration = Duration::from_millis(50);
const LONGEST_INTERVAL: Duration = Duration::from_secs(30);
/// Each interval is this many times the one before.
const GROWTH: f64 = 1.4;

struct Probed {
    /// Of the latest probe.
    number: u32,
    sent: Instant,
    interval: Duration,
}

impl Probed {
    fn due(&self) -> Instant {
        self.sent + self.interval
    }
}

#[derive(Default)]
pub struct Probes(BTreeMap<PeerKey, Probed>);

impl Probes {
    pub fn begin(&mut self, now: Instant, peer: PeerKey) {
        self.0.entry(peer).or_insert(Probed { number: 0, sent: now, interval: Duration::ZERO });
    }

    pub fn forget(&mut self, peer: PeerKey) {
        self.0.remove(&peer);
    }

    pub fn take_due(&mut self, now: Instant) -> Option<(PeerKey, u32)> {
        let (&peer, probed) = self.0.iter_mut().find(|(_, probed)| now >= probed.due())?;
        let interval = probed.interval.mul_f64(GROWTH).clamp(FIRST_INTERVAL, LONGEST_INTERVAL);
        *probed = Probed { number: probed.number.wrapping_add(1), sent: now, interval };
        Some((peer, probed.number))
    }

    /// How long an echo has taken, if it is of the latest probe.
    pub fn round_trip(&self, now: Instant, peer: PeerKey, number: u32) -> Option<Duration> {
        self.0.get(&peer).filter(|probed| probed.number == number).map(|probed| now - probed.sent)
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.0.values().map(Probed::due).min()
    }
}
