//! Suits, cards and sets of cards.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use tr::tr;

/// The letters of the ranks, by [`Card::depth`].
const RANKS: &str = "AKQJT98765432";

/// The cards of one suit, a bit for each [`Card::depth`].
pub(super) type Holding = u16;

pub(super) const ACE: Holding = 1;
pub(super) const KING: Holding = 1 << 1;
pub(super) const QUEEN: Holding = 1 << 2;
pub(super) const JACK: Holding = 1 << 3;
pub(super) const TEN: Holding = 1 << 4;
pub(super) const WHOLE_SUIT: Holding = (1 << 13) - 1;

/// High-card points, counted 4-3-2-1.
pub(super) fn points(holding: Holding) -> u8 {
    const BY_HONOURS: [u8; 16] = [0, 4, 3, 7, 2, 6, 5, 9, 1, 5, 4, 8, 3, 7, 6, 10];
    BY_HONOURS[usize::from(holding & 15)]
}

/// In the order of a hand diagram, so the higher suit compares as less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Suit {
    Spades,
    Hearts,
    Diamonds,
    Clubs,
}

impl Suit {
    pub const ALL: [Self; 4] = [Self::Spades, Self::Hearts, Self::Diamonds, Self::Clubs];

    pub fn from_char(c: char) -> Option<Self> {
        match c.to_ascii_uppercase() {
            'S' | '♠' | '♤' => Some(Self::Spades),
            'H' | '♥' | '♡' => Some(Self::Hearts),
            'D' | '♦' | '♢' => Some(Self::Diamonds),
            'C' | '♣' | '♧' => Some(Self::Clubs),
            _ => None,
        }
    }

    pub fn letter(self) -> char {
        ['S', 'H', 'D', 'C'][self as usize]
    }

    pub fn symbol(self) -> char {
        ['♠', '♥', '♦', '♣'][self as usize]
    }

    pub fn name(self) -> &'static str {
        ["spades", "hearts", "diamonds", "clubs"][self as usize]
    }

    /// Its name in the user's language.
    pub fn title(self) -> String {
        match self {
            Self::Spades => tr!("spades"),
            Self::Hearts => tr!("hearts"),
            Self::Diamonds => tr!("diamonds"),
            Self::Clubs => tr!("clubs"),
        }
    }

    pub fn is_major(self) -> bool {
        self <= Self::Hearts
    }
}

/// A playing card, shown as `S9` or `HT`. Cards sort from the ace of spades to the two of clubs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Card(u8);

impl Card {
    pub(super) const fn new(suit: Suit, depth: u8) -> Self {
        Self(suit as u8 * 16 + depth)
    }

    pub(super) fn with_rank(suit: Suit, rank: char) -> Option<Self> {
        RANKS.find(rank.to_ascii_uppercase()).map(|depth| Self::new(suit, depth as u8))
    }

    /// Reads `S9`, `s10`, `♠9` or `9S`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let card = |suit, rank| Self::with_rank(Suit::from_char(suit)?, rank);
        match text.replace("10", "T").chars().collect::<Vec<_>>()[..] {
            [first, second] => card(first, second).or_else(|| card(second, first)),
            _ => None,
        }
    }

    pub(super) fn suit(self) -> Suit {
        Suit::ALL[usize::from(self.0 >> 4 & 3)]
    }

    /// How many cards of the suit are higher: 0 for the ace, 12 for the two.
    pub(super) fn depth(self) -> u8 {
        self.0 & 15
    }

    /// The card as a holding in its suit.
    pub(super) fn bit(self) -> Holding {
        1 << self.depth()
    }

    pub(super) fn rank(self) -> char {
        char::from(RANKS.as_bytes()[usize::from(self.depth())])
    }

    /// Whether this card takes a trick that `best` is winning.
    pub(super) fn beats(self, best: Self, trumps: Option<Suit>) -> bool {
        if self.suit() == best.suit() { self < best } else { Some(self.suit()) == trumps }
    }
}

impl fmt::Display for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}{}", self.suit().letter(), self.rank()))
    }
}

impl fmt::Debug for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A set of cards, which iterates in their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Cards(u64);

impl Cards {
    pub const NONE: Self = Self(0);
    pub const PACK: Self = Self(0x1fff_1fff_1fff_1fff);

    pub fn of(suit: Suit, holding: Holding) -> Self {
        Self(u64::from(holding) << (16 * suit as u32))
    }

    pub fn holding(self, suit: Suit) -> Holding {
        (self.0 >> (16 * suit as u32)) as Holding
    }

    pub fn in_suit(self, suit: Suit) -> Self {
        self & Self::of(suit, WHOLE_SUIT)
    }

    pub fn has(self, card: Card) -> bool {
        self.0 >> card.0 & 1 != 0
    }

    pub fn len(self) -> u8 {
        self.0.count_ones() as u8
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn first(self) -> Option<Card> {
        (self.0 != 0).then(|| Card(self.0.trailing_zeros() as u8))
    }

    pub fn last(self) -> Option<Card> {
        self.0.checked_ilog2().map(|bit| Card(bit as u8))
    }

    pub fn iter(mut self) -> impl Iterator<Item = Card> {
        std::iter::from_fn(move || self.first().inspect(|_| self.0 &= self.0 - 1))
    }

    pub fn points(self) -> u8 {
        Suit::ALL.iter().map(|&suit| points(self.holding(suit))).sum()
    }

    /// The lengths of the suits.
    pub fn shape(self) -> [u8; 4] {
        Suit::ALL.map(|suit| self.in_suit(suit).len())
    }

    /// The ranks held in a suit, as `AQ3`.
    pub fn ranks(self, suit: Suit) -> String {
        self.in_suit(suit).iter().map(Card::rank).collect()
    }

    /// Splits the set into runs of equals: cards of one suit with none of the other `live` cards between them.
    pub fn runs(mut self, live: Self) -> impl Iterator<Item = Self> {
        // The unused bit after each suit ends a run there.
        let fences = (live - self).0 | !Self::PACK.0;
        std::iter::from_fn(move || {
            let top = self.first()?.0;
            let end = (fences >> top << top).trailing_zeros();
            let run = Self(self.0 & ((1 << end) - 1));
            self = self - run;
            Some(run)
        })
    }
}

impl From<Card> for Cards {
    fn from(card: Card) -> Self {
        Self(1 << card.0)
    }
}

impl<T: Into<Cards>> FromIterator<T> for Cards {
    fn from_iter<I: IntoIterator<Item = T>>(parts: I) -> Self {
        parts.into_iter().fold(Self::NONE, |all, part| all | part)
    }
}

impl<T: Into<Cards>> BitOr<T> for Cards {
    type Output = Self;
    fn bitor(self, other: T) -> Self {
        Self(self.0 | other.into().0)
    }
}

impl<T: Into<Cards>> BitOrAssign<T> for Cards {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl BitAnd for Cards {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<T: Into<Cards>> Sub<T> for Cards {
    type Output = Self;
    fn sub(self, other: T) -> Self {
        Self(self.0 & !other.into().0)
    }
}
