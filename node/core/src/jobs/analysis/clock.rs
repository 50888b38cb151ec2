//! How long a move may take, given the clocks. The [timekeeper](super::timekeeper) decides how much of that it does take.

use std::time::Duration;

/// At the start of a game, the main time is spread over this many further moves.
const FIRST_MOVES_AHEAD: usize = 30;
/// That falls by one in this many plies, down to the next number.
const PLIES_PER_MOVE_LESS: usize = 8;
const LEAST_MOVES_AHEAD: usize = 16;
/// A hard move may take this many times the usual time, byoyomi aside.
const MOST_FACTOR: u32 = 4;
/// One part in this many of the time is kept back for the answer to reach whoever keeps the clock.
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

/// What else a move's time depends on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Circumstances {
    /// To the workers.
    pub round_trip: Duration,
    /// What the link to whoever keeps the clock adds to each move.
    pub delay: Duration,
    /// The plies that have been played.
    pub ply: usize,
    /// Until the move limit, this one included.
    pub plies_left: Option<usize>,
    /// A move's time is rounded down to a multiple of this, unless it is zero.
    pub unit: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Allowance {
    /// The time that would be lost if it were not used.
    pub least: Duration,
    pub usual: Duration,
    /// The master answers by then, whoever has yet to report.
    pub most: Duration,
    unit: Duration,
    /// What the clock may count beyond the thinking.
    margin: Duration,
}

impl Allowance {
    /// The same, but never longer than a time.
    pub fn at_most(self, time: Duration) -> Allowance {
        Allowance { least: self.least.min(time), usual: self.usual.min(time), most: self.most.min(time), ..self }
    }

    /// The time for a move that needs so many times the usual effort, with all that rounding adds for nothing.
    pub fn time_for(&self, need: f64) -> Duration {
        let wanted = self.least + (self.usual - self.least).mul_f64(need);
        if self.unit.is_zero() {
            return wanted.min(self.most);
        }
        let charged_units = wanted.div_duration_f64(self.unit).round() as u32;
        (self.unit * (charged_units + 1)).saturating_sub(self.margin).max(wanted / 2).clamp(self.least, self.most)
    }
}

impl Clock {
    /// A worker's time is shorter by a round trip, which is made up where the clock can afford it.
    pub fn allowance(&self, circumstances: Circumstances) -> Allowance {
        let Clock { remaining, increment, byoyomi } = *self;
        let Circumstances { round_trip, delay, ply, plies_left, unit } = circumstances;
        let expected = FIRST_MOVES_AHEAD.saturating_sub(ply / PLIES_PER_MOVE_LESS).max(LEAST_MOVES_AHEAD);
        let moves_ahead = plies_left.map_or(expected, |plies| plies.div_ceil(2).clamp(1, expected));
        let share = remaining / moves_ahead as u32;
        let from_main_time = share + increment + round_trip.min(share);
        // GUIs differ on whether the increment comes before the move or after it, so it is counted on only when
        // there is nothing else.
        let safe = match remaining / 2 + byoyomi {
            Duration::ZERO => increment / 2,
            safe => safe,
        };
        let margin = (safe / MARGIN_FRACTION).clamp(LEAST_MARGIN, MOST_MARGIN) + delay;
        let latest = safe.saturating_sub(margin).max(safe / 4);
        let granted =
            |wanted: Duration| wanted.saturating_sub(delay).max(wanted / 4).min(latest).max(Duration::from_millis(1));
        Allowance {
            least: granted(byoyomi),
            usual: granted(from_main_time + byoyomi),
            most: granted((from_main_time * MOST_FACTOR).max(unit.min(remaining)) + byoyomi),
            unit,
            margin,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clock(remaining: u64, increment: u64, byoyomi: u64) -> Clock {
        let [remaining, increment, byoyomi] = [remaining, increment, byoyomi].map(Duration::from_millis);
        Clock { remaining, increment, byoyomi }
    }

    fn millis(clock: Clock, circumstances: Circumstances) -> [u128; 3] {
        let Allowance { least, usual, most, .. } = clock.allowance(circumstances);
        [least, usual, most].map(|time| time.as_millis())
    }

    #[test]
    fn byoyomi_is_used_nearly_whole() {
        let plain = Circumstances::default();
        assert_eq!(
            [100, 1000, 10_000].map(|byoyomi| millis(clock(0, 0, byoyomi), plain)),
            [[80; 3], [900; 3], [9700; 3]]
        );
        assert_eq!(millis(clock(600_000, 0, 10_000), plain), [10_000, 30_000, 90_000]);
    }

    #[test]
    fn a_round_trip_is_made_up_from_the_main_time_but_never_from_the_margin() {
        let distant = Circumstances { round_trip: Duration::from_millis(300), ..Circumstances::default() };
        assert_eq!(millis(clock(0, 0, 1000), Circumstances { delay: Duration::from_millis(200), ..distant }), [700; 3]);
        assert_eq!(millis(clock(30_000, 0, 1000), distant)[1], 2300);
    }

    #[test]
    fn time_is_not_saved_for_moves_beyond_the_limit() {
        let near_the_end = Circumstances { plies_left: Some(8), ..Circumstances::default() };
        assert_eq!(millis(clock(40_000, 0, 0), near_the_end)[1], 10_000);
    }

    #[test]
    fn the_part_of_a_second_that_is_not_charged_is_used() {
        let server = Circumstances {
            unit: Duration::from_secs(1),
            delay: Duration::from_millis(50),
            ..Circumstances::default()
        };
        let allowance = clock(90_000, 0, 0).allowance(server);
        assert_eq!([0.1, 1.0, 1.4].map(|need| allowance.time_for(need).as_millis()), [650, 3650, 4650]);
    }

    #[test]
    fn the_main_time_never_runs_out_even_if_every_move_is_hard() {
        for (mut remaining, increment) in [(10_000, 0), (1000, 100), (50, 5000)] {
            for ply in (0..60).step_by(2) {
                let used =
                    millis(clock(remaining, increment, 0), Circumstances { ply, ..Circumstances::default() })[2] as u64;
                assert!(used < remaining);
                remaining = remaining - used + increment;
            }
        }
    }
}
