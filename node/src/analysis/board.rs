//! The orders that an analysis has posted.

use std::collections::BTreeMap;

use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::{Budget, MoveSet, SearchTask, Task};

use super::findings::encode_game;
use crate::master::{Order, OrderId};

/// A search to post.
pub struct Posting<'a> {
    /// The whole game, up to the position to search.
    pub game: &'a Game,
    /// The part of it that lies below the root.
    pub path: &'a [Move],
    pub moves: Vec<Move>,
    pub lines: u8,
    pub budget: Budget,
    pub follows: Option<OrderId>,
    pub movable: bool,
}

/// A part of the tree that one order searches: every move after `path` but those `excluded`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scope {
    pub path: Vec<Move>,
    pub excluded: Vec<Move>,
}

struct Posted {
    order: Order,
    scope: Scope,
    is_finished: bool,
}

#[derive(Default)]
pub struct Board {
    posted: BTreeMap<OrderId, Posted>,
    count: u64,
}

impl Board {
    pub fn post(&mut self, posting: Posting) -> OrderId {
        let Posting { game, path, moves, lines, budget, follows, movable } = posting;
        let mut excluded = game.position().legal_moves();
        excluded.retain(|m| !moves.contains(m));
        let codes = |moves: &[Move]| moves.iter().map(|m| m.code()).collect();
        let set =
            if moves.len() < excluded.len() { MoveSet::Only(codes(&moves)) } else { MoveSet::Except(codes(&excluded)) };
        let scope = match moves[..] {
            [only] if !excluded.is_empty() => Scope { path: [path, &[only]].concat(), excluded: Vec::new() },
            _ => Scope { path: path.to_vec(), excluded },
        };

        let (start, history) = encode_game(game);
        let task = Task::Search(SearchTask { start, history, moves: set, lines, budget });
        self.count += 1;
        let order = Order { id: OrderId(self.count), task, rank: path.len(), follows, movable };
        self.posted.insert(order.id, Posted { order, scope, is_finished: false });
        OrderId(self.count)
    }

    pub fn withdraw(&mut self, id: OrderId) {
        self.posted.remove(&id);
    }

    pub fn finish(&mut self, id: OrderId) {
        self.posted.entry(id).and_modify(|posted| posted.is_finished = true);
    }

    pub fn is_finished(&self, id: OrderId) -> bool {
        self.posted.get(&id).is_none_or(|posted| posted.is_finished)
    }

    pub fn task(&self, id: OrderId) -> Option<&SearchTask> {
        match &self.posted.get(&id)?.order.task {
            Task::Search(task) => Some(task),
            _ => None,
        }
    }

    pub fn unfinished(&self) -> impl Iterator<Item = &Order> {
        self.posted.values().filter(|posted| !posted.is_finished).map(|posted| &posted.order)
    }

    /// The leaves of the tree as it stands.
    pub fn scopes(&self) -> impl Iterator<Item = (OrderId, &Scope)> {
        self.posted.iter().map(|(&id, posted)| (id, &posted.scope))
    }
}
