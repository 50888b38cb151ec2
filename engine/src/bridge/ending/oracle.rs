//! A small double-dummy solver for endings.
//!
//! The search asks about a great many tiny, similar positions. pons-dds would rebuild its tables for each, and could
//! not be stopped; this keeps one table for them all.

use std::collections::HashMap;

use arrayvec::ArrayVec;

use super::budget::Budget;
use crate::bridge::card::{Card, Suit};
use crate::bridge::{Problem, Skipped};

/// Serves one strain and one side.
pub(super) struct Oracle {
    side: usize,
    /// The least and the most tricks, at the start of a trick.
    bounds: HashMap<u128, (u8, u8)>,
}

impl Oracle {
    pub fn new(side: usize) -> Self {
        Self { side, bounds: HashMap::new() }
    }

    /// How many of the tricks left the side takes once `card` is played, counting no further than `enough`.
    pub fn tricks(&mut self, position: &Problem, card: Card, enough: u8, budget: &mut Budget) -> Result<u8, Skipped> {
        let mut tricks = enough.min(position.tricks_left());
        while tricks > 0 && !self.takes_after(position, card, tricks, budget)? {
            tricks -= 1;
        }
        Ok(tricks)
    }

    fn takes_after(&mut self, position: &Problem, card: Card, need: u8, budget: &mut Budget) -> Result<bool, Skipped> {
        let (next, winner) = position.after(card);
        self.takes(&next, need - u8::from(winner.is_some_and(|winner| winner.side() == self.side)), budget)
    }

    fn takes(&mut self, position: &Problem, need: u8, budget: &mut Budget) -> Result<bool, Skipped> {
        let left = position.tricks_left();
        if need == 0 || need > left {
            return Ok(need == 0);
        }
        budget.spend(1)?;
        let key = (position.trick.cards().is_empty() && left > 1).then(|| key(position));
        let (least, most) = key.and_then(|key| self.bounds.get(&key).copied()).unwrap_or((0, left));
        if need <= least || need > most {
            return Ok(need <= least);
        }
        let ours = position.trick.turn().side() == self.side;
        let mut takes = !ours;
        for card in ordered(position) {
            if self.takes_after(position, card, need, budget)? == ours {
                takes = ours;
                break;
            }
        }
        if let Some(key) = key {
            self.bounds.insert(key, if takes { (need, most) } else { (least, need - 1) });
        }
        Ok(takes)
    }
}

/// The owners of each suit's cards from the top down, so that positions that differ only in spent ranks are one.
fn key(position: &Problem) -> u128 {
    let [_, east, south, west] = position.hands;
    let live = position.live();
    let odd = east | west;
    let high = south | west;
    Suit::ALL.into_iter().fold(position.trick.leader as u128, |key, suit| {
        let cards = live.in_suit(suit);
        let owners =
            cards.iter().fold(0, |all, card| all << 2 | u32::from(high.has(card)) << 1 | u32::from(odd.has(card)));
        (key << (2 * cards.len()) | u128::from(owners)) << 4 | u128::from(cards.len())
    })
}

/// Winners first on lead; otherwise the cheapest card that takes the trick from the opponents, then the cheapest.
fn ordered(position: &Problem) -> ArrayVec<Card, 13> {
    let trick = &position.trick;
    let live = position.live();
    let mut cards: ArrayVec<Card, 13> = position.choices().filter_map(|run| run.first()).collect();
    let above = |card: Card| (live.holding(card.suit()) & (card.bit() - 1)).count_ones() as i32;
    match trick.best() {
        None => cards.sort_unstable_by_key(|&card| above(card)),
        Some((winning, best)) => {
            let contested = winning.side() != trick.turn().side();
            cards.sort_unstable_by_key(|&card| (card.beats(best, trick.trumps) != contested, -above(card)));
        }
    }
    cards
}
