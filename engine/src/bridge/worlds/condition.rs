//! What is assumed of a hand as it was dealt, whether the user says so or an inference does.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::bridge::Seat;
use crate::bridge::card::{Cards, Holding, Suit};

#[derive(Clone)]
pub(super) enum Rule {
    Points(RangeInclusive<u8>),
    Holding(Suit, Arc<dyn Fn(Holding) -> bool + Send + Sync>),
    /// The suit lengths are one of these.
    Shapes(Vec<[u8; 4]>),
}

impl Rule {
    pub fn holding(suit: Suit, allows: impl Fn(Holding) -> bool + Send + Sync + 'static) -> Self {
        Self::Holding(suit, Arc::new(allows))
    }

    pub fn allows(&self, hand: Cards) -> bool {
        match self {
            Self::Points(range) => range.contains(&hand.points()),
            Self::Holding(suit, allows) => allows(hand.holding(*suit)),
            Self::Shapes(shapes) => shapes.contains(&hand.shape()),
        }
    }
}

/// Every way to divide 13 cards among the suits.
pub(super) fn all_shapes() -> impl Iterator<Item = [u8; 4]> {
    (0..=13).flat_map(|s| (0..=13 - s).flat_map(move |h| (0..=13 - s - h).map(move |d| [s, h, d, 13 - s - h - d])))
}

#[derive(Clone)]
pub(super) struct Condition {
    pub seat: Seat,
    pub rule: Rule,
    /// The rule in words.
    pub text: String,
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.seat.title(), self.text)
    }
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A condition that gives way if the cards disprove it.
pub(in crate::bridge) struct Inference {
    pub(super) condition: Condition,
    /// The call or the lead that suggests it.
    pub source: String,
}
