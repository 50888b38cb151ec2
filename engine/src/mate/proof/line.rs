//! Choosing the line to show from a checked proof.
//!
//! It is the longest defence as problem solvers count. An interposition that is simply taken, and gives the attacker a
//! piece that the mate does not need, adds no length. And in a composed problem the intended line is the one that uses
//! up the attacker's hand, so such a line goes before side lines that the search happened to mate slowly.

use std::ops::Range;

use super::check::{Graph, Reply, Step};
use crate::shogi::{Color, Kind, Move, Position};

/// How many times longer the longest defence may be before it is shown in place of a line that uses up the hand.
const SIDE_LINE_ALLOWANCE: u32 = 2;

/// The defences from some point on, in plies without futile interpositions.
#[derive(Clone, Copy, Default)]
struct Lengths {
    longest: u32,
    /// The longest that leaves the attacker nothing in hand.
    exact: Option<u32>,
}

/// The kind that a move drops. Only drops have an origin beyond the board.
fn dropped(m: Move) -> Option<Kind> {
    usize::from(m.code() >> 7 & 127).checked_sub(81).and_then(|kind| Kind::IN_HAND.get(kind).copied())
}

/// How many pieces the attacker holds before a step.
fn held_before(step: &Step) -> u32 {
    Kind::IN_HAND.iter().map(|&kind| u32::from(step.before.held(kind))).sum()
}

struct Chooser<'a> {
    graph: &'a Graph,
    /// For each step, counted from before its check.
    lengths: Vec<Lengths>,
}

impl Chooser<'_> {
    /// Whether a reply drops a piece only to have it taken and never used.
    fn is_futile(&self, reply: &Reply) -> bool {
        let step = &self.graph.steps[reply.step as usize];
        let Some(kind) = dropped(reply.m).filter(|_| step.check.to() == reply.m.to()) else { return false };
        let next = self.graph.replies(&step.replies).iter().filter(|next| !self.is_taken_drop(next));
        next.into_iter().all(|next| self.graph.steps[next.step as usize].before.held(kind) <= step.before.held(kind))
    }

    fn is_taken_drop(&self, reply: &Reply) -> bool {
        dropped(reply.m).is_some() && self.graph.steps[reply.step as usize].check.to() == reply.m.to()
    }

    /// The lengths from before a reply, for an attacker who holds `held` pieces, and whether the reply is futile.
    fn after(&self, reply: &Reply, held: u32) -> (Lengths, bool) {
        let lengths = self.lengths[reply.step as usize];
        if self.is_futile(reply) {
            return (Lengths { longest: lengths.longest - 1, exact: None }, true);
        }
        let keeps_all = held_before(&self.graph.steps[reply.step as usize]) == held;
        (
            Lengths { longest: lengths.longest + 1, exact: lengths.exact.filter(|_| keeps_all).map(|plies| plies + 1) },
            false,
        )
    }

    fn defences(&self, replies: &Range<u32>, held: u32) -> Lengths {
        let mut best = Lengths::default();
        let mut mated = true;
        for reply in self.graph.replies(replies) {
            let (lengths, futile) = self.after(reply, held);
            best = Lengths { longest: best.longest.max(lengths.longest), exact: best.exact.max(lengths.exact) };
            mated &= futile && lengths.longest == 0;
        }
        if mated { Lengths { longest: 0, exact: (held == 0).then_some(0) } } else { best }
    }
}

/// A line from the root to a position with no legal move.
pub fn choose(graph: &Graph, root: &Position, attacker: Color) -> Vec<Move> {
    let mut chooser = Chooser { graph, lengths: vec![Lengths::default(); graph.steps.len()] };
    for &number in &graph.order {
        let step = &graph.steps[number as usize];
        let Lengths { longest, exact } = chooser.defences(&step.replies, step.held_after.into());
        chooser.lengths[number as usize] = Lengths { longest: longest + 1, exact: exact.map(|plies| plies + 1) };
    }

    let mut line = Vec::new();
    let mut position = *root;
    let mut step = graph.steps.first().filter(|_| root.turn() == attacker);
    let mut exact = None;
    loop {
        if let Some(step) = step {
            let Ok(next) = position.play(step.check) else { return line };
            line.push(step.check);
            position = next;
        }
        let replies = step.map_or(&graph.first_replies, |step| &step.replies);
        let held = Kind::IN_HAND.iter().map(|&kind| u32::from(position.in_hand(attacker, kind))).sum();
        let exact = *exact.get_or_insert_with(|| {
            let lengths = chooser.defences(replies, held);
            lengths.exact.is_some_and(|plies| plies * SIDE_LINE_ALLOWANCE >= lengths.longest)
        });
        // The proof may have given the defender pieces that it does not really hold.
        let playable = graph.replies(replies).iter().filter_map(|reply| Some((reply, position.play(reply.m).ok()?)));
        let Some((reply, next)) = playable.max_by_key(|(reply, _)| {
            let (lengths, futile) = chooser.after(reply, held);
            (
                lengths.exact.filter(|_| exact),
                lengths.longest,
                !futile,
                std::cmp::Reverse(graph.steps[reply.step as usize].plies),
            )
        }) else {
            return line;
        };
        line.push(reply.m);
        position = next;
        step = graph.steps.get(reply.step as usize);
    }
}
