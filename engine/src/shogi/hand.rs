//! The pieces that one player holds.

use super::Kind;

/// One byte for each kind, so that two hands compare in one subtraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Hand(u64);

impl Hand {
    const fn shift(kind: Kind) -> usize {
        (kind.index() & 7) * 8
    }

    pub const fn count(self, kind: Kind) -> u8 {
        (self.0 >> Self::shift(kind)) as u8
    }

    pub const fn has(self, kind: Kind) -> bool {
        self.count(kind) != 0
    }

    /// How many pieces there are.
    pub const fn len(self) -> u32 {
        (self.0.wrapping_mul(0x0101_0101_0101_0101) >> 56) as u32
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub const fn add(&mut self, kind: Kind) {
        self.0 += 1 << Self::shift(kind);
    }

    pub const fn remove(&mut self, kind: Kind) {
        self.0 -= 1 << Self::shift(kind);
    }

    /// The top bit of each byte in which this hand has more than `other`.
    const fn surplus(self, other: Hand) -> u64 {
        const TOPS: u64 = 0x8080_8080_8080_8080;
        !((other.0 | TOPS) - self.0) & TOPS
    }

    /// Whether this hand has at least as many of every kind as `other`.
    pub const fn includes(self, other: Hand) -> bool {
        other.surplus(self) == 0
    }

    /// The kinds of which this hand has more than `other`.
    #[inline(always)]
    pub fn kinds_beyond(self, other: Hand) -> impl Iterator<Item = Kind> {
        let mut surplus = self.surplus(other);
        std::iter::from_fn(move || {
            let kind = (surplus != 0).then(|| Kind::ALL[surplus.trailing_zeros() as usize / 8 % 8])?;
            surplus &= surplus - 1;
            Some(kind)
        })
    }
}
