//! A mate's length and main line by the conventions of tsume shogi.
//!
//! The attacker mates as soon as it can, the defender holds out as long as it can, and [futile interpositions](super::futile) do not
//! count. Among equal lines the defender leaves the attacker nothing in hand if it can, and the attacker keeps a piece if it can.
//!
//! The table has an upper bound on each position's length. Those along the line are lowered, from its end backwards and with ever more
//! nodes for each, until the root's is proved or the nodes run out.

use std::collections::HashMap;

use super::futile::{Interposition, after_free_capture};
use super::held::Held;
use super::path::Dependency;
use super::search::{Budget, Search};
use super::value::{UNBOUNDED, Value};
use super::{MainLine, Node};
use crate::shogi::movegen::MoveList;
use crate::shogi::{Move, Position};

/// The nodes for one attempt at a shorter mate, at first. They grow by this factor once no attempt succeeds.
const FIRST_ALLOWANCE: u64 = 500;
const ALLOWANCE_GROWTH: u64 = 3;
/// Of all nodes, one in this many is kept for choosing among equal lines.
const NODES_PER_CHOOSING_NODE: u64 = 4;

/// Each round of passing lengths on follows one line.
const SETTLING_ROUNDS: usize = 500;

type Identity = (u64, u32);
/// Whether the attacker's hand ends empty, and the move with the length after it.
type Choice = (bool, Option<(Move, u16)>);

/// A reply, with the least lengths that are known from before it.
struct Reply {
    m: Move,
    /// If it counts.
    length: u16,
    /// If it is futile, with the position after the free capture.
    futile: Option<(u16, Position)>,
}

impl Reply {
    fn value(&self) -> u16 {
        self.futile.map_or(self.length, |(length, _)| length.min(self.length))
    }
}

/// A position whose equal moves are being compared.
struct Fork {
    position: Position,
    length: u16,
    /// With the length after each. The last is the one in hand.
    options: Vec<(Move, u16)>,
    first: Option<Move>,
}

struct Refiner<'a, 'b> {
    search: &'a mut Search,
    budget: &'a mut Budget<'b>,
    allowance: u64,
    /// The largest allowance that did not settle whether a position is mate within so many plies.
    undecided: HashMap<(Identity, u16), u64>,
}

fn checks(position: &Position) -> MoveList {
    let mut checks = MoveList::new();
    position.generate_checks(&mut checks);
    checks
}

/// The free captures after a reply, each with the position that it leaves.
fn free_captures(position: &Position, reply: Move) -> Vec<(Move, Position)> {
    let Some(interposition) = Interposition::of(position, reply) else { return Vec::new() };
    let after = position.after(reply);
    let captures = checks(&after).into_iter().filter(|&check| interposition.is_taken_by(check));
    captures.map(|capture| (capture, after_free_capture(&after, capture))).collect()
}

impl Refiner<'_, '_> {
    fn identity(&self, position: &Position) -> Identity {
        let key = self.search.key(position);
        (key.board, key.hand.0)
    }

    fn is_attackers(&self, position: &Position) -> bool {
        position.turn() == self.search.attacker
    }

    /// Whether there is a mate within `plies`, as far as one allowance shows.
    fn attempt(&mut self, position: &Position, plies: u16) -> Option<Value> {
        let question = (self.identity(position), plies);
        if let known @ Some(_) = self.search.recall(position, plies) {
            return known;
        } else if self.undecided.get(&question).is_some_and(|&spent| spent >= self.allowance) {
            return None;
        }
        let limit = self.budget.limit;
        self.budget.limit = limit.min(self.budget.nodes.saturating_add(self.allowance));
        let value = self.search.run(position, plies, self.budget);
        self.budget.limit = limit;
        if value.is_open() {
            self.undecided.insert(question, self.allowance);
        }
        Some(value).filter(|value| !value.is_open())
    }

    /// The shortest mate that the table has of a position that is known to be one. If it has lost that, it is found again.
    fn known(&mut self, position: &Position) -> Option<Value> {
        let limit = std::mem::replace(&mut self.budget.limit, u64::MAX);
        let value = self.search.run(position, UNBOUNDED, self.budget);
        self.budget.limit = limit;
        Some(value).filter(Value::is_mate)
    }

    /// Lowers the length of a mate for as long as that succeeds, but not once it is `enough`.
    fn shortened(&mut self, position: &Position, mut length: u16, enough: u16) -> u16 {
        while length > enough.max(1)
            && let Some(shorter) = self.attempt(position, length - 2).filter(Value::is_mate)
        {
            length = shorter.plies;
        }
        length
    }

