//! The line of play that a reader is on.

use super::tree::Situation;

/// One ply of a line.
pub(super) struct Stop {
    /// The node's index.
    pub node: usize,
    pub situation: Situation,
    /// Within how many variations it lies.
    pub nesting: usize,
}

/// A beginning of the main line and then a tail, so that going back to any ply of the main line copies nothing.
pub(super) struct Path {
    /// Empty until the first variation; so long, the main line is the tail.
    main: Vec<Stop>,
    shared: usize,
    tail: Vec<Stop>,
}

impl Path {
    pub fn new(start: Situation) -> Path {
        Path { main: Vec::new(), shared: 0, tail: vec![Stop { node: 0, situation: start, nesting: 0 }] }
    }

    pub fn ply(&self) -> usize {
        self.shared + self.tail.len() - 1
    }

    pub fn last(&self) -> &Stop {
        self.tail.last().unwrap_or_else(|| &self.main[self.shared - 1])
    }

    pub fn push(&mut self, stop: Stop) {
        self.tail.push(stop);
    }

    /// Goes back to just before a ply, from 1. That is on this line if it is at most `reach`, and else on the main line
    /// if that has such a ply: some programs list the main line's variations from first to last.
    pub fn back_to(&mut self, ply: usize, reach: usize) -> Option<()> {
        if self.main.is_empty() {
            self.shared = self.tail.len();
            self.main = std::mem::take(&mut self.tail);
        }
        if ply == 0 || ply > reach && ply >= self.main.len() {
            return None;
        }
        self.shared = if ply > reach { ply } else { self.shared.min(ply) };
        self.tail.truncate(ply - self.shared);
        Some(())
    }
}
