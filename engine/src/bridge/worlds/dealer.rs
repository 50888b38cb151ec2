//! Drawing, with equal chances, one of the deals that meet a set of conditions.

use super::condition::{Condition, Rule};
use super::layouts::Layouts;
use crate::bridge::card::Cards;
use crate::bridge::{Problem, Seat, View};

/// How many layouts may fail their shapes before the conditions count as impossible.
const TRIES: u64 = 20_000;

/// SplitMix64. It is written out because a seed must give the same worlds in every version.
struct Random(u64);

impl Random {
    fn new(seed: u64, stream: u64) -> Self {
        Self(Self(Self(seed).next() ^ stream).next())
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ z >> 31
    }

    fn below(&mut self, bound: u64) -> u64 {
        let unbiased = u64::MAX - u64::MAX % bound;
        loop {
            let value = self.next();
            if value < unbiased {
                return value % bound;
            }
        }
    }
}

/// Has at least one deal to give.
#[derive(Clone, Debug)]
pub(super) struct Dealer {
    pub view: View,
    layouts: Layouts,
    /// The conditions that a layout may still fail.
    shapes: Vec<Condition>,
}

impl Dealer {
    pub fn new(view: &View, conditions: &[Condition]) -> Option<Self> {
        let fits_seen_hand = |c: &Condition| view.hands[c.seat as usize].is_none_or(|hand| c.rule.allows(hand));
        if !conditions.iter().all(fits_seen_hand) {
            return None;
        }
        let shapes = conditions.iter().filter(|c| matches!(c.rule, Rule::Shapes(_))).cloned().collect();
        let dealer = Self { view: view.clone(), layouts: Layouts::new(view, conditions), shapes };
        let count = dealer.layouts.count();
        let mut random = Random::new(0, 0);
        let mut probes = (0..count.min(TRIES)).map(|index| if count <= TRIES { index } else { random.below(count) });
        probes.any(|index| dealer.deal(index).is_some()).then_some(dealer)
    }

    fn deal(&self, index: u64) -> Option<Problem> {
        let unseen = self.layouts.nth(index);
        let view = &self.view;
        let dealt = |seat: Seat| -> Cards { unseen[seat as usize] | view.known(seat) };
        self.shapes.iter().all(|shape| shape.rule.allows(dealt(shape.seat))).then(|| Problem {
            hands: Seat::ALL.map(|seat| unseen[seat as usize] | view.unplayed(seat)),
            trick: view.progress.trick,
        })
    }

    pub fn draw(&self, seed: u64, number: u64) -> Problem {
        let mut random = Random::new(seed, number);
        loop {
            if let Some(problem) = self.deal(random.below(self.layouts.count())) {
                return problem;
            }
        }
    }

    /// Every deal, unless there may be more than `most`.
    pub fn all(&self, most: u64) -> Option<Vec<Problem>> {
        let count = self.layouts.count();
        (count <= most).then(|| (0..count).filter_map(|index| self.deal(index)).collect())
    }
}
