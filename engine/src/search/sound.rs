//! Plain alpha-beta, whose value depends on nothing but the position, its path and the depth. It is far weaker than the
//! real search, and exists so that a distributed search can be checked against a sequential one.

use std::cmp::Reverse;

use super::path::{Search, Stopped};
use super::picker::is_noisy;
use super::score::Value;
use super::tuning;

/// Captures are followed this far beyond the depth limit.
const CAPTURE_PLIES: i32 = 2;

impl Search<'_> {
    pub fn soundly(&mut self, mut alpha: Value, beta: Value, depth: i32) -> Result<Value, Stopped> {
        if let Some(value) = self.verdict() {
            return Ok(value);
        }
        let position = *self.position();
        let mut best = -self.mate_in(0);
        let mut moves = position.legal_moves();
        if depth <= 0 && !moves.is_empty() {
            best = self.evaluate();
            moves.retain(|&m| {
                depth > -CAPTURE_PLIES && is_noisy(&position, m) && position.exchange_at_least(m, tuning::EVEN_TRADE)
            });
        }
        moves.sort_by_key(|&m| Reverse(position.gain(m)));
        for m in moves {
            alpha = alpha.max(best);
            if alpha >= beta {
                break;
            }
            self.descend(Some(m))?;
            let value = -self.soundly(-beta, -alpha, depth - 1)?;
            self.ascend();
            if value > best {
                best = value;
                self.extend_pv(m);
            }
        }
        Ok(best)
    }
}
