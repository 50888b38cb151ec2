//! Depth-first proof-number search, on a stack of its own so that no length of line can overflow the thread's.

use std::ops::ControlFlow;

use super::children::Surroundings;
use super::frame::{Child, Frame};
use super::frontier;
use super::futile::{self, Interposition};
use super::held::Held;
use super::method::{Frontier, Method};
use super::path::{Dependency, Key, Path};
use super::sharing::Sharing;
use super::table::{Found, Table};
use super::tuning::{MAX_DEPTH, POLL_INTERVAL};
use super::value::{INFINITE, UNBOUNDED, Value, less};
use crate::shogi::{Color, Kind, Position, Square};

/// Counts nodes and asks the caller whether to go on.
pub(super) struct Budget<'a> {
    pub nodes: u64,
    pub limit: u64,
    pub stopped: bool,
    pub poll: &'a mut dyn FnMut(u64) -> ControlFlow<()>,
}

impl Budget<'_> {
    #[inline(always)]
    pub fn count(&mut self) {
        self.nodes += 1;
        if self.nodes.is_multiple_of(POLL_INTERVAL) {
            self.ask();
        }
    }

    pub fn ask(&mut self) {
        self.stopped = self.stopped || (self.poll)(self.nodes).is_break();
    }

    pub fn is_spent(&self) -> bool {
        self.stopped || self.nodes >= self.limit
    }
}

/// What lasts from one search to the next.
pub(super) struct Search {
    pub table: Table,
    pub method: Method,
    pub path: Path,
    pub attacker: Color,
    /// Keeps apart the problems in which one board and one attacker's hand are different positions.
    pub salt: u64,
    /// As in [`Limits::variant`](super::Limits::variant).
    pub variant: u16,
    /// Whether [futile interpositions](super::futile) add nothing to a length. That holds for all of the table.
    pub skips_futile: bool,
    pub sharing: Option<Sharing>,
    pub frames: Vec<Frame>,
    /// The children of every frame. The root's stay behind when a search ends.
    pub children: Vec<Child>,
}

impl Search {
    pub fn new(table: Table, method: Method) -> Search {
        Search {
            table,
            method,
            path: Path::new(),
            attacker: Color::Black,
            salt: 0,
            variant: 0,
            skips_futile: false,
            sharing: None,
            frames: vec![],
            children: vec![],
        }
    }

