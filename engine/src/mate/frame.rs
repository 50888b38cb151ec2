//! A node on the search's stack, and how its value follows from its children's.

use super::futile::Interposition;
use super::held::Held;
use super::method::{Estimates, Method};
use super::path::{Dependency, Key};
use super::tuning::{self, UNIT};
use super::value::{CEILING, INFINITE, UNBOUNDED, Value};
use crate::shogi::{Kind, Move, Origin, Position, attacks};

#[derive(Clone, Copy)]
pub(super) struct Child {
    pub key: Key,
    pub value: Value,
    pub m: Move,
    /// In leaves, added to the effort that the mover needs.
    pub cost: i8,
    /// How many plies the move counts for. That is one, unless [futile interpositions](super::futile) are not counted.
    pub length: u8,
    /// Late, and not yet looked at.
    pub waits: bool,
    /// Whether the table has seen it.
    pub known: bool,
    /// Whether its moves have been searched.
    pub searched: bool,
}

pub(super) struct Frame {
    pub position: Position,
    pub key: Key,
    pub attacking: bool,
    /// The last move, if it may prove futile.
    pub interposition: Option<Interposition>,
    /// The plies left to mate in.
    pub plies: u16,
    /// The search leaves when the mover's effort to win, or the opponent's, reaches its threshold.
    pub thresholds: (u32, u32),
    /// Whether to go down once more whatever the thresholds say.
    pub forced: bool,
    /// Where its children start on the stack of children, and which of them is being searched.
    pub first: usize,
    pub current: usize,
    /// The node count on entry.
    pub entered: u64,
}

/// The children of a node, summed up from the mover's side.
pub(super) struct Tally {
    /// The mover's effort to win and the opponent's. 0 is a win.
    pub own: u32,
    pub other: u32,
    /// The most promising child.
    pub best: usize,
    /// The mover's effort by the next best.
    second: u32,
    /// What the other children add to the opponent's effort once the best has the largest share.
    rest: u32,
    /// The mover's mean effort over the open children.
    mean: u32,
}

/// What a child adds to a sum of which it is not the largest term.
#[inline(always)]
fn share(method: &Method, attacking: bool, effort: u32) -> u32 {
    let knee = tuning::DAMPING_KNEE.get(attacking);
    let slope = tuning::DAMPING_SLOPE.get(attacking);
    if method.damping && effort > knee {
        (knee + sixty_fourths(effort - knee, slope)).min(tuning::DAMPING_CAP.get(attacking))
    } else {
        effort
    }
}

#[inline(always)]
fn sixty_fourths(effort: u32, count: u32) -> u32 {
    (u64::from(effort.min(CEILING)) * u64::from(count) / 64) as u32
}

impl Frame {
    /// Whether no plies are left for the interposition to count.
    pub fn tries_only_free_captures(&self) -> bool {
        self.interposition.is_some() && self.plies < 2
    }

    #[inline(always)]
    pub fn tally(&self, method: &Method, children: &[Child]) -> Tally {
        let mut own = INFINITE;
        let mut second = INFINITE;
        let mut best = 0;
        let mut best_other = 0;
        let mut shares = 0;
        let mut largest = 0;
        let mut open = 0;
        let mut total = 0;
        let mut waiting = 0;
        let mut longest = 0;
        for (index, child) in children.iter().enumerate() {
            let (effort, other) = child.value.for_side(self.attacking);
            if child.waits {
                waiting += 1;
                continue;
            } else if other == 0 {
                if matches!(child.m.origin(), Origin::Hand(_)) {
                    longest = longest.max(child.value.plies);
                }
                continue;
            } else if effort == 0 {
                return Tally { own: 0, other: INFINITE, best: index, second: 0, rest: 0, mean: 0 };
            }
            let effort = if child.cost == 0 { effort } else { with_cost(effort, child.cost.into()) };
            if effort < own || effort == own && other > best_other {
                second = own;
                own = effort;
                best = index;
                best_other = other;
            } else {
                second = second.min(effort);
            }
            shares += u64::from(share(method, self.attacking, other));
            largest = largest.max(other);
            open += 1;
            total += u64::from(effort);
        }
        if open == 0 {
            return Tally { own: INFINITE, other: 0, best, second, rest: 0, mean: 0 };
        }
        // Interpositions that wait may each be as hard as those already mated. Left out, nested ones would hide an
        // exponential amount of work behind a proof number that never grows.
        if !self.attacking && method.estimates == Estimates::Tuned {
            shares += waiting * u64::from(longest.min(tuning::WAITING_PLIES)) / tuning::WAITING_DIVISOR;
        }
        let without = |effort| (shares - u64::from(share(method, self.attacking, effort))).min(CEILING.into()) as u32;
        let mean = if method.p2d2 { (total / open) as u32 } else { 0 };
        Tally { own, other: (without(largest) + largest).min(CEILING), best, second, rest: without(best_other), mean }
    }

