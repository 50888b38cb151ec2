//! Settling a node without searching its moves in full, and leaving out moves that are unlikely to matter.

use super::node::{Candidate, Expect, Node};
use super::path::{Search, Stopped};
use super::picker::Picker;
use super::score::{Value, is_decisive};
use super::table::{Bound, Entry};
use super::tuning::{self, PLY};

impl Search<'_> {
    /// Tries to settle a null-window node whose beta is no mate.
    #[inline(always)]
    pub fn cut_early(&mut self, node: &Node) -> Result<Option<Value>, Stopped> {
        let Node { alpha, beta, depth, .. } = *node;
        let known = node.entry.filter(|entry| !is_decisive(entry.value));

        // A search not much shallower was far above beta.
        let far_above = beta + tuning::TABLE_PROBCUT_MARGIN.get();
        let is_deep_enough = |entry: Entry| entry.depth >= depth - tuning::PROBCUT_REDUCTION;
        if known.is_some_and(|entry| is_deep_enough(entry) && entry.value >= far_above && entry.settles(far_above)) {
            return Ok(Some(far_above));
        }

        let Some(evaluation) = self.frame().evaluation else { return Ok(None) };
        // No evaluation sees that the opponent is about to declare.
        if self.position().has_entered(!self.position().turn(), self.needed_points) {
            return Ok(None);
        }
        let estimate = known.filter(|entry| entry.settles(evaluation)).map_or(evaluation, |entry| entry.value);

        // Far above beta near the leaves: the opponent has too few plies to recover.
        let margin = tuning::STATIC_CUTOFF_PER_PLY.get() * depth
            - tuning::STATIC_CUTOFF_IMPROVING.get() * i32::from(node.improving);
        if depth <= tuning::STATIC_CUTOFF_DEPTH.get() && !node.was_pv() && estimate - margin.max(0) >= beta {
            return Ok(Some(beta + (estimate - beta) / 3));
        }

        // Far below alpha: only a capture could help.
        if estimate + tuning::RAZOR_MARGIN.get() + tuning::RAZOR_PER_SQUARED_PLY.get() * depth * depth < alpha {
            return self.quiesce(alpha, beta, 0).map(Some);
        }

        match self.pass(node, evaluation, estimate)? {
            Some(value) => Ok(Some(value)),
            None => self.probcut(node, evaluation),
        }
    }

    /// A position that is still above beta after passing needs no move. With pieces to drop, shogi has next to no zugzwang.
    #[inline(always)]
    fn pass(&mut self, node: &Node, evaluation: Value, estimate: Value) -> Result<Option<Value>, Stopped> {
        /// Each lead of this much over beta takes another ply off, up to three.
        const LEAD_PER_PLY: Value = 250;
        let Node { alpha, beta, depth, .. } = *node;
        let margin = tuning::NULL_MOVE_MARGIN.get() - tuning::NULL_MOVE_MARGIN_PER_PLY.get() * depth;
        if node.expect != Expect::Cut
            || estimate < beta
            || evaluation < beta + margin
            || self.frame().arrived_by.is_none()
        {
            return Ok(None);
        }
        let reduction = tuning::NULL_MOVE_REDUCTION.get() + depth / 3 + ((estimate - beta) / LEAD_PER_PLY).min(3);
        self.descend(None)?;
        let value = -self.search(-beta, -alpha, depth - reduction, Expect::All)?;
        self.ascend();
        Ok((value >= beta).then_some(if is_decisive(value) { beta } else { value }))
    }

    /// A capture that beats beta by a margin in a shallow search would almost surely beat beta in the full one.
    fn probcut(&mut self, node: &Node, evaluation: Value) -> Result<Option<Value>, Stopped> {
        let margin = tuning::PROBCUT_MARGIN.get();
        let target = node.beta + margin;
        if node.depth < tuning::PROBCUT_DEPTH.get() || node.entry.is_some_and(|entry| entry.value < target) {
            return Ok(None);
        }
        let depth = (node.depth - tuning::PROBCUT_REDUCTION).max(0);
        let mut picker = Picker::new(None, None, Default::default());
        picker.only_winning(target - evaluation);
        while let Some(m) = picker.next(self.position(), self.history, &self.variant) {
            self.descend(Some(m))?;
            let mut value = -self.quiesce(-target, 1 - target, 0)?;
            if value >= target && depth > 0 {
                value = -self.search(-target, 1 - target, depth, node.expect.child())?;
            }
            self.ascend();
            if value >= target {
                let entry =
                    Entry { best: Some(m), value, depth: depth + 1, bound: Bound::Lower, was_pv: node.was_pv() };
                self.record(node, entry);
                return Ok(Some(if is_decisive(value) { value } else { value - margin }));
            }
        }
        Ok(None)
    }

    /// Whether the evaluation would still not reach alpha with this much more.
    #[inline(always)]
    fn is_futile(&self, node: &Node, hope: Value, depth: i32) -> bool {
        let falls_short = |evaluation| evaluation + tuning::FUTILITY_MARGIN.get() + hope <= node.alpha;
        depth < tuning::FUTILITY_DEPTH && self.frames[self.ply].evaluation.is_some_and(falls_short)
    }

    /// After the move in this place, spares the picker the quiet moves that would be pruned anyway.
    #[inline(always)]
    pub fn narrow_choice(&self, node: &Node, place: i32, picker: &mut Picker) {
        if place >= node.move_limit() {
            picker.skip_quiets();
        } else if self.is_futile(node, tuning::FUTILITY_PER_PLY.get() * (node.depth - 1), node.depth - 1) {
            picker.only_forcing();
        }
    }

    /// Whether a move is too unlikely to reach alpha to be worth making. If the quiet moves after it can be no better,
    /// they are skipped too.
    #[inline(always)]
    pub fn is_hopeless(&self, node: &Node, candidate: &Candidate, picker: &mut Picker) -> bool {
        let Candidate { m, place, noisy, checks, merit, reduction } = *candidate;
        if place >= node.move_limit() {
            picker.skip_quiets();
        }
        let position = self.position();
        let depth = (node.depth - 1 - reduction / PLY).max(0);
        if checks || noisy {
            let hope = position.gain(m) + tuning::CAPTURE_FUTILITY_PER_PLY.get() * depth;
            return !checks && self.is_futile(node, hope, depth)
                || !position.exchange_at_least(m, -tuning::TOLERATED_SACRIFICE.get() * node.depth);
        }
        if self.is_futile(node, position.gain(m) + tuning::FUTILITY_PER_PLY.get() * depth, depth) {
            if picker.is_among_quiets() {
                picker.skip_quiets();
            }
            return true;
        }
        merit < -tuning::LEAST_MERIT_PER_PLY.get() * node.depth
            || !position.exchange_at_least(m, -tuning::TOLERATED_LOSS.get() * depth * depth)
    }
}

impl Node {
    /// How many moves are tried before the remaining quiet ones are dropped.
    #[inline(always)]
    fn move_limit(&self) -> i32 {
        let percent = if self.improving { tuning::IMPROVING_MOVE_LIMIT_PERCENT } else { tuning::MOVE_LIMIT_PERCENT };
        (4 + self.depth * self.depth) * percent.get() / 100
    }
}