    /// Turns to the problem with this root, with an empty path.
    pub fn set_root(&mut self, root: &Position) {
        let on_board = Square::all().filter_map(|square| root.kind_at(square)).filter(|&kind| kind != Kind::King);
        let pieces = on_board.fold(Held::pool(root).0, |sum, kind| sum + Held::one(kind).0);
        self.attacker = root.turn();
        self.salt = (u64::from(pieces) << 1 | self.attacker.index() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.path.clear();
    }

    pub fn key(&self, position: &Position) -> Key {
        Key { board: position.board_key() ^ self.salt, hand: Held::of(position, self.attacker) }
    }

    /// The children of the last search's root, if it was open.
    pub fn root_children(&self) -> &[Child] {
        &self.children
    }

    /// The verdict that the table holds for the position that follows the path.
    pub fn recall(&self, position: &Position, plies: u16) -> Option<Value> {
        match self.table.find(self.key(position), plies, &self.path) {
            Found::Verdict(value) => Some(value),
            Found::Open { .. } => None,
        }
    }

    /// Searches the position that follows the path for a mate within `plies`, until it knows or the budget is spent.
    pub fn run(&mut self, position: &Position, plies: u16, budget: &mut Budget) -> Value {
        let key = self.key(position);
        self.children.clear();
        if let Some(value) = self.path.repetition(key).map(|dependency| Value::no_mate(key.hand, UNBOUNDED, dependency))
        {
            return value;
        } else if let Some(value) = self.recall(position, plies) {
            return value;
        }
        let attacking = position.turn() == self.attacker;
        let thresholds = (INFINITE, INFINITE);
        let entered = budget.nodes;
        self.frames.push(Frame {
            position: *position,
            key,
            attacking,
            interposition: None,
            plies,
            thresholds,
            forced: false,
            first: 0,
            current: 0,
            entered,
        });
        let mut settled = self.enter(false, true, budget);
        loop {
            let (value, effort) = match settled {
                Some(value) => (value, 0),
                None => match self.step(budget) {
                    ControlFlow::Break(value) => (value, budget.nodes - self.frames[self.frames.len() - 1].entered),
                    ControlFlow::Continue(child) => {
                        settled = self.enter(child.known, child.searched, budget);
                        continue;
                    }
                },
            };
            settled = None;
            if self.leave(&value, effort, budget).is_break() {
                // A teammate's verdict on the root ends the search with the root still open.
                return self.recall(position, plies).filter(|_| value.is_open() && self.has_heard()).unwrap_or(value);
            }
        }
    }

    /// Looks at the new top frame: either the fixed-depth search gives a value to leave with, or it gets its children.
    #[inline(always)]
    fn enter(&mut self, known: bool, searched: bool, budget: &mut Budget) -> Option<Value> {
        budget.count();
        let has_heard = self.has_heard();
        let top = self.frames.len() - 1;
        let frame = &mut self.frames[top];
        frame.forced &= searched;
        if self.path.next_depth() >= MAX_DEPTH {
            return Some(Value::no_mate(frame.key.hand, UNBOUNDED, Dependency::HORIZON));
        }
        // Since its parent looked, a teammate may have settled it.
        if has_heard && let Found::Verdict(value) = self.table.find(frame.key, frame.plies, &self.path) {
            return Some(value);
        }
        let position = &frame.position;
        let method = &self.method;
        let mut surroundings = Surroundings::default();
        let is_plain_attack = frame.attacking && frame.interposition.is_none();
        if is_plain_attack && !known && matches!(method.frontier, Frontier::A1 | Frontier::A3) {
            let at_frontier = surroundings.king_zone(position).and_then(|zone| match method.frontier {
                Frontier::A3 if frame.plies >= 3 => frontier::three_plies(method, position, zone, frame.key.hand),
                _ => Some(frontier::one_ply(method, position, zone)),
            });
            if let Some(value) = at_frontier
                .filter(|value| value.is_mate() || value.pn >= frame.thresholds.0 || value.dn >= frame.thresholds.1)
            {
                return Some(value);
            }
        }
        self.path.push(frame.key);
        self.expand(surroundings);
        None
    }

    /// Either ends the top frame with its value, or pushes a frame for its best child.
    #[inline(always)]
    fn step(&mut self, budget: &Budget) -> ControlFlow<Value, Child> {
        let top = self.frames.len() - 1;
        let frame = &mut self.frames[top];
        let children = &self.children[frame.first..];
        let tally = frame.tally(&self.method, children);
        let forced = std::mem::take(&mut frame.forced);
        let within = tally.own < frame.thresholds.0 && tally.other < frame.thresholds.1;
        if tally.own == 0 || tally.other == 0 || !(within || forced) || budget.is_spent() {
            self.path.pop();
            return ControlFlow::Break(frame.conclude(&self.method, &tally, children, self.path.next_depth()));
        }
        let child = children[tally.best];
        frame.current = frame.first + tally.best;
        let next = Frame {
            position: frame.position,
            key: child.key,
            attacking: !frame.attacking,
            interposition: (child.length == 0 && !frame.attacking)
                .then(|| Interposition::of(&frame.position, child.m))
                .flatten(),
            plies: less(frame.plies, child.length),
            thresholds: frame.thresholds_for(&self.method, &tally, &child),
            forced,
            first: self.children.len(),
            current: 0,
            entered: budget.nodes,
        };
        let is_free_capture = child.length == 0 && frame.attacking;
        self.frames.push(next);
        let position = &mut self.frames[top + 1].position;
        if is_free_capture {
            *position = futile::after_free_capture(position, child.m);
        } else {
            position.apply(child.m);
        }
        ControlFlow::Continue(child)
    }

    /// Pops the top frame and gives its value to the table and to its parent. Breaks if it was the root.
    #[inline(always)]
    fn leave(&mut self, value: &Value, effort: u64, budget: &mut Budget) -> ControlFlow<()> {
        let top = self.frames.len() - 1;
        let Frame { key, plies, first, .. } = self.frames[top];
        self.frames.truncate(top);
        if self.table.is_crowded() {
            self.table.make_room(&mut || budget.ask());
        }
        let total_effort = self.table.store(key, plies, value, effort, &self.path);
        if self.sharing.is_some() {
            self.share(key, value, total_effort, budget.nodes);
        }
        let Some(parent) = self.frames.last() else { return ControlFlow::Break(()) };
        self.children.truncate(first);
        let index = parent.current;
        let child = &mut self.children[index];
        child.value = *value;
        child.known = true;
        child.searched = child.searched || effort > 0;
        self.wake_after(index);
        ControlFlow::Continue(())
    }
}
