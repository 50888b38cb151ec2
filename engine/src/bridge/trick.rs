//! The trick being played.

use super::card::{Card, Cards, Suit};
use super::seat::Seat;

/// Stands in the places of a trick that are still empty, so that equal tricks compare equal.
const UNPLAYED: Card = Card::new(Suit::Spades, 0);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Trick {
    pub trumps: Option<Suit>,
    pub leader: Seat,
    cards: [Card; 3],
    len: u8,
}

impl Trick {
    pub fn new(trumps: Option<Suit>, leader: Seat) -> Self {
        Self { trumps, leader, cards: [UNPLAYED; 3], len: 0 }
    }

    pub fn cards(&self) -> &[Card] {
        &self.cards[..self.len.into()]
    }

    pub fn turn(&self) -> Seat {
        self.leader.after(self.len.into())
    }

    pub fn suit_led(&self) -> Option<Suit> {
        self.cards().first().map(|card| card.suit())
    }

    /// The cards of `hand` that may be played to this trick.
    pub fn legal(&self, hand: Cards) -> Cards {
        self.suit_led().map(|suit| hand.in_suit(suit)).filter(|cards| !cards.is_empty()).unwrap_or(hand)
    }

    /// Who is winning so far, and with what.
    pub fn best(&self) -> Option<(Seat, Card)> {
        let played = self.cards().iter().enumerate().map(|(place, &card)| (self.leader.after(place), card));
        played.reduce(|best, next| if next.1.beats(best.1, self.trumps) { next } else { best })
    }

    /// Adds a card. The fourth gives the winner, and starts the next trick.
    pub fn play(&mut self, card: Card) -> Option<Seat> {
        if let Some(place) = self.cards.get_mut(usize::from(self.len)) {
            *place = card;
            self.len += 1;
            return None;
        }
        let winner = self.best().filter(|best| !card.beats(best.1, self.trumps)).map_or(self.turn(), |best| best.0);
        *self = Self::new(self.trumps, winner);
        Some(winner)
    }
}

/// What all four players have seen of the play.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Progress {
    pub trick: Trick,
    /// By seat.
    pub played: [Cards; 4],
    /// By seat, the whole suits that it has shown out of.
    pub voids: [Cards; 4],
    /// Tricks by side.
    pub won: [u8; 2],
}

impl Progress {
    pub fn new(trumps: Option<Suit>, declarer: Seat) -> Self {
        let none = [Cards::NONE; 4];
        Self { trick: Trick::new(trumps, declarer.after(1)), played: none, voids: none, won: [0; 2] }
    }

    pub fn gone(&self) -> Cards {
        self.played.into_iter().collect()
    }

    pub fn play(&mut self, card: Card) {
        let seat = self.trick.turn() as usize;
        self.played[seat] |= card;
        if let Some(led) = self.trick.suit_led().filter(|&led| led != card.suit()) {
            self.voids[seat] |= Cards::PACK.in_suit(led);
        }
        if let Some(winner) = self.trick.play(card) {
            self.won[winner.side()] += 1;
        }
    }
}
