//! `host`'s front end: it drives the [`Host`] of a public game with the clock and the disk, and serves the page.

pub mod follow;
mod views;
pub mod web;

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use tokio::sync::watch;
use yomiai_core::jobs::analysis::Strategy;
use yomiai_core::jobs::live_game::{Command, GameStore, Host, HostedGame, LiveGamePlanner, Refusal};
use yomiai_engine::record::Record;

use crate::language::Language;
use crate::runtime::{ProtectedInvite, Runtime};
use crate::storage::GameFile;
use views::{AnalysisView, Archive, Event, View};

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
    view: watch::Sender<View>,
    /// The one that spectators were last shown. It changes with the node's addresses.
    invite: Option<ProtectedInvite>,
}

impl HostDriver {
    pub fn new(
        mut runtime: Runtime<LiveGamePlanner>,
        game: HostedGame,
        file: GameFile,
        strategy: Option<Strategy>,
        salt: u64,
    ) -> HostDriver {
        let invite = runtime.invite();
        let view = watch::Sender::new(View::new(&game, invite.as_ref()));
        let host = Host::new(Instant::now(), &mut runtime.node, game, file, strategy, salt);
        runtime.flush();
        HostDriver { runtime, host, view, invite }
    }

    pub fn game(&self) -> &HostedGame {
        self.host.game()
    }

    pub fn views(&self) -> watch::Receiver<View> {
        self.view.subscribe()
    }

    pub fn obey(&mut self, command: &Command) -> Result<(), Refusal> {
        // A refusal goes into JSON.
        Language::English.within(|| self.host.obey(Instant::now(), &mut self.runtime.node, command))?;
        self.publish();
        Ok(())
    }

    pub fn follow(&mut self, record: &Record) {
        self.host.follow(Instant::now(), &mut self.runtime.node, record);
        self.publish();
    }

    pub fn play_if_due(&mut self) {
        if self.host.play_if_due(Instant::now(), &mut self.runtime.node) {
            self.publish();
        }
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
        let analysis = Event::analysis(AnalysisView::new(&game, &self.runtime.node, self.host.searched_for(now)));
        let changes = self.host.take_changes();
        let invite = self.runtime.invite();
        let is_changed = changes.is_changed || invite != self.invite;
        self.invite = invite;
        self.view.send_if_modified(|view| {
            let is_news = is_changed || view.analysis.bytes != analysis.bytes;
            if is_changed {
                *view = View::new(&game, self.invite.as_ref());
            } else if changes.is_saved {
                view.archive = Arc::new(Archive::new(game));
            }
            view.analysis = analysis;
            is_news
        });
    }
}
