//! Writing out a proof from something that knows a mating check for each position: the table, or other proofs.

use std::collections::HashMap;

use super::held::Held;
use super::proof::format::{self, Item, MAX_BYTES, MAX_CHECKS};
use super::value::{UNBOUNDED, Value, one_less};
use crate::shogi::{Color, Kind, Move, Position};

/// Knows mates.
pub(super) trait Source {
    /// A mate within `plies`, with the attacker to move. Without `insist` it need only answer what it knows at once.
    fn mate(&mut self, position: &Position, plies: u16, insist: bool) -> Option<Value>;
}

/// A check whose replies are all written.
#[derive(Clone, Copy)]
struct Written {
    hand: Held,
    number: u32,
    plies: u16,
}

/// A position of the defender with replies still to write.
struct Pending {
    position: Position,
    replies: Vec<Move>,
    /// The plies within which each reply must be mated, and the most that it has taken so far, the reply included.
    allowed: u16,
    taken: u16,
    /// The check that led here and the board it was played on. The root may have none.
    check: Option<(u64, Written)>,
}

impl Pending {
    fn new(position: Position, plies: u16, check: Option<(u64, Written)>) -> Pending {
        let mut replies = position.legal_moves();
        replies.sort_unstable_by(|a, b| b.cmp(a));
        Pending { position, replies, allowed: one_less(plies), taken: 0, check }
    }
}

/// The bytes of a proof of a mate within `plies`. `None` if the source fails or the proof grows too large.
///
/// Every step must be shorter than the one before, so the proof has no cycle whatever the source says.
pub(super) fn write(root: &Position, attacker: Color, plies: u16, source: &mut dyn Source) -> Option<Vec<u8>> {
    let mut written: HashMap<u64, Vec<Written>> = HashMap::new();
    let mut body = Vec::new();
    let mut checks = 0;
    let mut stack = Vec::new();
    let mut next = (root.turn() == attacker).then_some((*root, plies));
    if next.is_none() {
        stack.push(Pending::new(*root, plies, None));
    }
    loop {
        let mut finished = None;
        if let Some((mut position, plies)) = next.take() {
            let board = position.board_key();
            let hand = Held::of(&position, attacker);
            let usable =
                written.get(&board).into_iter().flatten().filter(|old| hand.includes(old.hand) && old.plies <= plies);
            let earlier = usable.min_by_key(|old| old.plies).copied();
            let mate = source.mate(&position, plies.min(UNBOUNDED - 1), earlier.is_none());
            if let Some(earlier) = earlier.filter(|old| mate.is_none_or(|mate| old.plies <= mate.plies)) {
                Item::Same(earlier.number).write(&mut body);
                finished = Some(earlier.plies);
            } else {
                let mate = mate?;
                for kind in Kind::IN_HAND.into_iter().filter(|&kind| hand.count(kind) > mate.hand.count(kind)) {
                    let spare = hand.count(kind) - mate.hand.count(kind);
                    (0..spare).for_each(|_| position.hand_over(attacker, kind));
                    Item::Spare(kind, spare as u8).write(&mut body);
                }
                Item::Check(mate.check?).write(&mut body);
                let check = Written { hand: mate.hand, number: checks, plies: 0 };
                stack.push(Pending::new(position.play(mate.check?).ok()?, one_less(mate.plies), Some((board, check))));
                checks += 1;
            }
        } else if let Some(top) = stack.last_mut() {
            if let Some(reply) = top.replies.pop() {
                next = Some((top.position.after(reply), Some(top.allowed).filter(|&plies| plies > 0)?));
            } else if let Pending { check: Some((board, check)), taken, .. } = stack.pop()? {
                written.entry(board).or_default().push(Written { plies: taken + 1, ..check });
                finished = Some(taken + 1);
            }
        } else {
            return Some(format::seal(root, attacker, checks, &body));
        }
        if let (Some(plies), Some(top)) = (finished, stack.last_mut()) {
            top.taken = top.taken.max(plies + 1);
        }
        if checks > MAX_CHECKS || body.len() > MAX_BYTES {
            return None;
        }
    }
}