    /// The replies in a position that is mate within `length`. `may_search` looks for shorter mates after those that take all of it.
    fn replies(&mut self, position: &Position, length: u16, may_search: bool) -> Option<Vec<Reply>> {
        let mut replies = Vec::new();
        for m in position.legal_moves() {
            let mut futile: Option<(u16, Position)> = None;
            for (_, after) in free_captures(position, m) {
                let mate = self.search.recall(&after, length).or_else(|| self.attempt(&after, length));
                let Some(mate) = mate.filter(Value::is_mate) else { continue };
                let enough = if may_search { length.saturating_sub(2) } else { UNBOUNDED };
                let plies = self.shortened(&after, mate.plies, enough);
                futile = futile.filter(|&(best, _)| best <= plies).or(Some((plies, after)));
            }
            if futile.is_some_and(|(plies, _)| plies < length || length == 0) {
                replies.push(Reply { m, length: UNBOUNDED, futile });
                continue;
            }
            let after = position.after(m);
            let known = self.known(&after)?.plies;
            let enough = length.saturating_sub(if may_search { 3 } else { 1 });
            replies.push(Reply { m, length: self.shortened(&after, known, enough) + 1, futile });
        }
        Some(replies)
    }

    /// The positions along the line that the table now has for the longest.
    fn longest_line(&mut self, root: &Position) -> Option<Vec<Position>> {
        let mut line = Vec::new();
        let mut position = *root;
        let mut left = UNBOUNDED;
        while let mate = self.known(&position)?
            && mate.plies > 1
            && mate.plies < left
        {
            line.push(position);
            left = mate.plies;
            position = position.play(mate.check?).ok()?;
            loop {
                line.push(position);
                let replies = self.replies(&position, left - 1, false)?;
                let longest = replies.into_iter().max_by_key(|reply| (reply.value(), reply.length == reply.value()));
                match longest.filter(|reply| reply.value() > 0) {
                    None => return Some(line),
                    Some(Reply { length, futile: Some((plies, after)), .. }) if plies < length => position = after,
                    Some(reply) => break position = position.after(reply.m),
                }
            }
        }
        Some(line)
    }

    /// Gives a position the length that follows from those after it, and says whether that is less than it had.
    fn back_up(&mut self, position: &Position) -> Option<bool> {
        let known = self.known(position)?.plies;
        let (length, check) = if self.is_attackers(position) {
            let through = |check| {
                let mate = self.search.recall(&position.after(check), UNBOUNDED).filter(Value::is_mate)?;
                Some((mate.plies + 1, Some(check)))
            };
            checks(position).into_iter().filter_map(through).min().unwrap_or((known, None))
        } else {
            (self.replies(position, known, false)?.iter().map(Reply::value).max().unwrap_or(0), None)
        };
        if length < known {
            let key = self.search.key(position);
            self.search.table.store(key, UNBOUNDED, &Value::mate(key.hand, length, check), 1, &self.search.path);
        }
        Some(length < known)
    }

    /// Passes the lengths that have been lowered on to the root, and gives the root's.
    fn settle(&mut self, root: &Position) -> Option<u16> {
        for _ in 0..SETTLING_ROUNDS {
            let mut has_improved = false;
            for position in self.longest_line(root)?.iter().rev() {
                has_improved |= self.back_up(position)?;
            }
            self.budget.ask();
            if !has_improved || self.budget.stopped {
                break;
            }
        }
        Some(self.known(root)?.plies)
    }

    /// Whether the root's length is proved, once it is or the nodes have run out.
    fn refine(&mut self, root: &Position) -> Option<bool> {
        loop {
            let mut has_improved = false;
            let line = self.longest_line(root)?;
            for position in line.iter().rev().filter(|position| position.turn() == root.turn()) {
                let length = self.known(position)?.plies;
                has_improved |= self.shortened(position, length, 1) < length;
            }
            let length = self.known(root)?.plies;
            let is_refuted = |value: Value| value.is_no_mate() && value.dependency == Dependency::NONE;
            if length == 1 || self.search.recall(root, length - 2).is_some_and(is_refuted) {
                return Some(true);
            } else if self.budget.is_spent() || self.allowance == u64::MAX {
                return Some(false);
            } else if !has_improved {
                self.allowance = self.allowance.saturating_mul(ALLOWANCE_GROWTH);
            }
        }
    }

