//! Beyond the depth limit: captures and evasions only, until the position is calm enough to evaluate.

use super::path::{Search, Stopped};
use super::picker::{Picker, is_noisy};
use super::score::{DECISIVE, Value, is_decisive};
use super::table::{Bound, Entry};
use super::tuning;

/// Captures alone overstate how far a position is above beta.
#[inline(always)]
fn halfway(value: Value, beta: Value) -> Value {
    if is_decisive(value) || is_decisive(beta) { value } else { beta + (value - beta) / 2 }
}

impl Search<'_> {
    /// The value of the current position, `plies` beyond the depth limit.
    pub fn quiesce(&mut self, mut alpha: Value, beta: Value, plies: i32) -> Result<Value, Stopped> {
        if let Some(value) = self.verdict() {
            return Ok(value);
        }
        let is_pv = beta - alpha > 1;
        let entry = self.recall();
        if let Some(entry) = entry.filter(|entry| !is_pv && entry.settles(beta)) {
            return Ok(entry.value);
        }

        let evaluation = self.assess();
        let mut best_value = -self.mate_in(0);
        if let Some(evaluation) = evaluation {
            // The side to move need not capture.
            let informed = entry.filter(|entry| !is_decisive(entry.value) && entry.settles(evaluation));
            best_value = informed.map_or(evaluation, |entry| entry.value);
            if best_value >= beta {
                return Ok(halfway(best_value, beta));
            }
            if let Some(value) = self.mate_at_once(entry) {
                return Ok(value);
            }
            alpha = alpha.max(best_value);
        }

        let recapture = self.frame().arrived_by.map(|m| m.to());
        let remembered = entry.and_then(|entry| entry.best);
        let mut picker =
            Picker::new(remembered.filter(|_| plies < tuning::QUIESCENCE_PLIES), None, self.setting(self.ply));
        picker.only_winning(tuning::EVEN_TRADE);
        let mut best = None;
        let mut tried = 0;
        while let Some(m) = picker.next(self.position(), self.history, &self.variant) {
            let position = self.position();
            match evaluation {
                // One way out of check is enough to know that it is no mate.
                None if best_value > -DECISIVE && !is_noisy(position, m) => break,
                Some(_) if Some(m.to()) == recapture => {}
                Some(_) if plies >= tuning::QUIESCENCE_PLIES => continue,
                Some(evaluation) if !position.checks_directly(m) => {
                    if tried >= tuning::QUIESCENCE_MOVES.get() {
                        continue;
                    }
                    let hoped = evaluation + position.gain(m) + tuning::QUIESCENCE_MARGIN.get();
                    if hoped <= alpha {
                        best_value = best_value.max(hoped);
                        continue;
                    }
                }
                _ => {}
            }
            tried += 1;
            self.descend(Some(m))?;
            let value = -self.quiesce(-beta, -alpha, plies + 1)?;
            self.ascend();
            best_value = best_value.max(value);
            if value > alpha {
                best = Some(m);
                if is_pv {
                    self.extend_pv(m);
                }
                if value >= beta {
                    break;
                }
                alpha = value;
            }
        }

        if best_value >= beta {
            best_value = halfway(best_value, beta);
        }
        // Never exact: that would replace what a deeper search has stored.
        let bound = if best_value >= beta { Bound::Lower } else { Bound::Upper };
        let was_pv = entry.is_some_and(|entry| entry.was_pv);
        self.table.store(self.table_key(), self.ply, Entry { best, value: best_value, depth: 0, bound, was_pv });
        Ok(best_value)
    }
}
