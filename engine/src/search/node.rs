//! The alpha-beta search of one node, in named steps.

use std::ops::ControlFlow::{self, Break, Continue};

use arrayvec::ArrayVec;

use super::path::{Search, Stopped};
use super::picker::{Picker, is_noisy};
use super::score::{DECISIVE, INFINITE, Value, is_decisive};
use super::table::{Bound, Entry};
use super::tuning::{self, PLY};
use crate::shogi::Move;

/// What a node is expected to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Expect {
    /// On the principal variation: searched with an open window.
    Pv,
    /// To fail high.
    Cut,
    /// To fail low.
    All,
}

impl Expect {
    /// What follows for a child searched with a null window.
    fn child(self) -> Expect {
        if self == Expect::Cut { Expect::All } else { Expect::Cut }
    }
}

/// One node's question, and what is known before any of its moves is tried.
struct Node {
    alpha: Value,
    beta: Value,
    depth: i32,
    expect: Expect,
    /// A move to leave out, to see how the others do.
    excluded: Option<Move>,
    /// Its move, if any, is legal.
    entry: Option<Entry>,
    /// Whether the evaluation has risen since this side's last turn.
    improving: bool,
    /// The search's count of nodes on arriving here.
    arrival: u64,
}

impl Node {
    fn is_pv(&self) -> bool {
        self.expect == Expect::Pv
    }

    fn was_pv(&self) -> bool {
        self.is_pv() || self.entry.is_some_and(|entry| entry.was_pv)
    }

    fn remembered(&self) -> Option<Move> {
        self.entry.and_then(|entry| entry.best)
    }
}

/// A move about to be searched.
struct Candidate {
    m: Move,
    /// From 1.
    place: i32,
    noisy: bool,
    checks: bool,
    merit: i32,
    /// In [`PLY`] units.
    reduction: i32,
}

