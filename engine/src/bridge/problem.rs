//! The mesh's unit of work, one double-dummy problem, and its solution, both as plain bytes.

use super::card::{Card, Cards, Suit};
use super::seat::Seat;
use super::trick::Trick;

/// A card's code in a problem is 0 if it is gone, `IN_HAND` plus its seat, or `IN_TRICK` plus its place.
const IN_HAND: u8 = 1;
const IN_TRICK: u8 = 5;
const NO_TRUMP: u8 = 4;
/// Fills a solution after its last card.
const PADDING: u8 = 15;

/// Why bytes are not a problem, or not a solution of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", crate::phrase::translated(.0))]
pub struct DecodeError(&'static str);

fn ensure(holds: bool, otherwise: &'static str) -> Result<(), DecodeError> {
    if holds { Ok(()) } else { Err(DecodeError(otherwise)) }
}

/// Two values to a byte, the high half first.
fn nibbles(bytes: &[u8]) -> impl Iterator<Item = u8> {
    bytes.iter().flat_map(|byte| [byte >> 4, byte & 15])
}

fn pack<const N: usize>(mut nibbles: impl Iterator<Item = u8>) -> [u8; N] {
    let mut next = || nibbles.next().unwrap_or(PADDING);
    std::array::from_fn(|_| next() << 4 | next())
}

/// A legal position with all hands seen and at least one card to play.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Problem {
    pub(super) hands: [Cards; 4],
    pub(super) trick: Trick,
}

impl Problem {
    /// The length of the encoding.
    pub const BYTES: usize = 27;

    /// The one encoding of this problem, in half-bytes, the high half first.
    ///
    /// The first 52 are the cards from the ace of spades to the two of clubs: 0 if gone, 1 to 4 if held by North, East,
    /// South or West, 5 to 7 if first to third in the current trick. Then the strain (0 to 4: spades, hearts, diamonds,
    /// clubs, no-trump) and the trick's leader (0 to 3, from North).
    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        let code = |card: Card| {
            let held = self.hands.iter().position(|hand| hand.has(card)).map(|seat| IN_HAND + seat as u8);
            let played = self.trick.cards().iter().position(|&c| c == card).map(|place| IN_TRICK + place as u8);
            held.or(played).unwrap_or(0)
        };
        let strain = self.trick.trumps.map_or(NO_TRUMP, |suit| suit as u8);
        pack(Cards::PACK.iter().map(code).chain([strain, self.trick.leader as u8]))
    }

    /// Decodes untrusted bytes. Whatever this accepts can be solved.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, DecodeError> {
        ensure(bytes.len() == Self::BYTES, "a bridge problem has the wrong length")?;
        let strain = bytes[Self::BYTES - 1] >> 4;
        let leader = bytes[Self::BYTES - 1] & 15;
        ensure(strain <= NO_TRUMP && leader < 4, "a bridge problem has no such strain or leader")?;
        let mut by_code = [Cards::NONE; 16];
        for (card, code) in Cards::PACK.iter().zip(nibbles(bytes)) {
            by_code[usize::from(code)] |= card;
        }
        let hands = Seat::ALL.map(|seat| by_code[usize::from(IN_HAND) + seat as usize]);
        let mut trick = Trick::new(Suit::ALL.get(usize::from(strain)).copied(), Seat::ALL[usize::from(leader)]);
        let mut before_trick = hands;
        for (place, cards) in by_code[IN_TRICK.into()..].iter().enumerate() {
            let Some(card) = cards.first() else { continue };
            let in_order = cards.len() == 1 && place < 3 && place == trick.cards().len();
            ensure(in_order, "a bridge problem has a malformed trick")?;
            let hand = &mut before_trick[trick.turn() as usize];
            *hand |= card;
            ensure(trick.legal(*hand).has(card), "a bridge problem has a revoke")?;
            trick.play(card);
        }
        let even = before_trick.iter().all(|hand| !hand.is_empty() && hand.len() == before_trick[0].len());
        ensure(even, "a bridge problem has empty or unequal hands")?;
        Ok(Self { hands, trick })
    }

    /// How many different cards can be played. Cards that are equal are one part.
    pub fn parts(&self) -> usize {
        self.choices().count()
    }

    pub(super) fn legal(&self) -> Cards {
        self.trick.legal(self.hands[self.trick.turn() as usize])
    }

    /// The cards in the hands and in the current trick.
    pub(super) fn live(&self) -> Cards {
        self.trick.cards().iter().fold(self.hands.into_iter().collect(), |live: Cards, &card| live | card)
    }

    /// The legal cards in runs of equals.
    pub(super) fn choices(&self) -> impl Iterator<Item = Cards> + use<> {
        self.legal().runs(self.live())
    }

    /// The tricks that are left, counting the one being played.
    pub fn tricks_left(&self) -> u8 {
        self.hands[self.trick.turn() as usize].len()
    }

    /// The position after a legal card, and the winner if it completes the trick.
    pub(super) fn after(mut self, card: Card) -> (Self, Option<Seat>) {
        let hand = &mut self.hands[self.trick.turn() as usize];
        *hand = *hand - card;
        let winner = self.trick.play(card);
        (self, winner)
    }
}

/// For each legal card of a problem, how many of the remaining tricks the side on turn takes after playing it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Solution([u8; Self::BYTES]);

impl Solution {
    /// The length of the encoding.
    pub const BYTES: usize = 7;

    pub(super) fn new(tricks: impl Iterator<Item = u8>) -> Self {
        Self(pack(tricks))
    }

    /// The one encoding of this solution: a half-byte for each legal card in order, the high half first, then 15s.
    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        self.0
    }

    /// Decodes untrusted bytes, if they could answer `problem`: a number for each legal card, none above the tricks
    /// left, and the same for equal cards. Only solving again shows that they are right.
    pub fn from_bytes(problem: &Problem, bytes: &[u8]) -> Result<Self, DecodeError> {
        let solution = Self(bytes.try_into().map_err(|_| DecodeError("a bridge solution has the wrong length"))?);
        let one_each = solution.tricks().count() == usize::from(problem.legal().len());
        ensure(one_each && solution == Self::new(solution.tricks()), "a bridge solution is for other cards")?;
        let possible = solution.tricks().all(|tricks| tricks <= problem.tricks_left());
        ensure(possible, "a bridge solution takes more tricks than are left")?;
        let mut tricks = solution.tricks();
        for run in problem.choices() {
            let top = tricks.next();
            let alike = (1..run.len()).all(|_| tricks.next() == top);
            ensure(alike, "a bridge solution scores equal cards differently")?;
        }
        Ok(solution)
    }

    /// From the tricks of each of a problem's [parts](Problem::parts).
    pub fn from_parts(problem: &Problem, parts: &[u8]) -> Result<Self, DecodeError> {
        let each_card =
            problem.choices().zip(parts).flat_map(|(run, &tricks)| run.iter().map(move |_| tricks.min(PADDING)));
        Self::from_bytes(problem, &Self::new(each_card).0)
    }

    /// The tricks of one of its problem's [parts](Problem::parts).
    pub fn part(&self, problem: &Problem, part: usize) -> Option<u8> {
        self.tricks().nth(problem.choices().take(part).map(|run| usize::from(run.len())).sum())
    }

    pub(super) fn tricks(&self) -> impl Iterator<Item = u8> {
        nibbles(&self.0).take_while(|&tricks| tricks != PADDING)
    }
}
