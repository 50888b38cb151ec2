//! How far away a peer is and how fast it works, and the lease terms that follow.

use std::time::Duration;

use yomiai_protocol::limits;

/// Bounds on the time between two renewals.
const SHORTEST_RENEWAL: Duration = Duration::from_millis(200);
const LONGEST_RENEWAL: Duration = Duration::from_secs(2);
/// A lease outlasts this many renewals, so that a few may be lost.
const RENEWALS_IN_A_TERM: u32 = 4;

/// A smoothed round trip with its variation, as TCP keeps them (RFC 6298).
#[derive(Clone, Copy, Debug, Default)]
pub struct RoundTrip {
    pub mean: Duration,
    variation: Duration,
}

impl RoundTrip {
    pub fn first(sample: Duration) -> RoundTrip {
        RoundTrip { mean: sample, variation: sample / 2 }
    }

    pub fn observe(&mut self, sample: Duration) {
        // A peer that wakes from a freeze answers a pile of old messages, and those samples must fade quickly.
        let memory = if sample < self.mean / 2 { 1 } else { 7 };
        self.variation = (self.variation * 3 + self.mean.abs_diff(sample)) / 4;
        self.mean = (self.mean * memory + sample) / (memory + 1);
    }

    /// `round` is the least time in which the master can afford to renew every lease.
    pub fn renewal(&self, round: Duration) -> Duration {
        (self.mean / 2).clamp(SHORTEST_RENEWAL, LONGEST_RENEWAL).max(round)
    }

    pub fn term(&self, round: Duration) -> Duration {
        (self.renewal(round) * RENEWALS_IN_A_TERM + (self.mean + self.variation * 4) * 2).min(limits::TERM)
    }
}

/// The recent speed of one of a peer's cores.
#[derive(Clone, Copy, Debug, Default)]
pub struct Speed {
    nodes: f64,
    seconds: f64,
}

impl Speed {
    /// Less work than this says more about starting up than about speed, in seconds.
    const LEAST: f64 = 0.02;
    /// Roughly how much work is remembered, in seconds.
    const MEMORY: f64 = 10.0;

    pub fn observe(&mut self, nodes: u64, time: Duration) {
        let kept = Speed::MEMORY / (Speed::MEMORY + time.as_secs_f64());
        self.nodes = self.nodes * kept + nodes as f64;
        self.seconds = self.seconds * kept + time.as_secs_f64();
    }

    pub fn nodes_per_second(&self) -> Option<f64> {
        (self.seconds >= Speed::LEAST).then(|| self.nodes / self.seconds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_term_follows_the_round_trip() {
        let settled = |millis| {
            let mut round_trip = RoundTrip::first(Duration::from_secs(30));
            (0..100).for_each(|_| round_trip.observe(Duration::from_millis(millis)));
            round_trip.term(Duration::ZERO).as_millis() / 100
        };
        assert_eq!([1, 200, 2000, 40_000].map(settled), [8, 12, 80, 600]);
    }
}
