//! How long to think, given the clocks.

use std::time::Duration;

/// The main time is spread over this many further moves.
const MOVES_AHEAD: u32 = 40;
/// One part in this many of the time is kept back for the answer to reach the GUI.
const MARGIN_FRACTION: u32 = 10;
const LEAST_MARGIN: Duration = Duration::from_millis(20);
const MOST_MARGIN: Duration = Duration::from_millis(300);

/// One player's clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clock {
    pub remaining: Duration,
    pub increment: Duration,
    pub byoyomi: Duration,
}

impl Clock {
    /// The master answers when this is up, whoever has yet to report, so a round trip cannot make it late. But a worker's time
    /// is shorter by one, which is made up where the clock can afford it. `delay` is the time that the GUI's own link takes.
    pub fn allowance(&self, round_trip: Duration, delay: Duration) -> Duration {
        let Clock { remaining, increment, byoyomi } = *self;
        let wanted = remaining / MOVES_AHEAD + increment + byoyomi + round_trip.min(remaining / MOVES_AHEAD);
        // GUIs differ on whether the increment comes before the move or after it, so it is counted on only when
        // there is nothing else.
        let safe = match remaining / 2 + byoyomi {
            Duration::ZERO => increment / 2,
            safe => safe,
        };
        let margin = (safe / MARGIN_FRACTION).clamp(LEAST_MARGIN, MOST_MARGIN) + delay;
        wanted
            .saturating_sub(delay)
            .max(wanted / 4)
            .min(safe.saturating_sub(margin).max(safe / 4))
            .max(Duration::from_millis(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allowance(remaining: u64, increment: u64, byoyomi: u64) -> u64 {
        let [remaining, increment, byoyomi] = [remaining, increment, byoyomi].map(Duration::from_millis);
        Clock { remaining, increment, byoyomi }.allowance(Duration::ZERO, Duration::ZERO).as_millis() as u64
    }

    #[test]
    fn byoyomi_is_used_nearly_whole() {
        assert_eq!([100, 1000, 10_000].map(|byoyomi| allowance(0, 0, byoyomi)), [80, 900, 9700]);
        assert_eq!(allowance(600_000, 0, 10_000), 25_000);
    }

    #[test]
    fn a_round_trip_is_made_up_from_the_main_time_but_never_from_the_margin() {
        let [none, trip, delay, second] = [0, 300, 200, 1000].map(Duration::from_millis);
        let clock = |remaining| Clock { remaining, increment: none, byoyomi: second };
        assert_eq!(clock(none).allowance(trip, delay).as_millis(), 700);
        assert_eq!(clock(40 * second).allowance(trip, none).as_millis(), 2300);
    }

    #[test]
    fn the_main_time_never_runs_out() {
        for (mut remaining, increment) in [(10_000, 0), (1000, 100), (50, 5000)] {
            for _ in 0..130 {
                let used = allowance(remaining, increment, 0);
                assert!(used < remaining);
                remaining = remaining - used + increment;
            }
        }
    }
}
