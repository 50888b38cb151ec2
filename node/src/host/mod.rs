//! A public game: its moves, kept safe; the analysis of it; and the page that shows both.

mod commands;
pub mod follow;
pub mod hosted;
mod showcase;
mod views;
pub mod web;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::sync::watch;
use tracing::{info, warn};
use yomiai_engine::record::Record;
use yomiai_engine::shogi::Color;
use yomiai_protocol::{EngineId, PeerKey};

use crate::analysis::{Analyst, Decision, Limit, Request, Reviewer, Strategy};
use crate::listing::{PublicGame, sendable};
use crate::master::{Planner, STRANGERS_WEIGHT};
use crate::runtime::Runtime;
pub use commands::{Command, Refusal};
use hosted::{Author, Note};
pub use hosted::{Hosted, Safe};
pub use showcase::Showcase;
use views::View;

const LINES: u8 = 3;
/// A position is analysed for no longer than this, after which the donors can rest.
const LONGEST: Duration = Duration::from_secs(30 * 60);
/// Earlier positions get a glance if they have had nothing, and later this much if they have had less.
const FILLING: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(2)];
/// The current position has every core for this long first.
const HEAD_START: Duration = Duration::from_millis(300);
/// How often the analysis is saved while no move is.
const SAVING: Duration = Duration::from_secs(5);
/// No peer is credited with more nodes a second than this.
const CREDIBLE_SPEED: f64 = 1e8;

pub struct Host {
    pub runtime: Runtime<Showcase>,
    pub game: Hosted,
    safe: Safe,
    strategy: Option<Strategy>,
    view: watch::Sender<View>,
    began: Instant,
    saved: Instant,
    /// Whether spectators have yet to hear of something in the game, and whether the disk has.
    is_unseen: bool,
    is_unsaved: bool,
}

impl Host {
    pub fn new(runtime: Runtime<Showcase>, game: Hosted, safe: Safe, strategy: Option<Strategy>) -> Host {
        let (view, now) = (watch::Sender::new(View::new(&game, runtime.invite())), Instant::now());
        let mut host =
            Host { runtime, game, safe, strategy, view, began: now, saved: now, is_unseen: true, is_unsaved: false };
        host.analyse();
        host
    }

    pub fn views(&self) -> watch::Receiver<View> {
        self.view.subscribe()
    }

    /// Carries out a command of the host's. It counts only once it is on disk.
    pub fn obey(&mut self, command: &Command) -> Result<(), Refusal> {
        self.change(|game| command.apply(game))
    }

    /// Takes the game from a record that is being followed.
    pub fn follow(&mut self, record: &Record) {
        if self.game.is_other_than(record) {
            info!("the record is now of another game");
            self.safe.keep_copy().unwrap_or_else(|why| warn!("{why:#}"));
        }
        self.change(|game| game.adopt(record).map_err(Refusal::Illegal))
            .unwrap_or_else(|why| warn!("the record is not followed: {why}"));
    }

    fn change(&mut self, change: impl FnOnce(&mut Hosted) -> Result<(), Refusal>) -> Result<(), Refusal> {
        self.take_results();
        let mut next = self.game.clone();
        change(&mut next)?;
        let is_new_job = (next.shown(), next.mesh) != (self.game.shown(), self.game.mesh);
        if is_new_job {
            self.credit(&mut next);
        }
        self.safe.save(&next).map_err(Refusal::Disk)?;
        (self.game, self.is_unseen, self.is_unsaved) = (next, true, false);
        if is_new_job {
            self.analyse();
        }
        self.publish();
        Ok(())
    }

    fn is_meshs_turn(&self) -> bool {
        let is_black = self.game.main.position().turn() == Color::Black;
        let plays = if is_black { self.game.mesh.black } else { self.game.mesh.white };
        plays && self.game.variation.is_none() && self.game.main.ending().is_none()
    }

    /// Turns the mesh to the position that is shown. The last one's tree carries on where it can.
    fn analyse(&mut self) {
        let (now, is_playing) = (Instant::now(), self.is_meshs_turn());
        let limit =
            if is_playing { Limit::time(Duration::from_millis(self.game.mesh.millis)) } else { Limit::default() };
        let mut request = Request::new(self.game.shown().clone(), limit).expect("a hosted game is never too long");
        (request.lines, request.strategy) =
            (LINES, self.strategy.unwrap_or(if is_playing { Strategy::default() } else { Strategy::AHEAD }));
        let mut analyst = Analyst::new(now, request, self.runtime.node.master().job().map(|job| &job.planner.analyst));
        if !is_playing {
            analyst.end_at(now + LONGEST);
        }
        self.runtime
            .node
            .host(PublicGame { title: sendable(&self.game.title()), plies: self.game.main.moves().len() as u16 });
        self.runtime.node.begin(now, Showcase::new(analyst));
        self.runtime.flush();
        self.began = now;
    }

    /// The checked work that each peer has done on the position that is shown.
    fn current_work(&self) -> BTreeMap<PeerKey, u64> {
        let trees = self.runtime.node.master().job().into_iter().flat_map(|job| job.planner.analyst.trees());
        let most = (self.began.elapsed().as_secs_f64() * CREDIBLE_SPEED) as u64;
        trees.flat_map(|(tree, _)| tree.findings.checked_nodes()).map(|(peer, nodes)| (peer, nodes.min(most))).collect()
    }

