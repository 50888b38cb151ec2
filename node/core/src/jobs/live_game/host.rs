//! The host of a public game, as a state machine: commands and the time go in, and it steers its node and saves the game.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use tr::tr;
use tracing::{info, warn};
use web_time::Instant;
use yomiai_engine::record::Record;
use yomiai_engine::shogi::Color;
use yomiai_protocol::{EngineId, PeerKey};

use super::command::{Command, Refusal};
use super::planner::LiveGamePlanner;
use super::record::{Author, HostedGame, Note};
use crate::jobs::analysis::{AnalysisPlanner, Decision, Limit, Request, Strategy};
use crate::jobs::review::ReviewPlanner;
use crate::leasing::{Node, Planner, PublicGame, STRANGERS_WEIGHT, sendable};

const LINES: u8 = 3;
/// A position is analysed for no longer than this, after which the donors can rest.
const LONGEST: Duration = Duration::from_secs(30 * 60);
/// The time for an earlier position that has no score.
const FIRST_SEARCH: Duration = Duration::from_millis(100);
/// The time for one that has had less, once all have a score.
const SECOND_SEARCH: Duration = Duration::from_secs(2);
/// The current position has every core for this long first.
const HEAD_START: Duration = Duration::from_millis(300);
/// How often the analysis is saved while no move is.
const SAVING: Duration = Duration::from_secs(5);
/// How often a followed record that could not be saved is tried again.
const RETRY: Duration = Duration::from_secs(1);
/// No peer is credited with more nodes a second than this.
const CREDIBLE_SPEED: f64 = 1e8;

pub type HostNode = Node<LiveGamePlanner>;

/// Where a hosted game is kept.
pub trait GameStore {
    /// Returns once the game would survive a crash.
    fn save(&mut self, game: &HostedGame) -> Result<()>;

    /// Sets a copy of the saved game aside, before another takes its place.
    fn keep_copy(&mut self) -> Result<()>;
}

/// What has happened to the game since spectators were last told.
#[derive(Clone, Copy, Default)]
pub struct Changes {
    pub is_changed: bool,
    /// Whether better analysis has been saved.
    pub is_saved: bool,
}

/// A state of the followed record that the disk has not taken yet.
struct UnsavedRecord {
    record: Record,
    /// Whether the game that it replaces has yet to be set aside.
    needs_copy: bool,
    retry_at: Instant,
}

pub struct Host<S> {
    game: HostedGame,
    store: S,
    strategy: Option<Strategy>,
    salt: u64,
    /// When the search of the shown position began.
    began: Instant,
    saved: Instant,
    changes: Changes,
    is_unsaved: bool,
    unsaved_record: Option<UnsavedRecord>,
}

impl<S: GameStore> Host<S> {
    /// Starts the node on the game. `salt` decides which results are spot-checked, and must not be guessable.
    pub fn new(
        now: Instant,
        node: &mut HostNode,
        game: HostedGame,
        store: S,
        strategy: Option<Strategy>,
        salt: u64,
    ) -> Host<S> {
        let changes = Changes { is_changed: true, is_saved: false };
        let mut host = Host {
            game,
            store,
            strategy,
            salt,
            began: now,
            saved: now,
            changes,
            is_unsaved: false,
            unsaved_record: None,
        };
        host.analyse(now, node);
        host
    }

    pub fn game(&self) -> &HostedGame {
        &self.game
    }

    /// The game, with the work on the shown position credited too.
    pub fn credited_game(&self, now: Instant, node: &HostNode) -> HostedGame {
        let mut game = self.game.clone();
        self.credit(now, node, &mut game);
        game
    }

    /// How long the shown position has been searched.
    pub fn searched_for(&self, now: Instant) -> Duration {
        now - self.began
    }

    pub fn take_changes(&mut self) -> Changes {
        std::mem::take(&mut self.changes)
    }

    /// Carries out a command of the host's. It counts only once it is on disk.
    pub fn obey(&mut self, now: Instant, node: &mut HostNode, command: &Command) -> Result<(), Refusal> {
        self.change(now, node, |game| command.apply(game))
    }

    /// Takes the game from a record that is being followed. If the disk is full, that is tried again until it is not.
    pub fn follow(&mut self, now: Instant, node: &mut HostNode, record: &Record) {
        let needs_copy = self.game.is_other_than(record);
        if needs_copy {
            info!("{}", tr!("the record is now of another game"));
        }
        let was_failing = self.unsaved_record.take().is_some();
        self.adopt(now, node, UnsavedRecord { record: record.clone(), needs_copy, retry_at: now }, was_failing);
    }

    fn adopt(&mut self, now: Instant, node: &mut HostNode, mut unsaved: UnsavedRecord, was_failing: bool) {
        let copied = if unsaved.needs_copy { self.store.keep_copy().map_err(Refusal::Disk) } else { Ok(()) };
        unsaved.needs_copy = copied.is_err();
        let adopt = |game: &mut HostedGame| game.adopt(&unsaved.record).map_err(Refusal::Illegal);
        match copied.and_then(|()| self.change(now, node, adopt)) {
            Ok(()) if was_failing => info!("{}", tr!("the record is followed again")),
            Ok(()) => {}
            Err(Refusal::Illegal(why)) => {
                warn!("{}", tr!("the record is not followed: {why}", why = format!("{why:#}")))
            }
            Err(Refusal::Disk(why)) => {
                if !was_failing {
                    warn!("{}", tr!("the record is not followed: {why}; still trying", why = format!("{why:#}")));
                }
                self.unsaved_record = Some(UnsavedRecord { retry_at: now + RETRY, ..unsaved });
            }
        }
    }

