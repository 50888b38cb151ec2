//! A board typed on the command line.

use super::draft::{self, Draft};
use super::text::plain;
use super::words::Spoken;
use super::{Entry, Fault, InputError, MAX_INPUT_BYTES, words};
use crate::bridge::auction::Auction;
use crate::bridge::board::Hands;
use crate::bridge::card::Cards;
use crate::bridge::{Board, Card, Contract, Deal, Seat};

/// The parts of a board, as text in any letter case. An empty part is one not given.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Parts<'a> {
    /// The hands as dealt, in PBN, with `-` for an unknown one.
    pub deal: &'a str,
    /// Like `3NT` or `4SX`. An auction can stand in for it.
    pub contract: &'a str,
    /// A seat. An auction can stand in for it.
    pub declarer: &'a str,
    /// The cards played in time order, like `HJ H3`.
    pub play: &'a str,
    /// `None` (the default), `NS`, `EW` or `All`.
    pub vulnerable: &'a str,
    /// Who calls first. If not given, the seat from which the auction makes `declarer` the declarer.
    pub dealer: &'a str,
    /// Like `1NT P 3NT AP`; a `!` after a call alerts it.
    pub auction: &'a str,
}

impl Parts<'_> {
    /// Reads and checks the board.
    pub fn board(&self) -> Result<Board, InputError> {
        self.read().map_err(|fault| fault.at(None))
    }

    /// Reads and checks only the hands, the dealer and the vulnerability.
    pub fn whole_deal(&self) -> Result<Deal, InputError> {
        let read = || self.typed()?.deal(words::deal(&plain(self.deal))?, None, None, Default::default());
        read().map_err(|fault| fault.at(None))
    }

    /// The deals of a file, as [`read`](super::read) gives them, but with each part that is given here in place of the
    /// file's own. `deal` is not used.
    pub fn boards(&self, file: &[u8]) -> Result<Vec<Entry>, InputError> {
        super::read_with(file, self.typed().map_err(|fault| fault.at(None))?)
    }

    fn read(&self) -> Result<Board, Fault> {
        let typed = self.typed()?;
        let hands = draft::complete(words::deal(&plain(self.deal))?)?;
        let Stated { auction, contract, declarer } = typed.stated(None)?;
        let contract = contract.ok_or(Fault::NoContract)?;
        let declarer = declarer.ok_or(Fault::NoDeclarer)?;
        let vulnerable = typed.vulnerable.unwrap_or_default();
        typed.play(Draft::new(hands, (contract, declarer), vulnerable, auction.unwrap_or_default()))
    }

    fn typed(&self) -> Result<Typed, Fault> {
        let parts = [self.deal, self.contract, self.declarer, self.play, self.vulnerable, self.dealer, self.auction];
        if parts.iter().any(|part| part.len() > MAX_INPUT_BYTES) {
            return Err(Fault::TooLarge);
        }
        Ok(Typed {
            contract: given(&plain(self.contract)).map(words::contract).transpose()?,
            declarer: given(&plain(self.declarer)).map(words::seat).transpose()?,
            dealer: given(&plain(self.dealer)).map(words::seat).transpose()?,
            vulnerable: given(&plain(self.vulnerable)).map(words::vulnerability).transpose()?,
            calls: words::calls(&plain(self.auction))?,
            cards: words::cards(&plain(self.play))?,
        })
    }
}

/// The parts that were given, read but not yet checked against a deal.
#[derive(Default)]
pub(super) struct Typed {
    contract: Option<Contract>,
    declarer: Option<Seat>,
    dealer: Option<Seat>,
    pub vulnerable: Option<[bool; 2]>,
    calls: Vec<Spoken>,
    cards: Vec<Card>,
}

/// What the typed parts settle.
pub(super) struct Stated {
    pub auction: Option<Auction>,
    pub contract: Option<Contract>,
    pub declarer: Option<Seat>,
}

impl Typed {
    /// `dealer` is the file's.
    pub fn stated(&self, dealer: Option<Seat>) -> Result<Stated, Fault> {
        if self.calls.is_empty() {
            return Ok(Stated { auction: None, contract: self.contract, declarer: self.declarer });
        }
        let dealer = self.dealer.or(dealer);
        let mut auction = Auction::default();
        draft::bid(&mut auction, dealer.or(self.declarer), self.calls.clone())?;
        if let (None, Some(declarer), Some((_, reached))) = (dealer, self.declarer, auction.contract()) {
            let places = 4 + declarer as usize - reached as usize;
            auction.turns.iter_mut().for_each(|turn| turn.seat = turn.seat.after(places));
        }
        let reached = auction.contract();
        let contract = self.contract.map_or_else(|| draft::outcome(&auction, true).map(|reached| reached.0), Ok)?;
        let declarer = self.declarer.or(reached.map(|reached| reached.1)).ok_or(Fault::NoDeclarer)?;
        if !auction.turns.is_empty() && reached != Some((contract, declarer)) {
            return Err(Fault::OtherContract(contract, declarer));
        }
        Ok(Stated { auction: Some(auction), contract: Some(contract), declarer: Some(declarer) })
    }

    /// A file's deal. With no dealer, it has that of its board's number.
    pub fn deal(
        &self,
        hands: Hands,
        number: Option<u32>,
        dealer: Option<Seat>,
        vulnerable: [bool; 2],
    ) -> Result<Deal, Fault> {
        let hands = draft::complete(hands)?;
        let mut whole = [Cards::NONE; 4];
        for seat in Seat::ALL {
            whole[seat as usize] = hands[seat as usize].ok_or(Fault::HiddenHand(seat))?;
        }
        let dealer = self.dealer.or(dealer).unwrap_or(Seat::West.after(number.unwrap_or(1) as usize % 4));
        Ok(Deal { hands: whole, dealer, vulnerable: self.vulnerable.unwrap_or(vulnerable), line: None })
    }

    /// Whether a file's play is left out: another is typed, or it was in another strain or for another declarer than the draft's.
    pub fn replaces_play(&self, draft: &Draft, contract: Option<Contract>, declarer: Option<Seat>) -> bool {
        !self.cards.is_empty()
            || contract.is_some_and(|contract| contract.bid.suit != draft.board.contract.bid.suit)
            || declarer.is_some_and(|declarer| declarer != draft.board.declarer)
    }

    pub fn play(&self, mut draft: Draft) -> Result<Board, Fault> {
        self.cards.iter().try_for_each(|&card| draft.play(card))?;
        Ok(draft.board)
    }
}

fn given(part: &str) -> Option<&str> {
    Some(part.trim()).filter(|part| !part.is_empty())
}
