//! Holding a thread to its share of a core.

use std::time::{Duration, Instant};

/// A thread that is held to a share of its core works and rests once in about this time.
const DUTY_CYCLE: Duration = Duration::from_millis(10);

/// Rest that is owed carries over, so short assignments are held to it too.
pub struct Throttle {
    share: f64,
    /// When the thread last began to work.
    pub since: Instant,
    /// When it will have rested enough for the work done so far.
    even_at: Instant,
}

impl Throttle {
    pub fn new(percent: u8) -> Throttle {
        Throttle { share: f64::from(percent) / 100.0, since: Instant::now(), even_at: Instant::now() }
    }

    /// Idleness earns no right to a burst.
    pub fn resume(&mut self, now: Instant) {
        self.since = now;
        self.even_at = self.even_at.max(now);
    }

    /// Counts the work since the last call, and says until when to rest, if it is time to.
    pub fn account(&mut self, now: Instant) -> Option<Instant> {
        self.even_at += (now - std::mem::replace(&mut self.since, now)).div_f64(self.share);
        (self.share < 1.0 && self.even_at > now + DUTY_CYCLE.mul_f64(1.0 - self.share)).then_some(self.even_at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_throttled_thread_works_for_its_share_of_the_time() {
        for percent in [1, 30, 90, 100] {
            let mut throttle = Throttle::new(percent);
            let step = Duration::from_micros(200);
            let start = Instant::now() + Duration::from_secs(60);
            let mut now = start;
            throttle.resume(now);
            for _ in 0..10_000 {
                now += step;
                now = throttle.account(now).unwrap_or(now);
                throttle.since = now;
            }
            assert_eq!((100.0 * (step * 10_000).div_duration_f64(now - start)).round(), f64::from(percent));
        }
    }
}
