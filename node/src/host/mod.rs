//! `host`'s front end: it drives the [`Host`] of a public game with the clock and the disk, and serves the page.

mod broadcast;
pub mod follow;
mod views;
pub mod web;

use std::time::Instant;

use anyhow::Result;
use tokio::sync::{oneshot, watch};
use yomiai_core::jobs::analysis::Decision;
use yomiai_core::jobs::live_game::{
    Command, GameStore, Host, HostSetup, HostedGame, LiveGamePlanner, Receipt, Refusal, Standing,
};
use yomiai_engine::record::Record;
use yomiai_engine::shogi::Game;

use crate::book::OpeningBook;
use crate::language::Language;
use crate::runtime::Runtime;
use crate::storage::GameFile;
pub use broadcast::{Broadcast, Scene};
pub use views::{AnalysisView, Clocks, Surroundings, TabOffer, View};

impl GameStore for GameFile {
    fn save(&mut self, game: &HostedGame) -> Result<()> {
        self.write(&game.to_json()?)
    }

    fn keep_copy(&mut self) -> Result<()> {
        self.copy_aside()
    }
}

pub struct HostDriver {
    pub runtime: Runtime<LiveGamePlanner>,
    host: Host<GameFile>,
    broadcast: Broadcast,
    tabs: Option<TabOffer>,
    book: Option<OpeningBook>,
    /// The last game in which the book was asked for the mesh's move.
    looked_up: Option<Game>,
    /// The commands that have yet to reach the standby's disk.
    unacknowledged: Vec<(Receipt, oneshot::Sender<Result<(), Refusal>>)>,
}

impl HostDriver {
    pub fn new(
        mut runtime: Runtime<LiveGamePlanner>,
        game: HostedGame,
        file: GameFile,
        setup: HostSetup,
        tabs: Option<TabOffer>,
        book: Option<OpeningBook>,
    ) -> Result<HostDriver> {
        let broadcast = Broadcast::new(&game, book.clone());
        let host = Host::new(Instant::now(), &mut runtime.node, game, file, setup)?;
        runtime.flush();
        Ok(HostDriver { runtime, host, broadcast, tabs, book, looked_up: None, unacknowledged: Vec::new() })
    }

    pub fn game(&self) -> &HostedGame {
        self.host.game()
    }

    pub fn standing(&self) -> Standing {
        self.host.standing()
    }

    pub fn term(&self) -> u64 {
        self.host.term()
    }

    pub fn views(&self) -> watch::Receiver<View> {
        self.broadcast.views()
    }

    pub fn obey(&mut self, (command, reply): web::Call) {
        // A refusal goes into JSON.
        match Language::English.within(|| self.host.obey(Instant::now(), &mut self.runtime.node, &command)) {
            Ok(receipt) => {
                self.unacknowledged.push((receipt, reply));
                self.publish();
            }
            Err(why) => _ = reply.send(Err(why)),
        }
    }

    pub fn follow(&mut self, record: &Record) {
        self.host.follow(Instant::now(), &mut self.runtime.node, record);
        self.publish();
    }

    /// What has to be done after every event.
    pub fn react(&mut self) {
        let now = Instant::now();
        let has_listened = self.host.listen(now, &mut self.runtime.node);
        if self.play_from_book(now) || self.host.play_if_due(now, &mut self.runtime.node) || has_listened {
            self.publish();
        }
        for (receipt, reply) in std::mem::take(&mut self.unacknowledged) {
            match self.host.outcome(receipt) {
                Some(outcome) => _ = reply.send(outcome),
                None => self.unacknowledged.push((receipt, reply)),
            }
        }
    }

    /// Makes the mesh's move if the book has one, and says whether it has.
    fn play_from_book(&mut self, now: Instant) -> bool {
        let job = self.runtime.node.master().job().filter(|_| self.host.is_meshs_turn());
        let Some((book, request)) = self.book.as_ref().zip(job.map(|job| job.planner.analysis.request())) else {
            self.looked_up = None;
            return false;
        };
        if self.looked_up.as_ref() == Some(request.game()) {
            return false;
        }
        self.looked_up = Some(request.game().clone());
        let Some(Decision::Play(m)) = book.answer_or_warn(request).map(|answer| answer.decision) else { return false };
        self.host.obey(now, &mut self.runtime.node, &Command::Play(m)).is_ok()
    }

    /// What has to be done a few times a second.
    pub fn tend(&mut self) {
        self.host.tend(Instant::now(), &mut self.runtime.node);
        self.publish();
    }

    pub fn save(&mut self) {
        self.host.save(Instant::now(), &self.runtime.node);
    }

    /// Sends the workers their new orders, and tells the spectators what has changed.
    fn publish(&mut self) {
        self.runtime.flush();
        let now = Instant::now();
        let game = self.host.credited_game(now, &self.runtime.node);
        self.broadcast.publish(Scene {
            analysis: AnalysisView::new(&game, &self.runtime.node, self.host.searched_for(now)),
            game,
            changes: self.host.take_changes(),
            surroundings: Surroundings {
                invite: self.runtime.invite(),
                tabs: self.tabs.clone(),
                standing: Some(self.host.standing()),
                term: self.host.term(),
                other_page: self.host.partners_page().map(String::from),
                ..Surroundings::default()
            },
            clocks: None,
        });
    }
}
