//! How likely each position of a book is in good play, and how much of the book rests on it.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use yomiai_engine::search::Score;
use yomiai_engine::shogi::Color;

use super::graph::{Book, Edge, NodeId};

/// A move that is worse by this many centipawns is e times less likely.
const TEMPERATURE: f32 = 40.0;
/// No move is certain, or a book would follow one forced line for ever.
const MOST_LIKELY: f32 = 0.97;
/// A position that so much of the book rests on is on a main line, and so are all that the best moves lead to from it.
const MAIN_LINE_SHARE: f32 = 0.05;

#[derive(Clone, Copy, Default)]
pub(super) struct Standing {
    /// The chance that a game reaches it.
    pub reach: f32,
    /// The same, with each move as likely as it was before or after its score was backed up. A false result that keeps play away
    /// from itself has little reach, but keeps its support.
    pub support: f32,
    pub is_on_main_line: bool,
}

/// Something with a weight, by which alone it is ordered.
pub(super) struct Weighted<T>(pub f32, pub T);

impl<T> Ord for Weighted<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl<T> PartialOrd for Weighted<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Weighted<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Weighted<T> {}

/// The heaviest items, found without holding the rest.
pub(super) fn heaviest<T>(items: impl Iterator<Item = Weighted<T>>, most: usize) -> BinaryHeap<Weighted<T>> {
    let mut kept = BinaryHeap::new();
    for item in items {
        if kept.len() < most {
            kept.push(Reverse(item));
        } else if let Some(mut lightest) = kept.peek_mut().filter(|lightest| lightest.0 < item) {
            *lightest = Reverse(item);
        }
    }
    kept.into_iter().map(|Reverse(item)| item).collect()
}

/// Each move with the chance that it is played. The owner of a repertoire plays only the first of the best.
fn chances(edges: &[Edge], is_owners_turn: bool, score: impl Fn(&Edge) -> Score) -> impl Iterator<Item = (&Edge, f32)> {
    let best = edges.iter().rev().map(|edge| (score(edge), edge.m)).max_by_key(|&(score, _)| score);
    let weight = move |edge: &Edge| match best {
        Some((_, m)) if is_owners_turn => f32::from(edge.m == m),
        Some((best, _)) => ((f32::from(score(edge).code()) - f32::from(best.code())) / TEMPERATURE).exp(),
        None => 0.0,
    };
    let total: f32 = edges.iter().map(&weight).sum();
    edges.iter().map(move |edge| (edge, MOST_LIKELY * weight(edge) / total))
}

impl Book {
    /// `side` owns the repertoire.
    pub(super) fn chances(&self, id: NodeId, side: Option<Color>) -> impl Iterator<Item = (&Edge, f32)> {
        let edges = if self.is_void(id) { &[] } else { self.edges(id) };
        chances(edges, side == Some(self.node(id).turn), move |edge| self.score(id, edge))
    }

    /// For each node. Every root begins `share` of the games, and `order` is that of [`Book::children_first`].
    pub(super) fn standings(
        &self,
        order: &[NodeId],
        roots: &[NodeId],
        share: f32,
        side: Option<Color>,
    ) -> Vec<Standing> {
        let mut standings = vec![Standing::default(); self.len()];
        for root in roots {
            standings[root.index()] = Standing { reach: share, support: share, is_on_main_line: false };
        }
        let mut is_done = vec![false; self.len()];
        for &id in order.iter().rev() {
            is_done[id.index()] = true;
            let standing = &mut standings[id.index()];
            standing.is_on_main_line |= standing.support >= MAIN_LINE_SHARE;
            let Standing { reach, support, is_on_main_line } = *standing;
            let best = is_on_main_line.then(|| self.best_edge(id)).flatten().map(|edge| edge.m);
            let at_first = chances(self.edges(id), side == Some(self.node(id).turn), |edge| edge.score);
            for ((edge, chance), (_, first_chance)) in self.chances(id, side).zip(at_first) {
                // Play that comes back to a position is not counted again.
                let Some(child) = edge.child().filter(|child| !is_done[child.index()]) else { continue };
                let standing = &mut standings[child.index()];
                standing.reach += reach * chance;
                standing.support = (standing.support + support * chance.max(first_chance)).min(1.0);
                standing.is_on_main_line |= best == Some(edge.m);
            }
        }
        standings
    }
}
