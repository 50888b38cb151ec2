//! The alpha-beta search of one node, in named steps. `pruning`, `depth` and `learning` have the steps' details.

use std::ops::ControlFlow::{Break, Continue};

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
    pub fn child(self) -> Expect {
        if self == Expect::Cut { Expect::All } else { Expect::Cut }
    }
}

/// One node's question, and what is known before any of its moves is tried.
pub struct Node {
    pub alpha: Value,
    pub beta: Value,
    pub depth: i32,
    pub expect: Expect,
    /// A move to leave out, to see how the others do.
    pub excluded: Option<Move>,
    /// Its move, if any, is legal.
    pub entry: Option<Entry>,
    /// Whether the evaluation has risen since this side's last turn.
    pub improving: bool,
    /// The search's count of nodes on arriving here.
    pub arrival: u64,
}

impl Node {
    pub fn is_pv(&self) -> bool {
        self.expect == Expect::Pv
    }

    pub fn was_pv(&self) -> bool {
        self.is_pv() || self.entry.is_some_and(|entry| entry.was_pv)
    }

    pub fn remembered(&self) -> Option<Move> {
        self.entry.and_then(|entry| entry.best)
    }
}

/// A move about to be searched.
pub struct Candidate {
    pub m: Move,
    /// From 1.
    pub place: i32,
    pub noisy: bool,
    pub checks: bool,
    pub merit: i32,
    /// By its place, its merit and how far it is ranked behind the first, in [`PLY`] units.
    pub reduction: i32,
}

