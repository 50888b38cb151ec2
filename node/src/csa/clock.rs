//! The players' clocks, kept as the server keeps them, and the delay of the line to it.

use std::collections::VecDeque;
use std::time::Duration;

use yomiai_core::jobs::analysis::{Allowance, Circumstances, Clock};

/// A game with no clock is played as if it had this byoyomi.
const UNTIMED_MOVE: Duration = Duration::from_secs(10);
/// Where every move costs a least time, enough is kept back for this many moves.
const RESERVED_MOVES: u32 = 60;
/// The delay is judged by the worst of so many moves, taken this many times.
const RECENT_DELAYS: usize = 12;
const DELAY_FACTOR: u32 = 2;
/// For the time that either machine may be busy.
const LEAST_DELAY: Duration = Duration::from_millis(100);

/// One player's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ServerClock {
    /// What the server's numbers count.
    pub unit: Duration,
    /// A move's time is rounded to a multiple of this: down, unless `rounds_up`.
    pub step: Duration,
    pub rounds_up: bool,
    pub remaining: Duration,
    pub byoyomi: Duration,
    /// It is added before each move, and can be spent on that.
    pub increment: Duration,
    pub least_per_move: Duration,
    pub is_untimed: bool,
}

impl ServerClock {
    /// Counts a move that the server has charged with so much.
    pub fn charge(&mut self, time: Duration) {
        self.remaining = (self.remaining + self.increment).saturating_sub(time);
    }

    /// The longest that a move can take. `None` if there is no limit.
    pub fn longest_move(&self) -> Option<Duration> {
        (!self.is_untimed).then_some(self.remaining + self.increment + self.byoyomi + self.step)
    }

    pub fn allowance(&self, circumstances: Circumstances) -> Allowance {
        if self.is_untimed {
            return Clock { byoyomi: UNTIMED_MOVE, ..Clock::default() }.allowance(circumstances);
        }
        let rounding = if self.rounds_up { self.step } else { Duration::ZERO };
        let drain = self.least_per_move.max(rounding).saturating_sub(self.increment + self.byoyomi);
        let usable = self.remaining + self.increment;
        let remaining = usable.saturating_sub(drain * RESERVED_MOVES + rounding).max(usable.min(self.least_per_move));
        let clock = Clock { remaining, increment: self.increment.min(remaining), byoyomi: self.byoyomi };
        clock.allowance(Circumstances { unit: self.step - rounding, ..circumstances })
    }
}

/// What the server counts beyond the thinking.
#[derive(Default)]
pub struct Delay(VecDeque<Duration>);

impl Delay {
    pub fn observe(&mut self, delay: Duration) {
        self.0.truncate(RECENT_DELAYS - 1);
        self.0.push_front(delay);
    }

    pub fn estimate(&self) -> Duration {
        LEAST_DELAY + self.0.iter().max().map_or(Duration::ZERO, |&worst| worst * DELAY_FACTOR)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every move takes as long as it may, over a slow line, and is judged as shogi-server does.
    fn assert_never_late(total: u64, byoyomi: u64, increment: u64, least: u64, moves: usize) {
        const ROUND_TRIP: Duration = Duration::from_millis(150);
        let [unit, remaining, byoyomi, increment, least_per_move] =
            [1, total, byoyomi, increment, least].map(Duration::from_secs);
        let mut clock = ServerClock {
            unit,
            step: unit,
            rounds_up: false,
            remaining,
            byoyomi,
            increment,
            least_per_move,
            is_untimed: false,
        };
        let mut delay = Delay::default();
        delay.observe(ROUND_TRIP);
        for ply in (0..2 * moves).step_by(2) {
            let thinking =
                clock.allowance(Circumstances { delay: delay.estimate(), ply, ..Circumstances::default() }).most;
            let charged = Duration::from_secs((thinking + ROUND_TRIP).as_secs()).max(least_per_move);
            assert!(charged < clock.remaining + byoyomi + increment, "{clock:?} at ply {ply}");
            clock.charge(charged);
        }
    }

    #[test]
    fn no_kind_of_clock_runs_out() {
        for (total, byoyomi, increment) in [(300, 0, 10), (0, 1, 0), (600, 10, 0), (10, 0, 0), (1, 0, 1), (0, 0, 1)] {
            assert_never_late(total, byoyomi, increment, 0, 256);
        }
        assert_never_late(900, 0, 0, 1, 80);
    }
}
