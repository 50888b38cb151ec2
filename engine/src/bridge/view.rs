//! What the player on turn knows. Everything that chooses a card starts from here and never sees the [`Board`].

use tr::tr;

use super::auction::Auction;
use super::board::{Board, Hands};
use super::card::{Card, Cards};
use super::contract::Contract;
use super::seat::Seat;
use super::trick::Progress;

/// Why a board has no view at some point of its play.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ViewError {
    /// The record is shorter than the number of cards asked for.
    #[error("{}", tr!("only {} cards of the play are recorded", .0))]
    BeyondRecord(usize),
    /// There is no next card.
    #[error("{}", tr!("all 52 cards have been played"))]
    PlayOver,
    /// The view includes a hand that the board does not give.
    #[error("{}", tr!("{}'s hand is needed here, but the deal does not give it", .0.title()))]
    UnknownHand(Seat),
}

/// One moment of the play, with only the hands that can be seen. `Display` draws it for a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct View {
    pub(super) hands: Hands,
    pub(super) contract: Contract,
    pub(super) declarer: Seat,
    pub(super) vulnerable: bool,
    pub(super) auction: Auction,
    pub(super) opening_lead: Option<Card>,
    pub(super) progress: Progress,
}

impl View {
    /// The view of whoever chooses the next card once `after` cards are played. Declarer chooses for dummy.
    pub fn new(board: &Board, after: usize) -> Result<Self, ViewError> {
        let dummy = board.declarer.partner();
        Self::showing(board, after, |seat, turn| {
            seat == if turn == dummy { board.declarer } else { turn } || (seat == dummy && after > 0)
        })
    }

    /// The same moment with all four hands seen.
    pub fn open(board: &Board, after: usize) -> Result<Self, ViewError> {
        Self::showing(board, after, |_, _| true)
    }

    fn showing(board: &Board, after: usize, shown: impl Fn(Seat, Seat) -> bool) -> Result<Self, ViewError> {
        let play = board.play.get(..after).ok_or(ViewError::BeyondRecord(board.play.len()))?;
        let Board { contract, declarer, vulnerable, .. } = *board;
        let mut progress = Progress::new(contract.bid.suit, declarer);
        play.iter().for_each(|&card| progress.play(card));
        if progress.gone() == Cards::PACK {
            return Err(ViewError::PlayOver);
        }
        let mut hands = [None; 4];
        for seat in Seat::ALL.into_iter().filter(|&seat| shown(seat, progress.trick.turn())) {
            hands[seat as usize] = Some(board.hands[seat as usize].ok_or(ViewError::UnknownHand(seat))?);
        }
        let auction = board.auction.clone();
        let opening_lead = play.first().copied();
        Ok(Self { hands, contract, declarer, vulnerable, auction, opening_lead, progress })
    }

    /// The hand that plays the next card.
    pub fn turn(&self) -> Seat {
        self.progress.trick.turn()
    }

    /// The cards that may be played, in order.
    pub fn legal_cards(&self) -> Vec<Card> {
        self.legal().iter().collect()
    }

    pub(super) fn legal(&self) -> Cards {
        self.progress.trick.legal(self.unplayed(self.turn()))
    }

    /// The legal cards in runs of equals.
    pub(super) fn choices(&self) -> impl Iterator<Item = Cards> {
        let on_table: Cards = self.progress.trick.cards().iter().copied().collect();
        self.legal().runs((Cards::PACK - self.progress.gone()) | on_table)
    }

    pub(super) fn is_declaring(&self) -> bool {
        self.turn().side() == self.declarer.side()
    }

    pub(super) fn hidden_seats(&self) -> impl Iterator<Item = Seat> {
        Seat::ALL.into_iter().filter(|&seat| self.hands[seat as usize].is_none())
    }

    /// The cards that `seat` is known to have been dealt.
    pub(super) fn known(&self, seat: Seat) -> Cards {
        self.hands[seat as usize].unwrap_or(self.progress.played[seat as usize])
    }

    /// The cards that `seat` is seen to hold now.
    pub(super) fn unplayed(&self, seat: Seat) -> Cards {
        self.known(seat) - self.progress.played[seat as usize]
    }

    pub(super) fn unseen(&self) -> Cards {
        Seat::ALL.into_iter().fold(Cards::PACK, |rest, seat| rest - self.known(seat))
    }

    /// Counting the one being played.
    pub(super) fn tricks_left(&self) -> u8 {
        self.unplayed(self.turn()).len()
    }

    /// Declarer's tricks at the end, if the side on turn takes `taken` of those left.
    pub(super) fn declarer_tricks(&self, taken: u8) -> u8 {
        self.progress.won[self.declarer.side()] + if self.is_declaring() { taken } else { self.tricks_left() - taken }
    }

    /// The score of the side on turn, if it takes `taken` of the tricks left.
    pub(super) fn own_score(&self, taken: u8) -> i32 {
        let score = self.contract.score(self.declarer_tricks(taken), self.vulnerable);
        if self.is_declaring() { score } else { -score }
    }
}
