//! What the histories learn from a node.

use super::node::{Expect, Node};
use super::path::Search;
use super::picker::{Picker, is_noisy};
use super::prior::Scene;
use super::score::{Value, is_decisive};
use super::table::Entry;
use super::tuning;
use crate::shogi::Move;

/// A node that ends this far below its evaluation shows that the move before it had a point that only a search sees.
const SURPRISE: Value = 100;
/// A move after this place was not expected to be good.
const LATE_PLACE: i32 = 8;
/// A deeper node teaches the prior no more.
const DEEP_ENOUGH: i32 = 8;

fn bonus(depth: i32) -> i32 {
    (tuning::BONUS_PER_PLY.get() * (2 * depth - 1) / 2).min(tuning::BONUS_LIMIT.get())
}

impl Search<'_> {
    /// A quiet move that the table shows to fail high is credited, though it is not searched again.
    #[inline(always)]
    pub fn learn_from_table(&mut self, node: &Node, entry: Entry) {
        if let Some(m) = entry.best.filter(|&m| entry.value >= node.beta && !is_noisy(self.position(), m)) {
            self.reward(self.ply, m, bonus(node.depth) * tuning::CUTOFF_BONUS_PERCENT.get() / 100);
        }
    }

    /// Credits the best move, and debits those tried in vain. If all failed, the move that led here was a good one.
    pub fn learn(&mut self, node: &Node, best: Option<Move>, value: Value, failures: &[Move]) {
        let bonus = bonus(node.depth);
        let best_is_noisy = best.is_some_and(|m| is_noisy(self.position(), m));
        if node.excluded.is_none() && !best_is_noisy {
            self.correct(node.depth, value, best.is_some());
        }
        let Some(best) = best else { return self.credit_last_move(node, value, bonus) };

        if !best_is_noisy {
            self.frame().killer = Some(best);
        }
        self.reward(self.ply, best, bonus);
        let mut malus = bonus * tuning::MALUS_PERCENT.get() / 100;
        for &m in failures {
            if !best_is_noisy || is_noisy(self.position(), m) {
                self.reward(self.ply, m, -malus);
                malus -= malus * tuning::MALUS_DECAY.get() / 100;
            }
        }
        self.debit_last_move(bonus * tuning::REFUTED_MALUS_PERCENT.get() / 100);
    }

    /// A quiet move that was tried first, and has been answered, was put too early.
    fn debit_last_move(&mut self, malus: i32) {
        let frame = &self.frames[self.ply];
        if let Some(m) = frame.arrived_by.filter(|&m| frame.place == 1 && !is_noisy(&self.positions[self.ply - 1], m)) {
            self.history.reward_sequence(&self.positions[self.ply - 1], self.setting(self.ply - 1), m, -malus);
        }
    }

    /// Moves the prior towards a quiet best move, and away from those that it was preferred to or put behind.
    #[inline(always)]
    pub fn adapt_prior(&mut self, depth: i32, best: Move, failures: &[Move], picker: &mut Picker) {
        let position = &self.positions[self.ply];
        if !picker.is_among_quiets() || is_noisy(position, best) {
            return;
        }
        let scene = Scene::of(position, self.frames[self.ply].arrived_by);
        let quiets = || failures.iter().copied().filter(|&m| !is_noisy(position, m));
        let count = quiets().count() as i32;
        let step = tuning::PRIOR_STEP.get() + depth.min(DEEP_ENOUGH);
        if count > 0 {
            // The steps add up to nothing, or the weights that all moves share would drift.
            let count = count.min(step);
            let share = step / count;
            scene.adapt(&mut self.history.prior, best, share * count);
            quiets().take(count as usize).for_each(|m| scene.adapt(&mut self.history.prior, m, -share));
        } else if let Some(m) = picker.runner_up() {
            let step = step * tuning::PRIOR_CONFIRMATION_PERCENT.get() / 100;
            scene.adapt(&mut self.history.prior, best, step);
            scene.adapt(&mut self.history.prior, m, -step);
        }
    }

    /// The less the move that led here was expected to hold, the more it is credited.
    fn credit_last_move(&mut self, node: &Node, value: Value, bonus: i32) {
        let frame = &self.frames[self.ply];
        let Some(m) = frame.arrived_by else { return };
        let surprises = i32::from(node.expect != Expect::All)
            + i32::from(frame.place > LATE_PLACE)
            + i32::from(frame.evaluation.is_some_and(|evaluation| value <= evaluation - SURPRISE));
        if surprises > 0 {
            self.reward(self.ply - 1, m, surprises * bonus * tuning::UNANSWERED_BONUS_PERCENT.get() / 100);
        }
    }

    /// Moves the evaluation towards the value, unless that is only a bound on the side where the evaluation already is.
    fn correct(&mut self, depth: i32, value: Value, has_best: bool) {
        let frame = &self.frames[self.ply];
        if let Some(evaluation) =
            frame.evaluation.filter(|&evaluation| (value > evaluation) == has_best && !is_decisive(value))
        {
            self.history.corrections.learn(frame.traits, value - evaluation, depth);
        }
    }

    fn reward(&mut self, ply: usize, m: Move, bonus: i32) {
        let position = &self.positions[ply];
        if is_noisy(position, m) {
            self.history.reward_noisy(position, m, bonus);
        } else {
            self.history.reward_quiet(position, self.setting(ply), m, bonus);
        }
    }
}