    /// The thresholds for the best child, from the side of its own mover.
    #[inline(always)]
    pub fn thresholds_for(&self, method: &Method, tally: &Tally, child: &Child) -> (u32, u32) {
        let mut margin = tally.mean.clamp(UNIT, 2 * UNIT) - UNIT + 1;
        if method.patience {
            margin += tuning::PATIENCE.get(self.attacking);
            margin += sixty_fourths(tally.second, tuning::PATIENCE_SLOPE.get(self.attacking));
        }
        let own = self.thresholds.0.max(tally.own + 1).min(tally.second.saturating_add(margin));
        let other = self.thresholds.1.max(tally.other + 1);
        (other.saturating_sub(tally.rest), own.saturating_add_signed(-i32::from(child.cost) * UNIT as i32))
    }

    /// The node's value. `depth` is its own.
    pub fn conclude(&self, method: &Method, tally: &Tally, children: &[Child], depth: u16) -> Value {
        let mut value = match (tally.own, tally.other, self.attacking) {
            (0, _, true) => self.mate_by(&children[tally.best]),
            (0, _, false) => self.escape_by(&children[tally.best]),
            (_, 0, true) => self.no_check_mates(children),
            (_, 0, false) => self.no_reply_escapes(children),
            (pn, dn, true) | (dn, pn, false) => {
                return Value { met_drop_ban: self.has_met_drop_ban(children), ..Value::open(pn, dn) };
            }
        };
        value.dependency = value.dependency.above(depth);
        if !method.hands {
            value.hand = self.key.hand;
        }
        value
    }

    /// The least hand from which a check leaves the hand of its value. A futile piece is not kept.
    fn hand_before(&self, check: &Child) -> Held {
        if check.length == 0 { check.value.hand } else { check.value.hand.before(&self.position, check.m) }
    }

    fn mate_by(&self, child: &Child) -> Value {
        Value::mate(self.hand_before(child), child.mate_plies(), Some(child.m))
    }

    fn no_reply_escapes(&self, children: &[Child]) -> Value {
        let hand = children.iter().fold(Held::NOTHING, |hand, child| hand.max(child.value.hand));
        let plies = children.iter().map(Child::mate_plies).max().unwrap_or(0);
        Value::mate(hand.denying_interpositions(&self.position, self.key.hand), plies, None)
    }

    fn escape_by(&self, child: &Child) -> Value {
        let position = &self.position;
        let reply = child.m;
        // A pawn dropped with check would be illegal if the attacker's pieces were too weak to answer it.
        let pawn_check = matches!(reply.origin(), Origin::Hand(Kind::Pawn))
            && position
                .king(!position.turn())
                .is_some_and(|king| attacks::reach(position.turn(), Kind::Pawn, reply.to()).has(king));
        Value {
            hand: child.value.hand.allowing(position, reply),
            plies: child.value.plies.saturating_add(child.length.into()),
            met_drop_ban: child.value.met_drop_ban || pawn_check,
            ..child.value
        }
    }

    fn no_check_mates(&self, children: &[Child]) -> Value {
        let position = &self.position;
        let mut value = Value::no_mate(Held::pool(position), UNBOUNDED, Dependency::NONE);
        value.met_drop_ban = self.has_met_drop_ban(children);
        if self.tries_only_free_captures() {
            value.plies = self.plies;
        }
        for child in children {
            value.hand = value.hand.min(self.hand_before(child));
            value.plies = value.plies.min(child.value.plies.saturating_add(child.length.into()));
            value.dependency = value.dependency.join(child.value.dependency);
        }
        value.hand = value.hand.denying_drops(position);
        value
    }

    /// Whether the ban on pawn-drop mate has come up at this node or below.
    fn has_met_drop_ban(&self, children: &[Child]) -> bool {
        let position = &self.position;
        let us = self.position.turn();
        if children.iter().any(|child| child.value.met_drop_ban) {
            return true;
        }
        let Some(king) = position.king(!us).filter(|_| self.attacking && position.hand(us).has(Kind::Pawn)) else {
            return false;
        };
        let square = (attacks::reach(!us, Kind::Pawn, king) & position.drop_squares(us, Kind::Pawn)).first();
        square.is_some_and(|to| children.iter().all(|child| child.m != Move::drop(Kind::Pawn, to)))
    }
}

impl Child {
    /// The length of the mate through it, which must never read as [`UNBOUNDED`].
    fn mate_plies(&self) -> u16 {
        self.value.plies.min(UNBOUNDED - 3) + u16::from(self.length)
    }
}

fn with_cost(effort: u32, leaves: i32) -> u32 {
    effort.saturating_add_signed(leaves * UNIT as i32).clamp(UNIT, CEILING)
}
