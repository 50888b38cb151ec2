//! Listing the children of the search's top frame, and finding their first values.

use super::estimate::{self, Guess};
use super::frame::Child;
use super::frontier;
use super::futile::Interposition;
use super::held::Held;
use super::king_zone::KingZone;
use super::method::{Estimates, Frontier};
use super::order::{self, Order};
use super::path::{Dependency, Key};
use super::search::Search;
use super::table::Found;
use super::tuning::UNIT;
use super::value::{UNBOUNDED, Value, less};
use crate::shogi::{Color, Position};

/// What the estimates for all the children of a position share, worked out only if one of them needs it.
#[derive(Default)]
pub(super) struct Surroundings {
    zone: Option<KingZone>,
    forces: Option<Guess>,
}

impl Surroundings {
    #[inline(always)]
    pub fn king_zone(&mut self, position: &Position) -> Option<&KingZone> {
        if self.zone.is_none() {
            self.zone = KingZone::new(position);
        }
        self.zone.as_ref()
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
        let position = &frame.position;
        let first = frame.first;
        let attacking = frame.attacking;
        let mut moves = Order::new();
        if attacking {
            order::checks(position, &mut moves)
        } else {
            order::replies(position, &mut moves)
        }
        self.children.extend(moves.iter().map(|&(m, late)| {
            let hand = if attacking { frame.key.hand.after(position, m) } else { frame.key.hand };
            let key = Key { board: position.board_key_after(m) ^ self.salt, hand };
            let value = Value::open(UNIT, UNIT);
            let waits = late && self.method.late_moves;
            if !waits {
                self.table.prefetch(key.board);
            }
            Child { key, value, m, length: 1, cost: 0, waits, known: false, searched: false }
        }));
        if self.skips_futile {
            self.discount_futile();
        }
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

    /// Changes the top frame's children to what they are if [futile interpositions](super::futile) are not counted.
    fn discount_futile(&mut self) {
        let frame = &self.frames[self.frames.len() - 1];
        let children = &mut self.children[frame.first..];
        let Some(interposition) = frame.interposition else {
            for child in children.iter_mut().filter(|_| !frame.attacking) {
                if let Some(interposition) = Interposition::of(&frame.position, child.m) {
                    child.key.board ^= interposition.salt();
                    child.length = 0;
                }
            }
            return;
        };
        children.iter_mut().for_each(|child| child.length = 2);
        let captures = children.iter().filter(|child| interposition.is_taken_by(child.m));
        let key = |capture: &Child| Key { hand: frame.key.hand, ..capture.key };
        let free: Vec<Child> = captures.map(|capture| Child { key: key(capture), length: 0, ..*capture }).collect();
        let kept_from = if frame.tries_only_free_captures() { self.children.len() } else { frame.first };
        self.children.splice(frame.first..kept_from, free);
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
        child.waits = if attacking { !before.is_no_mate() && !before.met_drop_ban } else { !before.is_mate() };
        if attacking && before.is_no_mate() && !before.met_drop_ban && before.dependency == Dependency::NONE {
            child.value = before;
        }
        !child.waits
    }

    /// Gives an open child its value: from the path, the table, or an estimate.
    #[inline(always)]
    fn assess(&mut self, index: usize, surroundings: &mut Surroundings) {
        let top = self.frames.len() - 1;
        let frame = &mut self.frames[top];
        let child = &mut self.children[index];
        let method = &self.method;
        let position = &frame.position;
        let plies = less(frame.plies, child.length);
        let m = child.m;
        if !child.value.is_open() {
            return;
        } else if let Some(dependency) = self.path.repetition(child.key) {
            return child.value = Value::no_mate(child.key.hand, UNBOUNDED, dependency);
        } else if plies == 0 && !frame.attacking && child.length > 0 {
            return child.value = Value::no_mate(Held::pool(position), 0, Dependency::NONE);
        }
        let (pn, dn) = match self.table.find(child.key, plies, &self.path) {
            Found::Verdict(value) => return child.value = value,
            Found::Open { pn, dn, exact, searched, old, met_drop_ban } => {
                child.value.met_drop_ban = met_drop_ban;
                child.known = exact;
                child.searched = searched;
                frame.forced |= old && method.loops;
                (pn, dn)
            }
        };
        if method.estimates == Estimates::Paper {
            child.cost = match frame.attacking {
                true => surroundings.king_zone(position).map_or(0, |zone| estimate::check_cost(position, zone, m)),
                false => estimate::reply_cost(position, m),
            };
        }
        let guess = match (method.estimates, frame.attacking) {
            _ if child.known => Some((pn, dn)),
            (_, false) if method.frontier == Frontier::D2 => {
                let next = position.after(m);
                let value = KingZone::new(&next).map_or(child.value, |zone| frontier::one_ply(method, &next, &zone));
                self.table.store(child.key, plies, &value, 0, &self.path);
                if value.is_mate() {
                    return child.value = value;
                }
                Some((value.pn, value.dn))
            }
            (Estimates::Flat, _) | (Estimates::Paper, false) => None,
            (Estimates::Paper, true) => {
                surroundings.king_zone(position).map(|zone| estimate::replies_left(position, zone, m))
            }
            (Estimates::Tuned, false) => Some(surroundings.forces(position, self.attacker).after_reply(position, m)),
            (Estimates::Tuned, true) => {
                let forces = surroundings.forces(position, self.attacker);
                surroundings.king_zone(position).map(|zone| forces.after_check(position, zone, m))
            }
        };
        let mut guess = guess.unwrap_or((UNIT, UNIT));
        if self.variant != 0 && !child.known {
            guess.0 = estimate::biased(guess.0, m, self.variant);
        }
        child.value.pn = pn.max(guess.0);
        child.value.dn = dn.max(guess.1);
    }
}
