//! The positions from the root to the node in hand, and results that hold only below some of them.
//!
//! Coming back to a board with no more in hand gains the attacker nothing, so it counts as a no-mate *if* that ancestor
//! is one. The dependency passes up with the result and ends at the ancestor itself: a shortest mate never repeats.

use super::held::Held;

/// A position as the table knows it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Key {
    /// The board, the side to move, who attacks, and the pieces in play.
    pub board: u64,
    pub hand: Held,
}

/// A set of ancestors, or a few more: those from depth `top` down whose depth, modulo 32, is in `depths`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Dependency {
    pub top: u16,
    pub depths: u32,
}

impl Dependency {
    pub const NONE: Dependency = Dependency { top: u16::MAX, depths: 0 };

    /// That of a line that was too deep to follow. No node has depth 0, so it never ends.
    pub const HORIZON: Dependency = Dependency { top: 0, depths: u32::MAX };

    pub fn join(self, other: Dependency) -> Dependency {
        Dependency { top: self.top.min(other.top), depths: self.depths | other.depths }
    }

    /// What is left of it once the node at `depth` is a no-mate.
    pub fn above(self, depth: u16) -> Dependency {
        match depth.saturating_sub(self.top) {
            0 => Dependency::NONE,
            1..32 => Dependency { depths: self.depths & !(1 << (depth % 32)), ..self },
            _ => self,
        }
    }

    /// The deepest of the ancestors of a node at `depth`.
    pub fn bottom(self, depth: u16) -> u16 {
        depth - 1 - self.depths.rotate_right(depth.into()).leading_zeros() as u16
    }
}

struct Step {
    key: Key,
    /// The depth of the last step before this one in the same bucket, or 0.
    earlier: u16,
    /// A sum over the steps so far, so that a difference identifies any stretch.
    sum: u64,
}

const BUCKETS: usize = 2048;

/// The root has depth 1.
pub(super) struct Path {
    steps: Vec<Step>,
    latest: Box<[u16; BUCKETS]>,
}

impl Path {
    pub fn new() -> Path {
        let before_the_root = Step { key: Key { board: 0, hand: Held::NOTHING }, earlier: 0, sum: 0 };
        Path { steps: vec![before_the_root], latest: Box::new([0; BUCKETS]) }
    }

    /// The depth of a node that follows the path.
    pub fn next_depth(&self) -> u16 {
        self.steps.len() as u16
    }

    pub fn push(&mut self, key: Key) {
        let depth = self.next_depth();
        let earlier = std::mem::replace(&mut self.latest[key.board as usize % BUCKETS], depth);
        let term = (key.board ^ u64::from(key.hand.0) << 16 ^ u64::from(depth)).wrapping_mul(key.board | 1);
        let sum = self.steps[usize::from(depth) - 1].sum.wrapping_add(term);
        self.steps.push(Step { key, earlier, sum });
    }

    pub fn pop(&mut self) {
        if let Some(step) = self.steps.pop() {
            self.latest[step.key.board as usize % BUCKETS] = step.earlier;
        }
    }

    pub fn clear(&mut self) {
        while self.steps.len() > 1 {
            self.pop();
        }
    }

    /// The nearest ancestor with this board and at least this hand.
    #[inline(always)]
    pub fn repetition(&self, key: Key) -> Option<Dependency> {
        let mut depth = self.latest[key.board as usize % BUCKETS];
        while depth != 0 {
            let step = &self.steps[usize::from(depth)];
            if step.key.board == key.board && step.key.hand.includes(key.hand) {
                return Some(Dependency { top: depth, depths: 1 << (depth % 32) });
            }
            depth = step.earlier;
        }
        None
    }

    /// Identifies the positions from depth `top` to `bottom`, if the path is that long.
    pub fn stretch(&self, top: u16, bottom: u16) -> Option<u32> {
        let last = self.steps.get(usize::from(bottom))?;
        Some((last.sum.wrapping_sub(self.steps[usize::from(top.saturating_sub(1))].sum) >> 32) as u32)
    }
}