impl Search<'_> {
    /// The value of the current position: exact between `alpha` and `beta`, otherwise a bound.
    #[inline(always)]
    pub fn search(&mut self, alpha: Value, beta: Value, depth: i32, expect: Expect) -> Result<Value, Stopped> {
        if depth <= 0 { self.quiesce(alpha, beta, 0) } else { self.search_without(None, alpha, beta, depth, expect) }
    }

    pub fn search_without(
        &mut self,
        excluded: Option<Move>,
        alpha: Value,
        beta: Value,
        depth: i32,
        expect: Expect,
    ) -> Result<Value, Stopped> {
        let reduced_by = std::mem::take(&mut self.frame().reduced_by);
        if let Some(value) = self.verdict().or_else(|| self.proven_value()) {
            return Ok(value);
        }
        // No line from here can beat a shorter mate that is already known.
        let alpha = alpha.max(-self.mate_in(0));
        let beta = beta.min(self.mate_in(1) + 1);
        if alpha >= beta {
            return Ok(alpha);
        }
        let mut node =
            Node { alpha, beta, depth, expect, excluded, entry: None, improving: false, arrival: self.nodes };

        if excluded.is_none() {
            node.entry = self.recall();
            if let Some(entry) = node.entry.filter(|entry| !node.is_pv() && entry.depth >= depth && entry.settles(beta))
            {
                self.learn_from_table(&node, entry);
                return Ok(entry.value);
            }
            if let Some(value) = self.mate_at_once(node.entry) {
                return Ok(value);
            }
            if let Some(value) = self.confirmed_advice(&node)? {
                return Ok(value);
            }
            self.assess();
            node.depth += self.hindsight(depth, reduced_by);
        }
        self.frame().was_pv = node.was_pv();
        self.frames[self.ply + 1].killer = None;
        self.frames[self.ply + 2].cutoffs = 0;

        if let Some(evaluation) = self.frame().evaluation {
            let before = [2, 4].into_iter().find_map(|back| self.frames[self.ply.checked_sub(back)?].evaluation);
            node.improving = before.is_none_or(|before| evaluation > before);
        }
        if !node.is_pv()
            && excluded.is_none()
            && !is_decisive(beta)
            && let Some(value) = self.cut_early(&node)?
        {
            return Ok(value);
        }
        node.improving |= self.frame().evaluation.is_some_and(|evaluation| evaluation >= beta);
        node.depth -= node.unguided_reduction();
        self.try_moves(node)
    }

    /// The table's entry for the current position, unless an illegal move shows it to belong to another.
    #[inline(always)]
    pub fn recall(&self) -> Option<Entry> {
        let entry = self.table.probe(self.table_key(), self.ply).or_else(|| self.borrowed_move())?;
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

    fn try_moves(&mut self, mut node: Node) -> Result<Value, Stopped> {
        let first_alpha = node.alpha;
        let first_depth = node.depth;
        let mut picker = Picker::new(node.remembered(), self.frame().killer, self.setting(self.ply));
        if node.depth <= tuning::NO_SACRIFICE_DEPTH {
            picker.put_off_sacrifices();
        }
        let mut best_value = -INFINITE;
        let mut best = None;
        let mut place = 0;
        let mut failures: ArrayVec<Move, 32> = ArrayVec::new();

        while let Some(m) = picker.next(self.position(), self.history, &self.variant) {
            if Some(m) == node.excluded {
                continue;
            }
            place += 1;
            let candidate = self.describe(&node, m, place, picker.shortfall());
            // Nothing is pruned until some move avoids losing, so a mate that the search reports is real.
            if best_value > -DECISIVE && self.is_hopeless(&node, &candidate, &mut picker) {
                // Drops give many useless checks, which must not use up the places of the quiet moves.
                place -= i32::from(candidate.checks && !candidate.noisy);
                continue;
            }
            if let Some(value) = self.settled_meanwhile(&node, place)? {
                return Ok(value);
            }
            let extension = match self.extension(&node, &candidate)? {
                Continue(plies) => plies,
                Break(value) => return Ok(value),
            };
            let value = self.search_move(&node, &candidate, node.depth - 1 + extension, best_value)?;

            best_value = best_value.max(value);
            if best_value > -DECISIVE {
                self.narrow_choice(&node, place, &mut picker);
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
                // A second improvement is less likely than the first was.
                if node.depth > 2 && !is_decisive(value) {
                    node.depth = (node.depth - tuning::RAISED_ALPHA_PLIES.get()).max(1);
                }
            } else {
                let _ = failures.try_push(m);
            }
        }

        if place == 0 {
            return Ok(if node.excluded.is_some() { node.alpha } else { -self.mate_in(0) });
        }
        // A shallow search overstates how far it is above beta.
        if best_value >= node.beta && !is_decisive(best_value) && !is_decisive(node.beta) {
            best_value -= (best_value - node.beta) / (node.depth + 1);
        }
        node.depth = first_depth;
        if let Some(best) = best {
            self.adapt_prior(node.depth, best, &failures, &mut picker);
        }
        self.learn(&node, best, best_value, &failures);
        if node.excluded.is_none() {
            let bound = Bound::of(best_value, first_alpha, node.beta);
            // A move to which no answer was found may well join its parent on the principal variation.
            let was_pv = node.was_pv() || best.is_none() && self.ply > 0 && self.frames[self.ply - 1].was_pv;
            let entry = Entry { best, value: best_value, depth: node.depth, bound, was_pv };
            self.record(&node, entry);
        }
        Ok(best_value)
    }

    /// Stores what a node has come to, and offers it to the team.
    #[inline(always)]
    pub fn record(&self, node: &Node, entry: Entry) {
        let effort = if self.is_confirming() { 0 } else { self.nodes - node.arrival };
        self.table.store_and_share(self.table_key(), self.ply, entry, effort);
    }

    /// The node's value, if a teammate has finished it since this search came here. Only a varied search looks:
    /// the plain one never does, even in a team.
    #[inline(always)]
    fn settled_meanwhile(&mut self, node: &Node, place: i32) -> Result<Option<Value>, Stopped> {
        let is_worth_a_look = self.variant.is_varied() && place > 1 && node.depth >= tuning::REPROBE_DEPTH;
        if !is_worth_a_look || node.is_pv() || node.excluded.is_some() {
            return Ok(None);
        }
        let is_news =
            |entry: &Entry| entry.depth >= node.depth && entry.settles(node.beta) && Some(*entry) != node.entry;
        match self.recall().filter(is_news) {
            Some(entry) => Ok(Some(entry.value)),
            None => self.confirmed_advice(node),
        }
    }

    #[inline(always)]
    fn describe(&self, node: &Node, m: Move, place: i32, shortfall: Option<i32>) -> Candidate {
        let position = self.position();
        let noisy = is_noisy(position, m);
        let merit = if noisy {
            self.history.noisy(position, m)
        } else {
            self.history.quiets(position.turn(), self.setting(self.ply)).merit(m, position.lander(m))
        };
        let reduction = tuning::late_reduction(node.depth, place) - merit * PLY / tuning::MERIT_PER_PLY.get()
            + shortfall.map_or(0, tuning::shortfall_reduction);
        Candidate { m, place, noisy, checks: position.checks_directly(m), merit, reduction }
    }

    /// Searches one move: late ones first at reduced depth, all but the first with a null window, and again if they
    /// surprise.
    #[inline(always)]
    fn search_move(
        &mut self,
        node: &Node,
        candidate: &Candidate,
        mut depth: i32,
        best: Value,
    ) -> Result<Value, Stopped> {
        let Node { alpha, beta, .. } = *node;
        let reduction = self.reduction(node, candidate);
        let deepest = self.deepest_child(node);
        depth = depth.min(deepest);
        self.descend(Some(candidate.m))?;
        self.frame().place = candidate.place;
        let mut value = INFINITE;
        if candidate.place > 1 && node.depth >= 2 {
            let reduced = node.scout_depth(depth, reduction).min(deepest);
            self.frame().reduced_by = depth - reduced;
            value = -self.search(-alpha - 1, -alpha, reduced, Expect::Cut)?;
            if value > alpha {
                depth = (depth + super::depth::re_search_extension(depth - reduced, value - best)).min(deepest);
                if depth > reduced {
                    value = -self.search(-alpha - 1, -alpha, depth, node.expect.child())?;
                }
            }
        } else if candidate.place > 1 || !node.is_pv() {
            let is_doubtful = reduction > tuning::FIRST_MOVE_REDUCTION.get() && Some(candidate.m) != node.remembered();
            value = -self.search(-alpha - 1, -alpha, depth - i32::from(is_doubtful), node.expect.child())?;
        }
        if value > alpha && node.is_pv() {
            self.frame().pv.clear();
            value = -self.search(-beta, -alpha, depth, Expect::Pv)?;
        }
        self.ascend();
        Ok(value)
    }
}
