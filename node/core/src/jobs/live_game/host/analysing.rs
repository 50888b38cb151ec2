//! What the host has the mesh search, and what it does with the results.

use std::time::Duration;

use tr::tr;
use tracing::warn;
use yomiai_engine::shogi::Color;
use yomiai_protocol::EngineId;

use super::{GameStore, Host};
use crate::jobs::analysis::{AnalysisPlanner, Decision, Limit, Request, Strategy};
use crate::jobs::live_game::command::Command;
use crate::jobs::live_game::credit::credit;
use crate::jobs::live_game::note::{Author, Note, SETTLING};
use crate::jobs::live_game::planner::{HostNode, LiveGamePlanner};
use crate::jobs::live_game::record::HostedGame;
use crate::jobs::review::ReviewPlanner;
use crate::leasing::{Planner, PublicGame, STRANGERS_WEIGHT, sendable};
use crate::time::Instant;

const LINES: u8 = 3;
/// A position is analysed for no longer than this, after which the donors can rest.
const LONGEST: Duration = Duration::from_secs(30 * 60);
/// The time for an earlier position that has no score. Once all have one, they get the time to settle.
const FIRST_SEARCH: Duration = Duration::from_millis(100);
/// The current position has every core for this long first.
const HEAD_START: Duration = Duration::from_millis(300);

impl<S: GameStore> Host<S> {
    pub fn is_meshs_turn(&self) -> bool {
        let is_black = self.game.main.position().turn() == Color::Black;
        let plays = if is_black { self.game.mesh.black } else { self.game.mesh.white };
        plays && self.game.variation.is_none() && self.game.main.ending().is_none()
    }

    /// Turns the mesh to the position that is shown. The last one's tree carries on where it can.
    pub(super) fn analyse(&mut self, now: Instant, node: &mut HostNode) {
        let is_playing = self.is_meshs_turn();
        let limit =
            if is_playing { Limit::time(Duration::from_millis(self.game.mesh.millis)) } else { Limit::default() };
        let mut request = Request::new(self.game.shown().clone(), limit).expect("a hosted game is never too long");
        request.lines = LINES;
        request.strategy = self.strategy.unwrap_or(if is_playing { Strategy::default() } else { Strategy::AHEAD });
        let mut analysis = AnalysisPlanner::new(now, request, node.master().job().map(|job| &job.planner.analysis));
        if !is_playing {
            analysis.end_at(now + LONGEST);
        }
        node.host(Some(PublicGame { title: sendable(&self.game.title()), plies: self.game.main.moves().len() as u16 }));
        node.begin(now, LiveGamePlanner::new(analysis));
        self.began = now;
    }

    /// Enters what has been found in the game's notes.
    pub(super) fn take_results(&mut self, now: Instant, node: &mut HostNode) {
        let mut filled = Vec::new();
        node.adjust(now, |planner| filled = planner.take_filled());
        let Some(job) = node.master().job() else { return };
        for (position, time) in filled {
            let answer = position.answer(now);
            let author = position.tree.request.needs_search().then(|| author(node, position.tree.engine.id));
            let is_better =
                self.game.note(position.subject.ply, &answer, author, time, position.tree.findings.evidence());
            self.changes.is_changed |= is_better || time >= SETTLING;
            for &(peer, nodes) in answer.workers.iter().filter(|_| answer.is_checked) {
                credit(&mut self.game, node, peer, nodes, time);
            }
            self.is_unsaved = true;
        }
        if self.game.variation.is_none() {
            let analysis = &job.planner.analysis;
            let ply = self.game.main.moves().len();
            let settled = |game: &HostedGame| game.note_at(ply).map(Note::is_settled);
            let before = settled(&self.game);
            let answer = analysis.answer(now, &job.holders);
            let is_better = self.game.note(ply, &answer, Author::of(&answer), now - self.began, analysis.evidence());
            self.changes.is_changed |= settled(&self.game) != before;
            self.is_unsaved |= is_better;
        }
    }

    /// Sets spare effort to the earlier positions that need it most.
    pub(super) fn fill(&mut self, now: Instant, node: &mut HostNode) {
        let master = node.master();
        let is_free = master.job().is_some_and(|job| !job.planner.is_filling()) && !self.is_meshs_turn();
        let Some(pool) = master.pools().into_iter().next().filter(|_| is_free && now - self.began >= HEAD_START) else {
            return;
        };
        let author = author(node, pool.engine.id);
        let last = self.game.main.moves().len() + usize::from(self.game.variation.is_some());
        for (time, is_urgent) in [(FIRST_SEARCH, true), (SETTLING, false)] {
            let is_poor = |note: &Note| u128::from(note.millis) < time.as_millis() || note.is_outranked_by(author);
            let is_needy = |&ply: &usize| self.game.note_at(ply).is_none_or(|note| !is_urgent && is_poor(note));
            let needy: Vec<_> = (0..last).rev().filter(is_needy).map(|ply| (0, ply)).collect();
            if !needy.is_empty() {
                // Each review draws anew, or the same places in each would be checked.
                self.salt = self.salt.wrapping_add(1);
                let filler =
                    ReviewPlanner::new(pool.engine, Limit::time(time), vec![self.game.main.clone()], needy, self.salt);
                return node.adjust(now, |planner| planner.fill(filler, time, is_urgent));
            }
        }
    }

    /// Makes the mesh's move, if it has one and has finished thinking. Returns whether it has done anything.
    pub fn play_if_due(&mut self, now: Instant, node: &mut HostNode) -> bool {
        let job = node.master().job().filter(|job| job.planner.analysis.is_done() && self.is_meshs_turn());
        let Some(answer) = job.map(|job| job.planner.analysis.answer(now, &job.holders)) else { return false };
        let Decision::Play(m) = answer.decision else { return false };
        if answer.nodes == 0 {
            // With nobody to search, it thinks again rather than guess.
            self.analyse(now, node);
        } else if let Err(why) = self.obey(now, node, &Command::Play(m)) {
            warn!("{}", tr!("the mesh stops playing: {why}", why));
            self.game.mesh.black = false;
            self.game.mesh.white = false;
            self.changes.is_changed = true;
        }
        true
    }
}

/// An engine with the weight that it has now. One that has left has no more than the least.
fn author(node: &HostNode, engine: EngineId) -> Author {
    let pool = node.master().pools().into_iter().find(|pool| pool.engine.id == engine);
    Author { engine, weight: pool.map_or(STRANGERS_WEIGHT, |pool| pool.full_weight()) }
}
