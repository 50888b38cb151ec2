//! When to stop thinking about a move: later if the best move keeps changing or its score falls, and sooner if it is forced.

use std::time::Duration;

use yomiai_engine::shogi::Move;

use super::clock::Allowance;
use super::request::Request;
use super::results::answer::Answer;
use crate::time::Instant;

/// The search is looked at this often within the usual time.
const LOOKS: u32 = 24;
const SHORTEST_LOOK_INTERVAL: Duration = Duration::from_millis(2);
/// The part of the usual time that a move needs if it has been the best all along.
const STEADY_NEED: f64 = 0.65;
/// What a change of the best move adds to that when it has just happened. It fades as the search goes on.
const NEED_PER_CHANGE: f64 = 0.9;
/// A score that has fallen by this many centipawns doubles the need. A greater fall adds no more.
const ALARMING_FALL: f64 = 150.0;
/// A rising score takes at most this part of the need away.
const MOST_RELIEF: f64 = 0.15;
/// What is left of the need when the move takes back on the square of the last one, and no other has been best.
const RECAPTURE_NEED: f64 = 0.5;
/// The time for the only legal move, which is enough for a score and a line.
const ONLY_MOVE: Duration = Duration::from_millis(20);

pub struct Timekeeper {
    allowance: Allowance,
    /// When the clock began to run, and when the search did. Pondering comes between them.
    clock_start: Instant,
    search_start: Instant,
    next_look: Instant,
    last_move: Option<Move>,
    best: Option<Move>,
    /// How long the search had run at each change of the best move.
    changes: Vec<Duration>,
    /// In centipawns, as of the player's last move.
    earlier_score: Option<i16>,
}

impl Timekeeper {
    pub fn new(
        now: Instant,
        search_start: Instant,
        allowance: Allowance,
        request: &Request,
        earlier_score: Option<i16>,
    ) -> Timekeeper {
        Timekeeper {
            allowance: if request.moves().len() == 1 { allowance.at_most(ONLY_MOVE) } else { allowance },
            clock_start: now,
            search_start,
            next_look: now,
            last_move: request.game().moves().last().copied(),
            best: None,
            changes: Vec::new(),
            earlier_score,
        }
    }

    /// The deadline until the search says otherwise.
    pub fn first_deadline(&self) -> Instant {
        self.clock_start + self.allowance.time_for(1.0)
    }

    /// `None` if nothing that the search finds can change the deadline.
    pub fn next_look(&self) -> Option<Instant> {
        (self.allowance.least < self.allowance.most).then_some(self.next_look)
    }

    /// The deadline, given the answer so far.
    pub fn look(&mut self, now: Instant, answer: &Answer) -> Instant {
        self.next_look = now + (self.allowance.usual / LOOKS).max(SHORTEST_LOOK_INTERVAL);
        let Some(&best) = answer.pv().first().filter(|_| answer.depth() > 0) else { return self.first_deadline() };
        let searched = now - self.search_start;
        if self.best.replace(best).is_some_and(|before| before != best) {
            self.changes.push(searched);
        }
        self.clock_start + self.allowance.time_for(self.need(searched, best, answer.score.code()))
    }

    /// In multiples of the usual time.
    fn need(&self, searched: Duration, best: Move, score: i16) -> f64 {
        let unrest: f64 = self.changes.iter().map(|change| change.div_duration_f64(searched).powi(2)).sum();
        let fall = self.earlier_score.map_or(0.0, |earlier| f64::from(earlier) - f64::from(score));
        let is_forced = self.changes.is_empty() && self.last_move.is_some_and(|last| last.to() == best.to());
        (STEADY_NEED + NEED_PER_CHANGE * unrest)
            * (1.0 + (fall / ALARMING_FALL).clamp(-MOST_RELIEF, 1.0))
            * if is_forced { RECAPTURE_NEED } else { 1.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::jobs::analysis::{Circumstances, Clock, Limit};

    const SEARCHED: Duration = Duration::from_secs(4);

    fn timekeeper(game: &str) -> Timekeeper {
        let request = Request::new(game.parse().unwrap(), Limit::default()).unwrap();
        let allowance =
            Clock { remaining: Duration::from_secs(300), ..Clock::default() }.allowance(Circumstances::default());
        let now = Instant::now();
        Timekeeper::new(now, now, allowance, &request, Some(0))
    }

    #[test]
    fn the_need_follows_changes_falls_and_recaptures() {
        let mut keeper = timekeeper("startpos moves 7g7f 3c3d 8h2b+");
        let [quiet, recapture] = ["8c8d", "3a2b"].map(|m| m.parse::<Move>().unwrap());
        assert_eq!(keeper.need(SEARCHED, quiet, 0), STEADY_NEED);
        assert_eq!(keeper.need(SEARCHED, quiet, -400), 2.0 * STEADY_NEED);
        assert_eq!(keeper.need(SEARCHED, recapture, 0), STEADY_NEED / 2.0);
        keeper.changes.push(SEARCHED);
        assert!(keeper.need(SEARCHED, recapture, 0) > 1.5);
        assert!(keeper.need(4 * SEARCHED, recapture, 0) < 0.75);
    }

    #[test]
    fn the_only_move_is_played_at_once() {
        let keeper = timekeeper("4k4/9/9/9/9/9/9/7g1/8K b - 1");
        assert_eq!(keeper.first_deadline() - keeper.clock_start, ONLY_MOVE);
    }
}
