//! Predicting how many nodes a query will take.
//!
//! The first guess scales the job's shallow search up. Each answer then corrects the guess for queries of its kind.

use yomiai_protocol::Query;

/// How much larger a search is for each ply more.
const GROWTH: f64 = 1.6;
/// The cost of a scout against an exact search of the same depth, before any has been seen.
const SCOUT: f64 = 0.4;
/// The first guess weighs as much as answers that were expected to take this part of the shallow search.
const CONFIDENCE: f64 = 0.1;

/// The nodes that answered queries were expected to take, and those that they took.
#[derive(Clone, Copy, Default)]
struct Experience {
    expected: f64,
    taken: f64,
}

#[derive(Clone, Copy)]
pub struct Costs {
    /// The nodes of an exact search of depth 0, as the shallow search suggests.
    unit_nodes: f64,
    shallow_nodes: f64,
    exact_searches: Experience,
    scouts: Experience,
    /// Of all reports.
    reported_nodes: f64,
    reported_seconds: f64,
}

impl Default for Costs {
    fn default() -> Costs {
        Costs {
            unit_nodes: 100.0,
            shallow_nodes: 1.0,
            exact_searches: Experience::default(),
            scouts: Experience::default(),
            reported_nodes: 0.0,
            reported_seconds: 0.0,
        }
    }
}

fn is_scout(query: &Query) -> bool {
    query.beta.abs_diff(query.alpha) == 1
}

impl Costs {
    /// Scales the guesses to a search of the root for so many lines.
    pub fn calibrate(&mut self, depth: u8, lines: usize, nodes: u64) {
        self.shallow_nodes = nodes.max(1) as f64;
        self.unit_nodes = self.shallow_nodes / (lines as f64).sqrt() / GROWTH.powi(depth.into());
    }

    pub fn observe(&mut self, query: &Query, nodes: u64) {
        let expected = self.guess(query);
        let experience = if is_scout(query) { &mut self.scouts } else { &mut self.exact_searches };
        experience.expected += expected;
        experience.taken += nodes as f64;
    }

    pub fn observe_speed(&mut self, nodes: u64, millis: u32) {
        self.reported_nodes += nodes as f64;
        self.reported_seconds += f64::from(millis) / 1000.0;
    }

    /// A core's nodes a second.
    pub fn speed(&self) -> f64 {
        self.reported_nodes.max(1.0) / self.reported_seconds.max(0.001)
    }

    /// The nodes that a query is expected to take.
    pub fn of(&self, query: &Query) -> f64 {
        let Experience { expected, taken } = if is_scout(query) { self.scouts } else { self.exact_searches };
        let prior = self.shallow_nodes * CONFIDENCE;
        1.0 + self.guess(query) * (taken + prior) / (expected + prior)
    }

    fn guess(&self, query: &Query) -> f64 {
        let exact = self.unit_nodes * GROWTH.powi(query.depth.saturating_sub(query.reduction).into());
        if is_scout(query) { exact * SCOUT } else { exact }
    }
}
