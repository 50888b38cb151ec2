//! A board being put together, with the checks that all formats share.

use super::Fault;
use super::words::Spoken;
use crate::bridge::auction::{Auction, Call};
use crate::bridge::board::{Board, Hands};
use crate::bridge::card::{Card, Cards};
use crate::bridge::trick::Progress;
use crate::bridge::{Contract, Seat};

/// Checks the hands, and fills in the fourth if three are given.
pub(super) fn complete(mut deal: Hands) -> Result<Hands, Fault> {
    let mut dealt = Cards::NONE;
    for &hand in deal.iter().flatten() {
        if let Some(card) = (dealt & hand).first() {
            return Err(Fault::DealtTwice(card));
        }
        dealt |= hand;
    }
    for (seat, hand) in Seat::ALL.into_iter().zip(&mut deal) {
        match *hand {
            Some(cards) if cards.len() != 13 => return Err(Fault::HandSize(seat, cards.len())),
            None if dealt.len() == 39 => *hand = Some(Cards::PACK - dealt),
            _ => {}
        }
    }
    if dealt.is_empty() { Err(Fault::NoHands) } else { Ok(deal) }
}

pub(super) fn bid(auction: &mut Auction, dealer: Option<Seat>, calls: Vec<Spoken>) -> Result<(), Fault> {
    for spoken in calls {
        let dealer = dealer.ok_or(Fault::NoDealer)?;
        match spoken {
            Spoken::Call(call) => auction.push(dealer, call, false)?,
            Spoken::AllPass => (0..4).try_for_each(|_| auction.push(dealer, Call::Pass, false))?,
            Spoken::Alert => auction.turns.iter_mut().rev().take(1).for_each(|turn| turn.alerted = true),
        }
    }
    Ok(())
}

/// The contract that an auction reached. Once the play has begun, its last passes may go unwritten.
pub(super) fn outcome(auction: &Auction, play_began: bool) -> Result<(Contract, Seat), Fault> {
    match auction.contract() {
        Some(reached) if play_began || auction.is_over() => Ok(reached),
        None if auction.is_over() => Err(Fault::PassedOut),
        _ => Err(Fault::NoContract),
    }
}

/// A board that takes its play card by card.
pub(super) struct Draft {
    pub board: Board,
    pub progress: Progress,
}

impl Draft {
    pub fn new(hands: Hands, (contract, declarer): (Contract, Seat), vulnerable: [bool; 2], auction: Auction) -> Self {
        let vulnerable = vulnerable[declarer.side()];
        let board = Board { hands, contract, declarer, vulnerable, auction, play: Vec::new() };
        Self { board, progress: Progress::new(contract.bid.suit, declarer) }
    }

    pub fn play(&mut self, card: Card) -> Result<(), Fault> {
        let Self { board, progress } = self;
        let turn = progress.trick.turn();
        let trick = progress.won[0] + progress.won[1] + 1;
        if progress.gone().has(card) {
            return Err(Fault::PlayedTwice(card));
        }
        let owner = Seat::ALL.into_iter().find(|&seat| board.hands[seat as usize].is_some_and(|hand| hand.has(card)));
        match (owner, board.hands[turn as usize]) {
            (Some(owner), _) if owner != turn => return Err(Fault::OutOfTurn { card, owner, turn, trick }),
            (None, Some(_)) => return Err(Fault::NotHeld { card, turn, trick }),
            (_, Some(hand)) if !progress.trick.legal(hand - progress.gone()).has(card) => {
                let suit = progress.trick.suit_led().unwrap_or(card.suit());
                return Err(Fault::Revoke { card, turn, trick, suit });
            }
            _ if progress.voids[turn as usize].has(card) => return Err(Fault::EarlierRevoke { card, turn, trick }),
            _ => {}
        }
        progress.play(card);
        board.play.push(card);
        Ok(())
    }
}
