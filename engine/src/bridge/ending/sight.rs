//! Which hidden cards the player tells apart.
//!
//! A strategy that depends on whether an opponent followed with the four or the five of touching cards gains next to
//! nothing, as he may play either, but there are exponentially many of them. So touching cards look alike.

use std::collections::HashSet;

use crate::bridge::card::{Card, Cards};
use crate::bridge::{Problem, View};

/// The runs of hidden cards that look alike during one trick.
pub(super) struct Sight(Vec<Cards>);

impl Sight {
    pub fn new(position: &Problem, hidden: Cards, marked: Cards) -> Self {
        Self((hidden - marked).runs(position.live()).chain((hidden & marked).iter().map(Cards::from)).collect())
    }

    /// What a hidden card looks like; `None` for one that was in sight all along.
    pub fn look(&self, card: Card) -> Option<Card> {
        self.0.iter().find(|run| run.has(card))?.first()
    }

    /// Renames what is left of each run to its top cards, so that worlds that differ only in spent cards become one.
    pub fn forget(&self, position: &mut Problem) {
        let live = position.live();
        for &run in self.0.iter().filter(|&&run| run & live != run) {
            for hand in &mut position.hands {
                let renamed = (run & live).iter().zip(run.iter()).filter(|&(old, _)| hand.has(old)).map(|(_, new)| new);
                *hand = (*hand - run) | renamed.collect::<Cards>();
            }
        }
    }
}

/// The hidden cards that the constraints tell from the small cards of their suit, such as honours when points are
/// known.
pub(super) fn marked(view: &View, worlds: &[Problem]) -> Cards {
    let all: HashSet<&Problem> = worlds.iter().collect();
    let is_marked = |&card: &Card| {
        let both: Cards = view.unseen().in_suit(card.suit()).last().into_iter().chain([card]).collect();
        let swap = |hand: Cards| if (hand & both).len() == 1 { (hand - both) | (both - hand) } else { hand };
        both.len() == 2 && worlds.iter().any(|world| !all.contains(&Problem { hands: world.hands.map(swap), ..*world }))
    };
    view.unseen().iter().filter(is_marked).collect()
}
