//! The host of a public game, as a state machine: commands and the time go in, and it steers its node and saves the game.

mod analysing;
mod replicating;

use std::time::Duration;

use anyhow::Result;
use tr::tr;
use tracing::{info, warn};
use yomiai_engine::record::Record;
use yomiai_protocol::Identity;

use super::command::{Command, Refusal};
use super::credit::credit_search;
use super::log::Mark;
use super::outline::Outline;
use super::pairing::{self, Pairing, Partners, Standing};
use super::planner::HostNode;
use super::record::HostedGame;
use crate::jobs::analysis::Strategy;
use crate::time::Instant;

/// How often the analysis is saved while no move is.
const SAVING: Duration = Duration::from_secs(5);
/// How often a followed record that could not be saved is tried again.
const RETRY: Duration = Duration::from_secs(1);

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

/// What a host starts with, beside its game.
pub struct HostSetup {
    pub strategy: Option<Strategy>,
    /// It decides which results are spot-checked, and must not be guessable.
    pub salt: u64,
    pub partners: Partners,
}

/// Names a command that is on this host's disk.
#[derive(Clone, Copy)]
pub struct Receipt(Option<Mark>);

pub struct Host<S> {
    game: HostedGame,
    store: S,
    identity: Identity,
    strategy: Option<Strategy>,
    salt: u64,
    pairing: Pairing,
    /// When the search of the shown position began.
    began: Instant,
    saved: Instant,
    changes: Changes,
    is_unsaved: bool,
    unsaved_record: Option<UnsavedRecord>,
}

impl<S: GameStore> Host<S> {
    /// Starts the node on the game. A host that has had a partner first waits to hear whether that has taken over.
    pub fn new(
        now: Instant,
        node: &mut HostNode,
        mut game: HostedGame,
        store: S,
        setup: HostSetup,
    ) -> Result<Host<S>, Refusal> {
        let HostSetup { strategy, salt, partners } = setup;
        game.partner.take_if(|partner| !partner.parse().is_ok_and(|partner| partners.allows(partner)));
        let leads_at_once = game.partner.is_none() && !partners.is_standby;
        let mut host = Host {
            pairing: Pairing::new(now, partners, game.partner.as_ref().and_then(|partner| partner.parse().ok())),
            game,
            store,
            identity: node.worker().identity().clone(),
            strategy,
            salt,
            began: now,
            saved: now,
            changes: Changes { is_changed: true, is_saved: false },
            is_unsaved: false,
            unsaved_record: None,
        };
        node.accept(&pairing::KINDS);
        if leads_at_once {
            host.take_lead(now, node)?;
        } else {
            host.store.save(&host.game).map_err(Refusal::Disk)?;
        }
        Ok(host)
    }

    pub fn standing(&self) -> Standing {
        self.pairing.standing()
    }

    /// The address of the other host's page.
    pub fn partners_page(&self) -> Option<&str> {
        self.pairing.partners_page.as_deref()
    }

    pub fn term(&self) -> u64 {
        self.game.log.term()
    }

    pub fn game(&self) -> &HostedGame {
        &self.game
    }

    /// The game, with the work on the shown position credited too.
    pub fn credited_game(&self, now: Instant, node: &HostNode) -> HostedGame {
        let mut game = self.game.clone();
        credit_search(&mut game, node, now - self.began);
        game
    }

    /// How long the shown position has been searched.
    pub fn searched_for(&self, now: Instant) -> Duration {
        now - self.began
    }

    pub fn take_changes(&mut self) -> Changes {
        std::mem::take(&mut self.changes)
    }

    /// Carries out a command of the host's, and returns once it is on this disk. [`Host::outcome`] says when to acknowledge it.
    pub fn obey(&mut self, now: Instant, node: &mut HostNode, command: &Command) -> Result<Receipt, Refusal> {
        self.change(now, node, |game| command.apply(game).map_err(Refusal::Illegal))?;
        Ok(Receipt(self.game.log.mark(self.game.log.length())))
    }

    /// `None` while a command has yet to reach the disk of an attached standby. It fails if the other host has taken over meanwhile.
    pub fn outcome(&self, Receipt(mark): Receipt) -> Option<Result<(), Refusal>> {
        match mark.filter(|&mark| self.pairing.is_leading && self.game.log.has(mark)) {
            Some(mark) => self.pairing.is_safe(mark.length).then_some(Ok(())),
            None => Some(Err(Refusal::NotLeading)),
        }
    }

    /// Takes the game from a record that is being followed. If the disk is full, that is tried again until it is not.
    pub fn follow(&mut self, now: Instant, node: &mut HostNode, record: &Record) {
        if !self.pairing.is_leading {
            self.unsaved_record = Some(UnsavedRecord { record: record.clone(), needs_copy: false, retry_at: now });
            return;
        }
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
            Ok(()) | Err(Refusal::NotLeading) => {}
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
        if !self.pairing.is_leading {
            return Err(Refusal::NotLeading);
        }
        self.take_results(now, node);
        let mut next = self.game.clone();
        change(&mut next)?;
        let outline = Outline::of(&next);
        next.log.record(&outline, &self.identity, self.salt);
        let is_new_job =
            (next.shown(), next.mesh) != (self.game.shown(), self.game.mesh) || node.master().job().is_none();
        if is_new_job {
            credit_search(&mut next, node, now - self.began);
        }
        self.commit(next)?;
        if is_new_job {
            self.analyse(now, node);
        }
        self.send_log(now, node);
        Ok(())
    }

    /// Makes it the game, if the disk takes it.
    fn commit(&mut self, game: HostedGame) -> Result<(), Refusal> {
        self.store.save(&game).map_err(Refusal::Disk)?;
        self.game = game;
        self.changes.is_changed = true;
        self.is_unsaved = false;
        Ok(())
    }

    /// What has to be done a few times a second.
    pub fn tend(&mut self, now: Instant, node: &mut HostNode) {
        self.tend_partner(now, node);
        if let Some(unsaved) = self.unsaved_record.take_if(|unsaved| now >= unsaved.retry_at && self.pairing.is_leading)
        {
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
        // A standby has no search of its own to show.
        self.changes.is_changed |= !self.pairing.is_leading;
    }
}
