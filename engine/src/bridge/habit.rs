//! The choice among cards whose figures are level.
//!
//! Double dummy, taking a guess now ties with putting it off, though only the second lets the player learn more first.

use super::card::{Card, Cards, TEN};
use super::view::View;

/// One card of each run of equals, with the run's place among the choices, the most natural first: on lead a winner
/// that nobody can ruff, and otherwise the cheapest card.
pub(super) fn preferences(view: &View) -> Vec<(usize, Card)> {
    let turn = view.turn();
    let trick = view.progress.trick;
    let on_lead = trick.cards().is_empty();
    let theirs = view.unseen() | view.unplayed(turn.after(1)) | view.unplayed(turn.after(3));
    let is_winner = |card: Card| on_lead && !theirs.iter().any(|other| other.beats(card, trick.trumps));
    // The top of a sequence of honours is led; any other run is played from the bottom.
    let pick = |run: Cards| run.first().filter(|top| on_lead && top.bit() <= TEN).or(run.last());
    let mut cards: Vec<_> = view.choices().filter_map(pick).enumerate().collect();
    cards.sort_by_key(|&(_, card)| if is_winner(card) { (0, card.depth()) } else { (1, 12 - card.depth()) });
    cards
}
