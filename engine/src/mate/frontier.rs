//! The paper's fixed-depth searches at new nodes. They use no table, and return a verdict with its hand or the numbers
//! of the tree that they saw.

use super::estimate::Guess;
use super::held::Held;
use super::king_zone::KingZone;
use super::method::{Estimates, Method};
use super::tuning::UNIT;
use super::value::{CEILING, Value};
use crate::shogi::Position;
use crate::shogi::movegen::{MoveList, Selection};

/// One ply, with the attacker to move: a mate in one, or else H′.
#[inline(always)]
pub(super) fn one_ply(method: &Method, position: &Position, zone: &KingZone) -> Value {
    if let Some(check) = zone.mate_in_one(position) {
        return Value::mate(Held::NOTHING.before(position, check), 1, Some(check));
    }
    let (pn, dn) = if method.outlook { zone.outlook(position) } else { (1, 1) };
    if method.estimates == Estimates::Tuned {
        let (pn, dn) = Guess::of_forces(position, position.turn()).at_frontier(zone, (pn, dn));
        return Value::open(pn, dn);
    }
    Value::open(pn * UNIT, dn * UNIT)
}

/// Two plies, with the defender to move. It ends at the first reply that is not mated at once, and counts each reply
/// after that one as a leaf.
fn two_plies(method: &Method, position: &Position, hand: Held) -> Value {
    let mut replies = MoveList::new();
    position.generate(Selection::All, &mut replies);
    let mut needed = Held::NOTHING;
    for (tried, &reply) in replies.iter().enumerate() {
        let next = position.after(reply);
        let value = KingZone::new(&next).map_or(Value::open(UNIT, UNIT), |zone| one_ply(method, &next, &zone));
        if !value.is_mate() {
            return Value::open(value.pn + (replies.len() - tried - 1) as u32 * UNIT, value.dn);
        }
        needed = needed.max(value.hand);
    }
    Value::mate(needed.denying_interpositions(position, hand), if replies.is_empty() { 0 } else { 2 }, None)
}

/// Three plies, with the attacker to move. `None` if there is no check, which the caller's own expansion settles.
pub(super) fn three_plies(method: &Method, position: &Position, zone: &KingZone, hand: Held) -> Option<Value> {
    let at_once = one_ply(method, position, zone);
    if at_once.is_mate() {
        return Some(at_once);
    }
    let mut checks = MoveList::new();
    position.generate_checks(&mut checks);
    let mut pn = CEILING;
    let mut dn = 0;
    for &check in &checks {
        let value = two_plies(method, &position.after(check), hand.after(position, check));
        if value.is_mate() {
            return Some(Value::mate(value.hand.before(position, check), value.plies + 1, Some(check)));
        }
        pn = pn.min(value.pn);
        dn += value.dn;
    }
    (dn > 0).then(|| Value::open(pn, dn))
}