impl Search<'_> {
    /// The value of the current position: exact between `alpha` and `beta`, otherwise a bound.
    #[inline(always)]
    pub fn search(&mut self, alpha: Value, beta: Value, depth: i32, expect: Expect) -> Result<Value, Stopped> {
        if depth <= 0 { self.quiesce(alpha, beta, 0) } else { self.search_without(None, alpha, beta, depth, expect) }
    }

    fn search_without(
        &mut self,
        excluded: Option<Move>,
        alpha: Value,
        beta: Value,
        depth: i32,
        expect: Expect,
    ) -> Result<Value, Stopped> {
        if let Some(value) = self.verdict().or_else(|| self.proven_value()) {
            return Ok(value);
        }
        // No line from here can beat a shorter mate that is already known.
        let (alpha, beta) = (alpha.max(-self.mate_in(0)), beta.min(self.mate_in(1) + 1));
        if alpha >= beta {
            return Ok(alpha);
        }
        let mut node =
            Node { alpha, beta, depth, expect, excluded, entry: None, improving: false, arrival: self.nodes };

        if excluded.is_none() {
            // Evaluating first is wasted on a cutoff, but passes the time that the table's entry takes to arrive.
            self.frame().evaluation = (!self.position().in_check()).then(|| self.evaluate());
            node.entry = self.recall();
            if let Some(entry) = node.entry.filter(|entry| !node.is_pv() && entry.depth >= depth && entry.settles(beta))
            {
                return Ok(entry.value);
            }
            if let Some(value) = self.mate_at_once(node.entry) {
                return Ok(value);
            }
        }
        self.frames[self.ply + 1].killer = None;
        self.frames[self.ply + 2].cutoffs = 0;

        if let Some(evaluation) = self.frame().evaluation {
            let before = [2, 4].into_iter().find_map(|back| self.frames[self.ply.checked_sub(back)?].evaluation);
            node.improving = before.is_none_or(|before| evaluation > before);
            if !node.is_pv()
                && excluded.is_none()
                && !is_decisive(beta)
                && let Some(value) = self.cut_early(&node, evaluation)?
            {
                return Ok(value);
            }
        }
        // With no move to try first the node is costly, and probably unimportant. If it matters, it will be back.
        if depth >= tuning::UNGUIDED_DEPTH && expect != Expect::All && excluded.is_none() && node.remembered().is_none()
        {
            node.depth -= 1;
        }
        self.try_moves(node)
    }

    /// The table's entry for the current position, unless an illegal move shows it to belong to another.
    #[inline(always)]
    pub fn recall(&self) -> Option<Entry> {
        let entry = self.table.probe(self.position().key(), self.ply)?;
        entry.best.is_none_or(|m| self.position().check_move(m).is_ok()).then_some(entry)
    }

    /// Looks for a mate in one, unless `entry` shows that an earlier visit found none.
    #[inline(always)]
    pub fn mate_at_once(&mut self, entry: Option<Entry>) -> Option<Value> {
        if self.position().in_check() || entry.is_some_and(|entry| !entry.is_hint()) {
            return None;
        }
        let mate = self.position().mate_in_one()?;
        self.frame().pv.push(mate);
        Some(self.mate_in(1))
    }

    /// Tries to settle a null-window node without searching its moves in full.
    fn cut_early(&mut self, node: &Node, evaluation: Value) -> Result<Option<Value>, Stopped> {
        let Node { alpha, beta, depth, .. } = *node;
        let informed = node.entry.filter(|entry| !is_decisive(entry.value) && entry.settles(evaluation));
        let estimate = informed.map_or(evaluation, |entry| entry.value);

        // Far above beta near the leaves: the opponent has too few plies to recover.
        if depth <= tuning::STATIC_CUTOFF_DEPTH
            && estimate - tuning::static_cutoff_margin(depth, node.improving) >= beta
        {
            return Ok(Some((estimate + beta) / 2));
        }

        // Far below alpha: only a capture could help.
        if estimate + tuning::razor_margin(depth) < alpha {
            let value = self.quiesce(alpha, beta, 0)?;
            if value <= alpha {
                return Ok(Some(value));
            }
        }

        // Still above beta after passing. With pieces to drop, shogi has next to no zugzwang.
        if estimate >= beta && node.expect == Expect::Cut && self.frame().arrived_by.is_some() {
            let reduced = depth - tuning::null_move_reduction(depth, estimate - beta);
            self.descend(None)?;
            let value = -self.search(-beta, -alpha, reduced, Expect::All)?;
            self.ascend();
            if value >= beta {
                return Ok(Some(if is_decisive(value) { beta } else { value }));
            }
        }
        self.probcut(node, evaluation)
    }

    /// A capture that beats beta by a margin in a shallow search would almost surely beat beta in the full one.
    fn probcut(&mut self, node: &Node, evaluation: Value) -> Result<Option<Value>, Stopped> {
        let (target, depth) = (node.beta + tuning::PROBCUT_MARGIN, node.depth - tuning::PROBCUT_REDUCTION);
        if node.depth < tuning::PROBCUT_DEPTH || node.entry.is_some_and(|entry| entry.value < target) {
            return Ok(None);
        }
        let mut picker = Picker::new(None, None, Default::default());
        picker.only_winning(target - evaluation);
        while let Some(m) = picker.next(self.position(), self.history, &self.variant) {
            self.descend(Some(m))?;
            let mut value = -self.quiesce(-target, 1 - target, 0)?;
            if value >= target {
                value = -self.search(-target, 1 - target, depth, node.expect.child())?;
            }
            self.ascend();
            if value >= target {
                let entry =
                    Entry { best: Some(m), value, depth: depth + 1, bound: Bound::Lower, was_pv: node.was_pv() };
                self.table.store_and_share(self.position().key(), self.ply, entry, self.nodes - node.arrival);
                return Ok(Some(if is_decisive(value) { value } else { value - tuning::PROBCUT_MARGIN }));
            }
        }
        Ok(None)
    }

    fn try_moves(&mut self, mut node: Node) -> Result<Value, Stopped> {
        let first_alpha = node.alpha;
        let mut picker = Picker::new(node.remembered(), self.frame().killer, self.earlier_moves(self.ply));
        let (mut best_value, mut best, mut place) = (-INFINITE, None, 0);
        let mut failures: ArrayVec<Move, 32> = ArrayVec::new();

        while let Some(m) = picker.next(self.position(), self.history, &self.variant) {
            if Some(m) == node.excluded {
                continue;
            }
            place += 1;
            let candidate = self.describe(&node, m, place);
            // Nothing is pruned until some move avoids losing, so a mate that the search reports is real.
            if best_value > -DECISIVE {
                if place >= tuning::move_limit(node.depth, node.improving) {
                    picker.skip_quiets();
                }
                if self.is_hopeless(&node, &candidate, &mut picker) {
                    // Drops give many useless checks, which must not use up the places of the quiet moves.
                    place -= i32::from(candidate.checks && !candidate.noisy);
                    continue;
                }
            }
            if let Some(value) = self.settled_meanwhile(&node, place) {
                return Ok(value);
            }
            let extension = match self.extension(&node, &candidate)? {
                Continue(plies) => plies,
                Break(value) => return Ok(value),
            };
            let value = self.search_move(&node, &candidate, node.depth - 1 + extension)?;

            best_value = best_value.max(value);
            if best_value > -DECISIVE && self.is_futile(&node, 0, node.depth - 1) {
                picker.only_forcing();
            }
            if value > node.alpha {
                best = Some(m);
                if node.is_pv() {
                    self.extend_pv(m);
                }
                if value >= node.beta {
                    self.frame().cutoffs += 1;
                    break;
                }
                node.alpha = value;
            } else {
                let _ = failures.try_push(m);
            }
        }

        if place == 0 {
            return Ok(if node.excluded.is_some() { node.alpha } else { -self.mate_in(0) });
        }
        self.learn(&node, best, &failures);
        if node.excluded.is_none() {
            let bound = Bound::of(best_value, first_alpha, node.beta);
            let entry = Entry { best, value: best_value, depth: node.depth, bound, was_pv: node.was_pv() };
            self.table.store_and_share(self.position().key(), self.ply, entry, self.nodes - node.arrival);
        }
        Ok(best_value)
    }

    /// The node's value, if a teammate has finished it since this search came here.
    #[inline(always)]
    fn settled_meanwhile(&self, node: &Node, place: i32) -> Option<Value> {
        let is_worth_a_look = self.variant.has_company() && place > 1 && node.depth >= tuning::REPROBE_DEPTH;
        let entry = (is_worth_a_look && !node.is_pv() && node.excluded.is_none()).then(|| self.recall())??;
        (entry.depth >= node.depth && entry.settles(node.beta) && Some(entry) != node.entry).then_some(entry.value)
    }

    fn describe(&self, node: &Node, m: Move, place: i32) -> Candidate {
        let position = self.position();
        let (noisy, checks) = (is_noisy(position, m), position.checks_directly(m));
        let merit = if noisy {
            self.history.noisy(position, m)
        } else {
            self.history.quiets(position.turn(), self.earlier_moves(self.ply)).merit(m, position.lander(m))
        };
        let reduction = tuning::reduction(node.depth, place) - merit * PLY / tuning::MERIT_PER_PLY;
        Candidate { m, place, noisy, checks, merit, reduction }
    }

    /// Whether a gain of material would still leave the node too far below alpha to recover in `depth` plies.
    fn is_futile(&self, node: &Node, gain: Value, depth: i32) -> bool {
        let falls_short = |evaluation| evaluation + gain + tuning::futility_margin(depth) <= node.alpha;
        depth < tuning::FUTILITY_DEPTH && self.frames[self.ply].evaluation.is_some_and(falls_short)
    }

    /// Whether a move is too unlikely to reach alpha to be worth making. If the quiet moves after it can be no better,
    /// they are skipped too.
    fn is_hopeless(&self, node: &Node, candidate: &Candidate, picker: &mut Picker) -> bool {
        let Candidate { m, noisy, checks, merit, reduction, .. } = *candidate;
        let depth = (node.depth - 1 - reduction / PLY).max(0);
        let is_plain = !noisy && !checks;
        if !checks && self.is_futile(node, self.position().gain(m), depth)
            || is_plain && merit < tuning::least_merit(node.depth)
        {
            if picker.is_among_quiets() {
                picker.skip_quiets();
            }
            return true;
        }
        let tolerated =
            if is_plain { tuning::tolerated_loss(depth) } else { tuning::tolerated_sacrifice(node.depth, checks) };
        !self.position().exchange_at_least(m, -tolerated)
    }

    /// Beyond this, every move must cost a ply. Otherwise an iteration could go on for ever.
    fn may_extend(&self) -> bool {
        (self.ply as i32) < 2 * self.root_depth
    }

    /// Extends the table's move if no other comes close to it, and a check that gives nothing away. Breaks with a value
    /// if another move than the table's also beats beta.
    fn extension(&mut self, node: &Node, candidate: &Candidate) -> Result<ControlFlow<Value, i32>, Stopped> {
        let trusted = |entry: &Entry| {
            entry.best == Some(candidate.m)
                && entry.bound != Bound::Upper
                && entry.depth >= node.depth - 3
                && !is_decisive(entry.value)
        };
        if !self.may_extend() {
            return Ok(Continue(0));
        }
        let Some(entry) = node.entry.filter(|entry| node.depth >= tuning::SINGULAR_DEPTH && trusted(entry)) else {
            return Ok(Continue(i32::from(candidate.checks && self.position().exchange_at_least(candidate.m, 0))));
        };

        let target = entry.value - tuning::singular_margin(node.depth);
        let expect = if node.expect == Expect::Cut { Expect::Cut } else { Expect::All };
        let others = self.search_without(entry.best, target - 1, target, (node.depth - 1) / 2, expect)?;
        Ok(if others < target {
            Continue(1 + i32::from(!node.is_pv() && others < target - tuning::DOUBLE_EXTENSION_MARGIN))
        } else if others >= node.beta && !node.is_pv() && !is_decisive(others) {
            Break(others)
        } else {
            Continue(if entry.value >= node.beta || node.expect == Expect::Cut { -2 } else { 0 })
        })
    }

    /// Searches one move: late ones first at reduced depth, all but the first with a null window, and again if they
    /// surprise.
    fn search_move(&mut self, node: &Node, candidate: &Candidate, mut depth: i32) -> Result<Value, Stopped> {
        let Node { alpha, beta, .. } = *node;
        let may_extend = self.may_extend();
        self.descend(Some(candidate.m))?;
        let mut value = INFINITE;
        if candidate.place > 1 && node.depth >= 2 {
            let plies = i32::from(!node.improving)
                + 2 * i32::from(node.expect == Expect::Cut)
                + i32::from(self.frames[self.ply].cutoffs > 3)
                - i32::from(node.was_pv())
                - i32::from(candidate.noisy)
                - i32::from(candidate.checks);
            let reduced = (depth - (candidate.reduction + plies * PLY * 3 / 4) / PLY).clamp(1, depth.max(1));
            if reduced < depth {
                value = -self.search(-alpha - 1, -alpha, reduced, Expect::Cut)?;
                if value > alpha {
                    depth += tuning::second_look(depth, reduced, value - alpha).min(may_extend.into());
                }
            }
        }
        debug_assert!(may_extend || depth < node.depth);
        if value > alpha && (candidate.place > 1 || !node.is_pv()) {
            value = -self.search(-alpha - 1, -alpha, depth, node.expect.child())?;
        }
        if value > alpha && node.is_pv() {
            self.frame().pv.clear();
            value = -self.search(-beta, -alpha, depth, Expect::Pv)?;
        }
        self.ascend();
        Ok(value)
    }

    /// Credits the best move, and debits those tried in vain. If all failed, the move that led here was a good one.
    fn learn(&mut self, node: &Node, best: Option<Move>, failures: &[Move]) {
        let bonus = tuning::bonus(node.depth);
        let Some(best) = best else {
            if let Some(m) = self.frame().arrived_by.filter(|_| node.expect != Expect::All) {
                self.reward(self.ply - 1, m, bonus / 2);
            }
            return;
        };
        let best_is_quiet = !is_noisy(self.position(), best);
        if best_is_quiet {
            self.frame().killer = Some(best);
        }
        self.reward(self.ply, best, bonus);
        for &m in failures {
            if best_is_quiet || is_noisy(self.position(), m) {
                self.reward(self.ply, m, -bonus);
            }
        }
    }

    fn reward(&mut self, ply: usize, m: Move, bonus: i32) {
        let (position, earlier) = (&self.positions[ply], self.earlier_moves(ply));
        if is_noisy(position, m) {
            self.history.reward_noisy(position, m, bonus);
        } else {
            self.history.reward_quiet(position, earlier, m, bonus);
        }
    }
}
