//! The rate at which one link takes table entries without a queue building up.
//!
//! The method is LEDBAT's (RFC 6817). Each batch has its sender's time. The receiver sees by how much the delay exceeds the
//! least that it has known, and says so in its own next batch. The clocks need not agree, since their difference cancels.

use std::time::Duration;

use crate::leasing::extensions::Timing;
use crate::time::Instant;

/// In bytes a second. Above the greatest rate, taking entries in would cost a teammate more than they save it.
const LEAST_RATE: f64 = 2_000.0;
const GREATEST_RATE: f64 = 400_000.0;
/// A link beyond the LAN starts at this rate.
const FIRST_RATE: f64 = 15_000.0;
/// The rate falls while the queue is longer than this.
const TOLERATED_QUEUE_MILLIS: u16 = 40;
const DECREASE: f64 = 0.7;
const INCREASE: f64 = 1.15;
/// The time that a change of rate is given to show its effect.
const CHANGE_INTERVAL: Duration = Duration::from_millis(250);
/// The queue is judged by the least of so many delays, since a busy machine is late now and then.
const RECENT_DELAYS: usize = 3;
/// The least delay is remembered for one to two of these, because routes change and clocks drift.
const MEMORY: Duration = Duration::from_secs(60);

pub struct Pace {
    clock_start: Instant,
    rate: f64,
    /// What the cap would let it send, as of the last batch.
    share: f64,
    /// Whether the last batch took all that the rate allowed. If not, nothing shows that the link would carry more.
    is_limiting: bool,
    changed: Instant,
    /// The latest delays of the peer's batches. They include the difference of the clocks.
    delays: [Option<i32>; RECENT_DELAYS],
    /// The least in the period before this one, and in this one.
    least_delays: [i32; 2],
    period_start: Instant,
    queue_millis: Option<u16>,
}

impl Pace {
    pub(super) fn new(clock_start: Instant, is_on_lan: bool) -> Pace {
        let rate = if is_on_lan { GREATEST_RATE } else { FIRST_RATE };
        Pace {
            clock_start,
            rate,
            share: rate,
            is_limiting: false,
            changed: clock_start,
            delays: [None; RECENT_DELAYS],
            least_delays: [i32::MAX; 2],
            period_start: clock_start,
            queue_millis: None,
        }
    }

    fn millis(&self, now: Instant) -> u32 {
        (now - self.clock_start).as_millis() as u32
    }

    /// The bytes for one interval, given the link's share of the cap in that time.
    pub fn allowance(&mut self, interval: Duration, share: usize) -> usize {
        self.share = share as f64 / interval.as_secs_f64();
        share.min((self.rate * interval.as_secs_f64()) as usize)
    }

    /// For a batch that is sent now, and that may have filled its allowance.
    pub fn stamp(&mut self, now: Instant, is_full: bool) -> Timing {
        self.is_limiting = is_full && self.rate <= self.share;
        Timing { sent_millis: self.millis(now), queue_millis: self.queue_millis.take() }
    }

    /// Learns from a batch that has arrived.
    pub fn observe(&mut self, now: Instant, timing: Timing) {
        self.measure_queue(now, self.millis(now).wrapping_sub(timing.sent_millis) as i32);
        let Some(queue) = timing.queue_millis.filter(|_| now >= self.changed + CHANGE_INTERVAL) else { return };
        let rate = match queue > TOLERATED_QUEUE_MILLIS {
            true => self.rate.min(self.share) * DECREASE,
            false if self.is_limiting => self.rate * INCREASE,
            false => self.rate,
        };
        self.rate = rate.clamp(LEAST_RATE, GREATEST_RATE);
        self.changed = now;
    }

    fn measure_queue(&mut self, now: Instant, delay: i32) {
        if now >= self.period_start + MEMORY {
            self.least_delays = [self.least_delays[1], i32::MAX];
            self.period_start = now;
        }
        self.least_delays[1] = self.least_delays[1].min(delay);
        self.delays.rotate_left(1);
        self.delays[RECENT_DELAYS - 1] = Some(delay);
        let recent = self.delays.iter().flatten().copied().fold(delay, i32::min);
        let queue = recent.saturating_sub(self.least_delays[0].min(self.least_delays[1]));
        self.queue_millis = Some(queue.clamp(0, u16::MAX.into()) as u16);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rate and the longest queue over the last half of a minute on a link that carries so many bytes a second.
    fn settle(capacity: f64, clock_difference: Duration) -> (f64, Duration) {
        const INTERVAL: Duration = Duration::from_millis(50);
        const BATCHES: u32 = 1200;
        let start = Instant::now() + clock_difference;
        let mut sender = Pace::new(start, false);
        let mut receiver = Pace::new(start - clock_difference, false);
        let mut on_the_way = std::collections::VecDeque::new();
        let mut link_free = start;
        let mut sent = 0;
        let mut longest_queue = Duration::ZERO;
        for number in 0..BATCHES {
            let now = start + INTERVAL * number;
            while let Some((arrival, timing)) = on_the_way.pop_front_if(|&mut (arrival, _)| arrival <= now) {
                receiver.observe(arrival, timing);
            }
            sender.observe(now, receiver.stamp(now, true));
            let bytes = sender.allowance(INTERVAL, usize::MAX);
            link_free = link_free.max(now) + Duration::from_secs_f64(bytes as f64 / capacity);
            on_the_way.push_back((link_free, sender.stamp(now, true)));
            if number >= BATCHES / 2 {
                sent += bytes;
                longest_queue = longest_queue.max(link_free - now);
            }
        }
        (sent as f64 / (INTERVAL * BATCHES / 2).as_secs_f64(), longest_queue)
    }

    #[test]
    fn a_slow_link_is_well_used_and_its_queue_stays_short() {
        for clock_difference in [Duration::ZERO, Duration::from_secs(3_000_000)] {
            let (rate, queue) = settle(100_000.0, clock_difference);
            assert!((70_000.0..102_000.0).contains(&rate), "{rate}");
            assert!(queue < Duration::from_millis(400), "{queue:?}");
        }
    }

    #[test]
    fn a_fast_link_gets_the_greatest_rate() {
        assert_eq!(settle(1e7, Duration::ZERO).0.round(), GREATEST_RATE);
    }
}
