//! Listing the children of the search's top frame, and finding their first values.

use super::estimate::{self, Guess};
use super::frame::Child;
use super::frontier;
use super::held::Held;
use super::method::{Estimates, Frontier};
use super::order::{self, Order};
use super::path::{Debt, Key};
use super::search::Search;
use super::siege::Siege;
use super::table::Found;
use super::tuning::UNIT;
use super::value::{UNBOUNDED, Value, one_less};
use crate::shogi::{Color, Position};

/// What the estimates for all the children of a position share, worked out only if one of them needs it.
#[derive(Default)]
pub(super) struct Surroundings {
    siege: Option<Siege>,
    forces: Option<Guess>,
}

impl Surroundings {
    #[inline(always)]
    pub fn siege(&mut self, position: &Position) -> Option<&Siege> {
        if self.siege.is_none() {
            self.siege = Siege::new(position);
        }
        self.siege.as_ref()
    }

    #[inline(always)]
    fn forces(&mut self, position: &Position, attacker: Color) -> Guess {
        *self.forces.get_or_insert_with(|| Guess::of_forces(position, attacker))
    }
}

impl Search {
    /// Lists the children. It stops giving them values at the first that wins.
    pub fn expand(&mut self, mut surroundings: Surroundings) {
        let frame = &self.frames[self.frames.len() - 1];
        let (position, first, attacking) = (&frame.position, frame.first, frame.attacking);
        let mut moves = Order::new();
        if attacking {
            order::checks(position, &mut moves)
        } else {
            order::replies(position, &mut moves)
        }
        self.children.extend(moves.iter().map(|&(m, late)| {
            let hand = if attacking { frame.key.hand.after(position, m) } else { frame.key.hand };
            let key = Key { board: position.board_key_after(m) ^ self.salt, hand };
            let (value, waits) = (Value::open(UNIT, UNIT), late && self.method.late_moves);
            if !waits {
                self.table.prefetch(key.board);
            }
            Child { key, value, m, cost: 0, waits, known: false, searched: false }
        }));
        for index in first..self.children.len() {
            if self.children[index].waits && !self.wake(index) {
                continue;
            }
            self.assess(index, &mut surroundings);
            if self.children[index].value.for_side(attacking).0 == 0 {
                break;
            }
        }
    }

    /// Brings in the late children that waited for the failure of this one.
    #[inline(always)]
    pub fn wake_after(&mut self, mut index: usize) {
        while self.children.get(index + 1).is_some_and(|next| next.waits) && self.wake(index + 1) {
            index += 1;
            self.assess(index, &mut Surroundings::default());
        }
    }

    /// Ends the wait of a late child if the child before it has failed.
    ///
    /// Unpromoted, a piece attacks less, which can only help to get round the ban on pawn-drop mate. So a declined
    /// promotion is tried as soon as that ban comes up after the promotion, and fails with it if it never does.
    #[inline(always)]
    fn wake(&mut self, index: usize) -> bool {
        let attacking = self.frames[self.frames.len() - 1].attacking;
        let before = self.children[index - 1].value;
        let child = &mut self.children[index];
        child.waits = if attacking { !before.is_no_mate() && !before.delicate } else { !before.is_mate() };
        if attacking && before.is_no_mate() && !before.delicate && before.debt == Debt::NONE {
            child.value = before;
        }
        !child.waits
    }

    /// Gives an open child its value: from the path, the table, or an estimate.
    #[inline(always)]
    fn assess(&mut self, index: usize, surroundings: &mut Surroundings) {
        let top = self.frames.len() - 1;
        let (frame, child, method) = (&mut self.frames[top], &mut self.children[index], &self.method);
        let (position, plies, m) = (&frame.position, one_less(frame.plies), child.m);
        if !child.value.is_open() {
            return;
        } else if let Some(debt) = self.path.repetition(child.key) {
            return child.value = Value::no_mate(child.key.hand, UNBOUNDED, debt);
        } else if plies == 0 && !frame.attacking {
            return child.value = Value::no_mate(Held::pool(position), 0, Debt::NONE);
        }
        let (pn, dn) = match self.table.find(child.key, plies, &self.path) {
            Found::Verdict(value) => return child.value = value,
            Found::Open { pn, dn, exact, searched, old, delicate } => {
                child.value.delicate = delicate;
                (child.known, child.searched) = (exact, searched);
                frame.forced |= old && method.loops;
                (pn, dn)
            }
        };
        if method.estimates == Estimates::Paper {
            child.cost = match frame.attacking {
                true => surroundings.siege(position).map_or(0, |siege| estimate::check_cost(position, siege, m)),
                false => estimate::reply_cost(position, m),
            };
        }
        let guess = match (method.estimates, frame.attacking) {
            _ if child.known => Some((pn, dn)),
            (_, false) if method.frontier == Frontier::D2 => {
                let next = position.after(m);
                let value = Siege::new(&next).map_or(child.value, |siege| frontier::one_ply(method, &next, &siege));
                self.table.store(child.key, plies, &value, 0, &self.path);
                if value.is_mate() {
                    return child.value = value;
                }
                Some((value.pn, value.dn))
            }
            (Estimates::Flat, _) | (Estimates::Paper, false) => None,
            (Estimates::Paper, true) => {
                surroundings.siege(position).map(|siege| estimate::replies_left(position, siege, m))
            }
            (Estimates::Tuned, false) => Some(surroundings.forces(position, self.attacker).after_reply(position, m)),
            (Estimates::Tuned, true) => {
                let forces = surroundings.forces(position, self.attacker);
                surroundings.siege(position).map(|siege| forces.after_check(position, siege, m))
            }
        };
        let mut guess = guess.unwrap_or((UNIT, UNIT));
        if self.variant != 0 && !child.known {
            guess.0 = estimate::biased(guess.0, m, self.variant);
        }
        (child.value.pn, child.value.dn) = (pn.max(guess.0), dn.max(guess.1));
    }
}
