//! Holding a thread to its share of a core.

use std::time::{Duration, Instant};

use crate::platform;

/// Who is doing a worker's work.
#[derive(Clone, Copy)]
pub enum Labour {
    Thread,
    /// Another process, which runs for as long as the thread does not rest.
    Process,
}

impl Labour {
    /// A throttled worker works and rests once in about this time.
    fn duty_cycle(self) -> Duration {
        match self {
            // Each rest leaves the processor's caches to others, so a search is faster with fewer of them.
            Labour::Thread => Duration::from_millis(40),
            // An outside engine must be awake to hear that it should stop.
            Labour::Process => Duration::from_millis(10),
        }
    }
}

/// One moment by two clocks.
#[derive(Clone, Copy)]
pub struct Moment {
    wall: Instant,
    /// The processor time of this thread, where the system counts it finely.
    thread: Option<Duration>,
}

impl Moment {
    pub fn now() -> Moment {
        Moment { wall: Instant::now(), thread: platform::thread_time() }
    }
}

/// Rest that is owed carries over, so short assignments are held to it too.
pub struct Throttle {
    share: f64,
    /// When the thread last began to work.
    pub since: Moment,
    /// When it will have rested enough for the work done so far.
    even_at: Instant,
}

impl Throttle {
    pub fn new(percent: u8) -> Throttle {
        Throttle { share: f64::from(percent) / 100.0, since: Moment::now(), even_at: Instant::now() }
    }

    pub fn is_limiting(&self) -> bool {
        self.share < 1.0
    }

    /// Idleness earns no right to a burst.
    pub fn resume(&mut self, now: Moment) {
        self.since = now;
        self.even_at = self.even_at.max(now.wall);
    }

    /// Counts the work since the last call, and says until when to rest, if it is time to.
    ///
    /// The time for which a thread has waited for a busy core is not work.
    pub fn account(&mut self, now: Moment, labour: Labour) -> Option<Instant> {
        let then = std::mem::replace(&mut self.since, now);
        let work = match (labour, then.thread.zip(now.thread)) {
            (Labour::Thread, Some((before, after))) => after.saturating_sub(before),
            _ => now.wall - then.wall,
        };
        let cycle = labour.duty_cycle();
        // A thread that has been kept waiting makes up for one cycle at most.
        let earliest = now.wall.checked_sub(cycle).unwrap_or(now.wall);
        self.even_at = (self.even_at + work.div_f64(self.share)).max(earliest);
        (self.even_at > now.wall + cycle.mul_f64(1.0 - self.share)).then_some(self.even_at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STEP: Duration = Duration::from_micros(200);
    const STEPS: u32 = 10_000;

    /// The percent of a core that a worker gets, if it waits so long for the core before each step of its work.
    fn percent_worked(throttle: &mut Throttle, labour: Labour, wait: Duration) -> f64 {
        let start = throttle.since.wall;
        for _ in 0..STEPS {
            let Moment { wall, thread } = throttle.since;
            let now = Moment { wall: wall + wait + STEP, thread: thread.map(|time| time + STEP) };
            throttle.since.wall = throttle.account(now, labour).unwrap_or(now.wall);
        }
        (100.0 * (STEP * STEPS).div_duration_f64(throttle.since.wall - start)).round()
    }

    fn throttle(percent: u8) -> Throttle {
        let mut throttle = Throttle::new(percent);
        throttle.resume(Moment { wall: Instant::now() + Duration::from_secs(60), thread: Some(Duration::ZERO) });
        throttle
    }

    #[test]
    fn a_throttled_worker_works_for_its_share_of_the_time() {
        for percent in [1, 30, 90, 100] {
            for labour in [Labour::Thread, Labour::Process] {
                assert_eq!(percent_worked(&mut throttle(percent), labour, Duration::ZERO), f64::from(percent));
            }
        }
    }

    #[test]
    fn a_thread_on_a_busy_core_still_gets_its_share() {
        assert_eq!(percent_worked(&mut throttle(25), Labour::Thread, 2 * STEP), 25.0);
    }

    #[test]
    fn a_thread_that_was_starved_takes_no_more_than_its_share_afterwards() {
        let mut throttle = throttle(25);
        assert_eq!(percent_worked(&mut throttle, Labour::Thread, 99 * STEP), 1.0);
        assert_eq!(percent_worked(&mut throttle, Labour::Thread, Duration::ZERO), 25.0);
    }
}