    /// The moves that keep to the best length, each with the length after it. The likeliest is the last.
    fn options(&mut self, position: &Position, length: u16) -> Option<Vec<(Move, u16)>> {
        let mut options = Vec::new();
        if self.is_attackers(position) {
            let mate = self.known(position).filter(|mate| mate.plies > 0 && length > 0)?;
            let length = length.min(mate.plies);
            for check in checks(position).into_iter().filter(|&check| Some(check) != mate.check) {
                let other = self.attempt(&position.after(check), length - 1).filter(Value::is_mate);
                options.extend(other.map(|other| (check, other.plies)));
            }
            options.extend(mate.check.filter(|_| mate.plies <= length).map(|check| (check, length - 1)));
            let least = options.iter().map(|&(_, plies)| plies).min()?;
            options.retain(|&(_, plies)| plies == least);
            return Some(options);
        }
        let replies = self.replies(position, length, true)?;
        let longest = replies.iter().map(Reply::value).max().unwrap_or(0);
        let holding = || replies.iter().rev().filter(|reply| longest > 0 && reply.value() == longest);
        options.extend(holding().filter(|reply| reply.length == longest).map(|reply| (reply.m, longest - 1)));
        if options.is_empty()
            && let Some(reply) = holding().next()
        {
            // An interposition that holds out longer than any other reply has changed something, and is not futile after all.
            let after = position.after(reply.m);
            let known = self.known(&after)?.plies;
            options.push((reply.m, self.shortened(&after, known, 1)));
        }
        Some(options)
    }

    /// Chooses among equal lines by minimax, in which the defender wants the attacker's hand empty at the end.
    fn choose(&mut self, root: &Position, length: u16) -> Option<Vec<Move>> {
        let mut chosen: HashMap<(Identity, u16), Choice> = HashMap::new();
        let mut stack: Vec<Fork> = Vec::new();
        let mut next = Some((*root, length));
        loop {
            if let Some((position, length)) =
                next.take().filter(|(position, length)| !chosen.contains_key(&(self.identity(position), *length)))
            {
                let options = self.options(&position, length)?;
                let ends_empty = Held::of(&position, self.search.attacker) == Held::NOTHING;
                // Until it has been worked out, a return to it ends the line.
                chosen.insert((self.identity(&position), length), (ends_empty && options.is_empty(), None));
                if !options.is_empty() {
                    stack.push(Fork { position, length, options, first: None });
                }
            }
            let Some(Fork { position, length, options, first }) = stack.last_mut() else { break };
            let (m, left) = *options.last()?;
            let after = position.play(m).ok()?;
            let Some(&(ends_empty, _)) = chosen.get(&(self.identity(&after), left)) else {
                next = Some((after, left));
                continue;
            };
            let first = *first.get_or_insert(m);
            let is_wanted = ends_empty != self.is_attackers(position);
            options.pop();
            if is_wanted || options.is_empty() || self.budget.is_spent() {
                let m = if is_wanted { m } else { first };
                chosen.insert((self.identity(position), *length), (ends_empty, Some((m, left))));
                stack.pop();
            }
        }
        let mut line = Vec::new();
        let mut position = *root;
        let mut left = length;
        while let Some((m, after)) = chosen.remove(&(self.identity(&position), left))?.1 {
            line.push(m);
            position = position.after(m);
            left = after;
        }
        Some(line)
    }

    /// Futile interpositions and their captures, from the end of a main line until there is no move.
    fn tail(&mut self, mut position: Position) -> Option<Vec<Move>> {
        let mut tail = Vec::new();
        while let Some(reply) = position.legal_moves().into_iter().next() {
            let mut captures = free_captures(&position, reply).into_iter();
            let limit = std::mem::replace(&mut self.budget.limit, u64::MAX);
            let (capture, _) = captures.find(|(_, after)| self.search.run(after, 0, self.budget).is_mate())?;
            self.budget.limit = limit;
            tail.extend([reply, capture]);
            position = position.after(reply).after(capture);
        }
        Some(tail)
    }
}

impl Search {
    /// `None` if the root is no mate, or the search was stopped.
    pub fn main_line(&mut self, root: &Position, budget: &mut Budget) -> Option<MainLine> {
        if !std::mem::replace(&mut self.skips_futile, true) {
            self.table.forget_bounds();
        }
        self.set_root(root);
        let limit = budget.limit;
        budget.limit -= limit / NODES_PER_CHOOSING_NODE;
        let mut refiner = Refiner { search: self, budget, allowance: FIRST_ALLOWANCE, undecided: HashMap::new() };
        let is_least = refiner.refine(root)?;
        refiner.budget.limit = limit;
        let mut length = refiner.known(root)?.plies;
        // What is left is shared among the moves of the line. A proved length is worth all of it.
        let share = limit.saturating_sub(refiner.budget.nodes) / u64::from(length);
        refiner.allowance = if is_least { share } else { share / NODES_PER_CHOOSING_NODE.pow(2) };
        let mut moves = refiner.choose(root, length)?;
        if !is_least {
            // Choosing has shortened some defences, so others may now be the longest. No more is searched.
            refiner.budget.limit = 0;
            length = refiner.settle(root)?;
            moves = refiner.choose(root, length)?;
        }
        let tail = refiner.tail(*Node::from(*root).after(&moves).ok()?.position())?;
        let is_proved = is_least && moves.len() == usize::from(length);
        MainLine::new(root, moves, tail, length.into(), is_proved)
    }
}
