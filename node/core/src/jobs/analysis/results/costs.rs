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

#[derive(Clone, Copy)]
pub struct Costs {
    /// The nodes of an exact search of depth 0, as the shallow search suggests, and the size of that search.
    unit: f64,
    shallow: f64,
    /// For exact searches and for scouts: the nodes that were expected, and those that it took.
    seen: [[f64; 2]; 2],
    /// The nodes and seconds of all reports.
    work: [f64; 2],
}

impl Default for Costs {
    fn default() -> Costs {
        Costs { unit: 100.0, shallow: 1.0, seen: [[0.0; 2]; 2], work: [0.0; 2] }
    }
}

impl Costs {
    /// Scales the guesses to a search of the root for so many lines.
    pub fn calibrate(&mut self, depth: u8, lines: usize, nodes: u64) {
        self.shallow = nodes.max(1) as f64;
        self.unit = self.shallow / (lines as f64).sqrt() / GROWTH.powi(depth.into());
    }

    pub fn observe(&mut self, query: &Query, nodes: u64) {
        let (kind, expected) = self.guess(query);
        self.seen[kind] = [self.seen[kind][0] + expected, self.seen[kind][1] + nodes as f64];
    }

    pub fn observe_speed(&mut self, nodes: u64, millis: u32) {
        self.work = [self.work[0] + nodes as f64, self.work[1] + f64::from(millis) / 1000.0];
    }

    /// A core's nodes a second.
    pub fn speed(&self) -> f64 {
        self.work[0].max(1.0) / self.work[1].max(0.001)
    }

    /// The nodes that a query is expected to take.
    pub fn of(&self, query: &Query) -> f64 {
        let (kind, guess) = self.guess(query);
        let [expected, taken] = self.seen[kind];
        let prior = self.shallow * CONFIDENCE;
        1.0 + guess * (taken + prior) / (expected + prior)
    }

    fn guess(&self, query: &Query) -> (usize, f64) {
        let exact = self.unit * GROWTH.powi(query.depth.saturating_sub(query.reduction).into());
        if query.beta.abs_diff(query.alpha) == 1 { (1, exact * SCOUT) } else { (0, exact) }
    }
}