    fn credit(&self, game: &mut Hosted) {
        let master = self.runtime.node.master();
        self.current_work().into_iter().for_each(|(peer, nodes)| game.credit(peer, master.name_of(peer), nodes));
        game.contributors.retain(|peer, _| peer.parse().is_ok_and(|peer| !master.reputations().is_banned(peer)));
    }

    /// An engine with the weight that it has now. One that has left has no more than the least.
    fn author(&self, engine: EngineId) -> Author {
        let guild = self.runtime.node.master().guilds().into_iter().find(|guild| guild.engine.id == engine);
        Author { engine, weight: guild.map_or(STRANGERS_WEIGHT, |guild| guild.full_weight()) }
    }

    /// Enters what has been found in the game's notes.
    fn take_results(&mut self) {
        let (now, mut filled) = (Instant::now(), Vec::new());
        self.runtime.node.adjust(now, |showcase| filled = showcase.take_filled());
        let Some(job) = self.runtime.node.master().job() else { return };
        for (position, time) in filled {
            let answer = position.answer(now);
            let author = position.tree.request.needs_search().then(|| self.author(position.tree.engine.id));
            self.is_unseen |= self.game.note(position.ply, &answer, author, time, position.tree.findings.evidence());
            for &(peer, nodes) in answer.workers.iter().filter(|_| answer.is_checked) {
                self.game.credit(
                    peer,
                    self.runtime.node.master().name_of(peer),
                    nodes.min((time.as_secs_f64() * CREDIBLE_SPEED) as u64),
                );
            }
            self.is_unsaved = true;
        }
        if self.game.variation.is_none() {
            let (analyst, ply) = (&job.planner.analyst, self.game.main.moves().len());
            let is_first = self.game.note_at(ply).is_none();
            let answer = analyst.answer(now, &job.holders);
            let is_better = self.game.note(ply, &answer, Author::of(&answer), self.began.elapsed(), analyst.evidence());
            (self.is_unseen, self.is_unsaved) = (self.is_unseen || is_better && is_first, self.is_unsaved || is_better);
        }
    }

    /// Sets spare effort to the earlier positions that need it most.
    fn fill(&mut self) {
        let master = self.runtime.node.master();
        let is_free = master.job().is_some_and(|job| !job.planner.is_filling()) && !self.is_meshs_turn();
        let Some(guild) = master.guilds().into_iter().next().filter(|_| is_free && self.began.elapsed() >= HEAD_START)
        else {
            return;
        };
        let author = self.author(guild.engine.id);
        let last = self.game.main.moves().len() + usize::from(self.game.variation.is_some());
        for (time, is_urgent) in FILLING.into_iter().zip([true, false]) {
            let is_poor = |note: &Note| u128::from(note.millis) < time.as_millis() || note.is_outranked_by(author);
            let is_needy = |&ply: &usize| self.game.note_at(ply).is_none_or(|note| !is_urgent && is_poor(note));
            let needy: Vec<_> = (0..last).rev().filter(is_needy).map(|ply| (0, ply)).collect();
            if !needy.is_empty() {
                let filler = Reviewer::new(guild.engine, Limit::time(time), vec![self.game.main.clone()], needy);
                return self.runtime.node.adjust(Instant::now(), |showcase| showcase.fill(filler, time, is_urgent));
            }
        }
    }

    /// Makes the mesh's move, if it has one and has finished thinking.
    pub fn play_if_due(&mut self) {
        let job = self.runtime.node.master().job().filter(|job| job.planner.analyst.is_done() && self.is_meshs_turn());
        let Some(answer) = job.map(|job| job.planner.analyst.answer(Instant::now(), &job.holders)) else { return };
        let Decision::Play(m) = answer.decision else { return };
        // With nobody to search, it thinks again rather than guess.
        if answer.nodes == 0 {
            return self.analyse();
        }
        if let Err(why) = self.obey(&Command::Play(m)) {
            warn!("the mesh stops playing: {why}");
            (self.game.mesh.black, self.game.mesh.white, self.is_unseen) = (false, false, true);
        }
    }

    /// What has to be done a few times a second.
    pub fn tend(&mut self) {
        self.take_results();
        self.fill();
        self.publish();
        if self.saved.elapsed() >= SAVING && self.is_unsaved {
            self.save();
        }
    }

    /// Saves the analysis, which unlike a move is not worth stopping for if the disk is full.
    pub fn save(&mut self) {
        let mut game = self.game.clone();
        self.credit(&mut game);
        self.safe.save(&game).unwrap_or_else(|why| warn!("{why:#}"));
        (self.saved, self.is_unsaved) = (Instant::now(), false);
        self.view.send_if_modified(|view| {
            view.archive = Arc::new(views::Archive::new(game));
            false
        });
    }

    fn publish(&mut self) {
        let mut credited = self.game.clone();
        self.credit(&mut credited);
        let analysis = views::analysis(&credited, &self.runtime.node, self.began.elapsed());
        let fresh = std::mem::take(&mut self.is_unseen).then(|| View::new(&credited, self.runtime.invite()));
        self.view.send_if_modified(|view| {
            let is_news = fresh.is_some() || *view.analysis.value != analysis;
            *view = View { analysis: views::Event::new("analysis", analysis), ..fresh.unwrap_or_else(|| view.clone()) };
            is_news
        });
    }
}
