//! How deep to search a node and each of its moves: extensions and reductions.

use std::ops::ControlFlow::{self, Break, Continue};

use super::node::{Candidate, Expect, Node};
use super::path::{Search, Stopped};
use super::picker::is_noisy;
use super::score::{Value, is_decisive};
use super::table::{Bound, Entry};
use super::tuning::{self, PLY};

/// No move gains more plies than this.
const LONGEST_EXTENSION: i32 = 3;
/// Where more of the earlier moves' answers than this have failed high, the later moves are reduced more.
const MANY_REFUTATIONS: u32 = 2;
/// A reduced move that beats the best by less than this is searched one ply less than usual.
const BARE_LEAD: Value = 10;

impl Node {
    /// With no move to try first a node is costly, and probably unimportant. If it matters, it will be back.
    #[inline(always)]
    pub fn unguided_reduction(&self) -> i32 {
        if self.expect == Expect::All || self.excluded.is_some() || self.remembered().is_some() {
            return 0;
        }
        i32::from(self.depth >= tuning::UNGUIDED_DEPTH.get())
            + i32::from(self.depth >= tuning::TWICE_UNGUIDED_DEPTH.get())
    }

    /// The depth of a late move's first search. A promising move can gain a ply, and on the principal variation each gains one.
    #[inline(always)]
    pub fn scout_depth(&self, depth: i32, reduction: i32) -> i32 {
        (depth - reduction / PLY).clamp(1, depth.max(1) + 1) + i32::from(self.is_pv())
    }
}

/// The plies to add when a search that was reduced by so many has beaten the best move by `lead`.
pub fn re_search_extension(reduced_by: i32, lead: Value) -> i32 {
    i32::from(reduced_by > 0 && lead > tuning::DEEPER_MARGIN.get()) - i32::from(lead < BARE_LEAD)
}

impl Search<'_> {
    /// Beyond this, every move must cost a ply. Otherwise an iteration could go on for ever.
    fn may_extend(&self) -> bool {
        (self.ply as i32) < 2 * self.root_depth
    }

    /// The most depth that a move of this node may be given.
    pub fn deepest_child(&self, node: &Node) -> i32 {
        node.depth - 1 + if self.may_extend() { LONGEST_EXTENSION } else { 0 }
    }

    /// What the last move has added to its player's evaluation, if both positions have one.
    #[inline(always)]
    fn last_gain(&self) -> Option<Value> {
        Some(-self.frames[self.ply].evaluation? - self.frames[self.ply.checked_sub(1)?].evaluation?)
    }

    /// The plies to add to a node that a reduced move has led to, now that the evaluation says what the move did.
    #[inline(always)]
    pub fn hindsight(&self, depth: i32, reduced_by: i32) -> i32 {
        match self.last_gain().filter(|_| reduced_by >= 2) {
            Some(gain) if gain > 0 && reduced_by >= tuning::HINDSIGHT_PLIES.get() => 1,
            Some(gain) if gain < -tuning::HINDSIGHT_MARGIN.get() && depth >= 2 => -1,
            _ => 0,
        }
    }

    /// Extends the table's move if no other comes close to it, and the further the more they fall short. Breaks with a value
    /// if another move than the table's also beats beta.
    #[inline(always)]
    pub fn extension(&mut self, node: &Node, candidate: &Candidate) -> Result<ControlFlow<Value, i32>, Stopped> {
        let is_trusted = |entry: &Entry| {
            entry.best == Some(candidate.m)
                && matches!(entry.bound, Bound::Lower | Bound::Exact)
                && entry.depth >= node.depth - 3
                && !is_decisive(entry.value)
        };
        let is_worth_testing = node.depth >= tuning::SINGULAR_DEPTH.get() && self.may_extend();
        let Some(entry) = node.entry.filter(|entry| is_worth_testing && is_trusted(entry)) else {
            let is_shallow_check = candidate.checks && node.depth <= tuning::CHECK_EXTENSION_DEPTH.get();
            return Ok(Continue(i32::from(is_shallow_check && self.position().exchange_at_least(candidate.m, 0))));
        };

        let target = entry.value - tuning::SINGULAR_MARGIN.get() * node.depth / 16;
        let expect = if node.expect == Expect::Cut { Expect::Cut } else { Expect::All };
        let others = self.search_without(entry.best, target - 1, target, (node.depth - 1) / 2, expect)?;
        Ok(if others < target {
            let shortfall = target
                - others
                - tuning::PV_EXTENSION_MARGIN.get() * i32::from(node.is_pv())
                - tuning::CAPTURE_EXTENSION_MARGIN.get() * i32::from(candidate.noisy);
            let margins = [tuning::DOUBLE_EXTENSION_MARGIN.get(), tuning::TRIPLE_EXTENSION_MARGIN.get()];
            Continue(1 + margins.into_iter().filter(|&margin| shortfall > margin).count() as i32)
        } else if others >= node.beta && !node.is_pv() && !is_decisive(others) {
            Break(others)
        } else {
            Continue(if entry.value >= node.beta || node.expect == Expect::Cut { -2 } else { 0 })
        })
    }

    /// How much less deeply to search a move at first.
    #[inline(always)]
    pub fn reduction(&self, node: &Node, candidate: &Candidate) -> i32 {
        let is_cut = node.expect == Expect::Cut;
        let knows_capture = node.remembered().is_some_and(|m| is_noisy(self.position(), m));
        let when = |holds: bool, amount: super::parameter::Parameter| amount.get() * i32::from(holds);
        candidate.reduction
            + when(!node.improving, tuning::WORSENING_REDUCTION)
            + when(is_cut, tuning::CUT_NODE_REDUCTION)
            + when(is_cut && node.remembered().is_none(), tuning::UNGUIDED_CUT_REDUCTION)
            + when(knows_capture, tuning::CAPTURE_KNOWN_REDUCTION)
            + when(self.frames[self.ply + 1].cutoffs > MANY_REFUTATIONS, tuning::REFUTATIONS_REDUCTION)
            - when(node.is_pv(), tuning::PV_RELIEF)
            - when(node.was_pv(), tuning::FORMER_PV_RELIEF)
            - when(candidate.checks, tuning::CHECK_RELIEF)
    }
}
