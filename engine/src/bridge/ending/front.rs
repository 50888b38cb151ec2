//! Pareto fronts: the results that strategies can reach, with none kept that another matches in every world.

use super::budget::Budget;
use crate::bridge::Skipped;

/// Comparing so many worlds costs about as much as one node of search.
const WORLDS_PER_NODE: usize = 256;

/// One strategy's tricks in each world.
pub(super) type Outcome = Vec<u8>;

#[derive(Clone, Default)]
pub(super) struct Front(pub Vec<Outcome>);

fn covers(a: &[u8], b: &[u8]) -> bool {
    // No early exit within a chunk, so that it compiles to vector instructions.
    a.chunks(32).zip(b.chunks(32)).all(|(a, b)| a.iter().zip(b).fold(true, |all, (a, b)| all & (a >= b)))
}

impl Front {
    pub fn covers(&self, outcome: &[u8]) -> bool {
        self.0.iter().any(|kept| covers(kept, outcome))
    }

    /// For each world, the most that any outcome takes.
    pub fn ceiling(&self) -> Outcome {
        let mut most = self.0[0].clone();
        for outcome in &self.0[1..] {
            most.iter_mut().zip(outcome).for_each(|(most, &tricks)| *most = tricks.max(*most));
        }
        most
    }

    pub fn insert(&mut self, outcome: Outcome, budget: &mut Budget) -> Result<(), Skipped> {
        budget.spend(1 + outcome.len() / 32 + self.0.len() * (32 + outcome.len()) / WORLDS_PER_NODE)?;
        if !self.covers(&outcome) {
            self.0.retain(|kept| !covers(&outcome, kept));
            self.0.push(outcome);
        }
        Ok(())
    }

    /// What is left when, in each world, the opponents pick the worse of two continuations.
    pub fn meet(&self, other: &Self, budget: &mut Budget) -> Result<Self, Skipped> {
        let mut both = Self::default();
        for first in &self.0 {
            budget.spend(other.0.len() * (32 + first.len()) / WORLDS_PER_NODE)?;
            // Every other pairing would give this outcome or less.
            if other.covers(first) {
                both.insert(first.clone(), budget)?;
                continue;
            }
            for second in &other.0 {
                both.insert(first.iter().zip(second).map(|(&a, &b)| a.min(b)).collect(), budget)?;
            }
        }
        Ok(both)
    }
}
