//! A board typed on the command line.

use super::draft::{self, Draft};
use super::text::plain;
use super::{Fault, InputError, MAX_INPUT_BYTES, words};
use crate::bridge::Board;
use crate::bridge::auction::Auction;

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

    fn read(&self) -> Result<Board, Fault> {
        let parts = [self.deal, self.contract, self.declarer, self.play, self.vulnerable, self.dealer, self.auction];
        if parts.iter().any(|part| part.len() > MAX_INPUT_BYTES) {
            return Err(Fault::TooLarge);
        }
        let [deal, contract, declarer, play, vulnerable, dealer, calls] = parts.map(plain);
        let hands = draft::complete(words::deal(&deal)?)?;
        let contract = given(&contract).map(words::contract).transpose()?;
        let declarer = given(&declarer).map(words::seat).transpose()?;
        let dealer = given(&dealer).map(words::seat).transpose()?;

        let mut auction = Auction::default();
        draft::bid(&mut auction, dealer.or(declarer), words::calls(&calls)?)?;
        if let (None, Some(declarer), Some((_, reached))) = (dealer, declarer, auction.contract()) {
            let places = 4 + declarer as usize - reached as usize;
            auction.turns.iter_mut().for_each(|turn| turn.seat = turn.seat.after(places));
        }
        let reached = auction.contract();
        let contract = contract.map_or_else(|| draft::outcome(&auction, true).map(|reached| reached.0), Ok)?;
        let declarer = declarer.or(reached.map(|reached| reached.1)).ok_or(Fault::NoDeclarer)?;
        if !auction.turns.is_empty() && reached != Some((contract, declarer)) {
            return Err(Fault::OtherContract(contract, declarer));
        }

        let mut draft = Draft::new(hands, (contract, declarer), words::vulnerability(&vulnerable)?, auction);
        words::cards(&play)?.into_iter().try_for_each(|card| draft.play(card))?;
        Ok(draft.board)
    }
}

fn given(part: &str) -> Option<&str> {
    Some(part.trim()).filter(|part| !part.is_empty())
}