    fn change(
        &mut self,
        now: Instant,
        node: &mut HostNode,
        change: impl FnOnce(&mut HostedGame) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        self.take_results(now, node);
        let mut next = self.game.clone();
        change(&mut next)?;
        let is_new_job = (next.shown(), next.mesh) != (self.game.shown(), self.game.mesh);
        if is_new_job {
            self.credit(now, node, &mut next);
        }
        self.store.save(&next).map_err(Refusal::Disk)?;
        self.game = next;
        self.changes.is_changed = true;
        self.is_unsaved = false;
        if is_new_job {
            self.analyse(now, node);
        }
        Ok(())
    }

    fn is_meshs_turn(&self) -> bool {
        let is_black = self.game.main.position().turn() == Color::Black;
        let plays = if is_black { self.game.mesh.black } else { self.game.mesh.white };
        plays && self.game.variation.is_none() && self.game.main.ending().is_none()
    }

    /// Turns the mesh to the position that is shown. The last one's tree carries on where it can.
    fn analyse(&mut self, now: Instant, node: &mut HostNode) {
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
        node.host(PublicGame { title: sendable(&self.game.title()), plies: self.game.main.moves().len() as u16 });
        node.begin(now, LiveGamePlanner::new(analysis));
        self.began = now;
    }

    /// The checked work that each peer has done on the position that is shown.
    fn current_work(&self, now: Instant, node: &HostNode) -> BTreeMap<PeerKey, u64> {
        let trees = node.master().job().into_iter().flat_map(|job| job.planner.analysis.trees());
        let most = ((now - self.began).as_secs_f64() * CREDIBLE_SPEED) as u64;
        trees.flat_map(|(tree, _)| tree.findings.checked_nodes()).map(|(peer, nodes)| (peer, nodes.min(most))).collect()
    }

    fn credit(&self, now: Instant, node: &HostNode, game: &mut HostedGame) {
        let master = node.master();
        self.current_work(now, node)
            .into_iter()
            .for_each(|(peer, nodes)| game.credit(peer, master.name_of(peer), nodes));
        game.contributors.retain(|peer, _| peer.parse().is_ok_and(|peer| !master.reputations().is_banned(peer)));
    }

    /// Enters what has been found in the game's notes.
    fn take_results(&mut self, now: Instant, node: &mut HostNode) {
        let mut filled = Vec::new();
        node.adjust(now, |planner| filled = planner.take_filled());
        let Some(job) = node.master().job() else { return };
        for (position, time) in filled {
            let answer = position.answer(now);
            let author = position.tree.request.needs_search().then(|| author(node, position.tree.engine.id));
            self.changes.is_changed |=
                self.game.note(position.subject.ply, &answer, author, time, position.tree.findings.evidence());
            for &(peer, nodes) in answer.workers.iter().filter(|_| answer.is_checked) {
                self.game.credit(
                    peer,
                    node.master().name_of(peer),
                    nodes.min((time.as_secs_f64() * CREDIBLE_SPEED) as u64),
                );
            }
            self.is_unsaved = true;
        }
        if self.game.variation.is_none() {
            let analysis = &job.planner.analysis;
            let ply = self.game.main.moves().len();
            let is_first = self.game.note_at(ply).is_none();
            let answer = analysis.answer(now, &job.holders);
            let is_better = self.game.note(ply, &answer, Author::of(&answer), now - self.began, analysis.evidence());
            self.changes.is_changed |= is_better && is_first;
            self.is_unsaved |= is_better;
        }
    }

    /// Sets spare effort to the earlier positions that need it most.
    fn fill(&mut self, now: Instant, node: &mut HostNode) {
        let master = node.master();
        let is_free = master.job().is_some_and(|job| !job.planner.is_filling()) && !self.is_meshs_turn();
        let Some(pool) = master.pools().into_iter().next().filter(|_| is_free && now - self.began >= HEAD_START) else {
            return;
        };
        let author = author(node, pool.engine.id);
        let last = self.game.main.moves().len() + usize::from(self.game.variation.is_some());
        for (time, is_urgent) in [(FIRST_SEARCH, true), (SECOND_SEARCH, false)] {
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

    /// What has to be done a few times a second.
    pub fn tend(&mut self, now: Instant, node: &mut HostNode) {
        if let Some(unsaved) = self.unsaved_record.take_if(|unsaved| now >= unsaved.retry_at) {
            self.adopt(now, node, unsaved, true);
        }
        self.take_results(now, node);
        self.fill(now, node);
        if now - self.saved >= SAVING && self.is_unsaved {
            self.save(now, node);
        }
    }

    /// Saves the analysis, which unlike a move is not worth stopping for if the disk is full.
    pub fn save(&mut self, now: Instant, node: &HostNode) {
        let game = self.credited_game(now, node);
        self.store.save(&game).unwrap_or_else(|why| warn!("{why:#}"));
        self.saved = now;
        self.is_unsaved = false;
        self.changes.is_saved = true;
    }
}

/// An engine with the weight that it has now. One that has left has no more than the least.
fn author(node: &HostNode, engine: EngineId) -> Author {
    let pool = node.master().pools().into_iter().find(|pool| pool.engine.id == engine);
    Author { engine, weight: pool.map_or(STRANGERS_WEIGHT, |pool| pool.full_weight()) }
}
