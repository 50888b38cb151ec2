//! Keeping a game on two hosts: mirroring its log, taking over, and stepping down.
//!
//! Two hosts cannot tell a dead partner from a split network, so for a while both may lead. When they meet again, the one with the
//! older term steps down. The moves that only it has are **orphans** until the leader has taken them in.

use std::time::Duration;

use tr::tr;
use tracing::{debug, warn};
use yomiai_engine::shogi::Move;
use yomiai_protocol::PeerKey;

use super::{GameStore, Host};
use crate::jobs::live_game::command::Refusal;
use crate::jobs::live_game::log::GameLog;
use crate::jobs::live_game::note::Note;
use crate::jobs::live_game::outline::decode;
use crate::jobs::live_game::pairing::{Follow, Lead, Rank, Refuse};
use crate::jobs::live_game::planner::HostNode;
use crate::jobs::live_game::record::HostedGame;
use crate::jobs::shogi::codes;
use crate::leasing::Body;
use crate::time::Instant;

/// What one message carries at most.
const ENTRY_BYTES: usize = 32 << 10;
const NOTES: usize = 3;
const ORPHANS: usize = 6;
/// In a cluster, a new standby asks any host of a game once the peers that it was told to join have had this long to answer.
const NAMED_HOSTS_HEAD_START: Duration = Duration::from_secs(3);

impl<S: GameStore> Host<S> {
    /// Acts on what the other host has said. It is called after every event of the node, and says whether the game has changed.
    pub fn listen(&mut self, now: Instant, node: &mut HostNode) -> bool {
        while let Some((from, message)) = node.poll_message() {
            let outcome = match message.kind.as_str() {
                Lead::KIND => Lead::read(&message).map(|lead| self.on_lead(now, node, from, lead)),
                Follow::KIND => Follow::read(&message).map(|follow| self.on_follow(now, node, from, &follow)),
                _ => Refuse::read(&message).map(|Refuse| self.on_refusal(now, from)),
            };
            match outcome {
                Ok(Ok(())) => {}
                Ok(Err(why)) => warn!("{}", tr!("the game is not mirrored: {why}", why)),
                Err(why) => debug!("ignoring {from}: {why}"),
            }
        }
        self.changes.is_changed
    }

    pub(super) fn tend_partner(&mut self, now: Instant, node: &mut HostNode) {
        let pairing = &mut self.pairing;
        if pairing.is_leading {
            let is_connected = pairing.partner.is_some_and(|partner| node.connected().contains(&partner));
            pairing.attached_until.take_if(|until| now >= *until || !is_connected);
            return self.send_log(now, node);
        }
        let may_lead = !pairing.is_refused && (self.game.log.length() > 0 || !pairing.partners.is_standby);
        if !may_lead || !pairing.has_lost_partner(now) {
            self.send_marks(now, node);
        } else if let Err(why) = self.take_lead(now, node) {
            self.pairing.heard = Some(now);
            warn!("{}", tr!("this host cannot take over: {why}", why));
        }
    }

    pub(super) fn take_lead(&mut self, now: Instant, node: &mut HostNode) -> Result<(), Refusal> {
        self.pairing.change_role(now, true);
        node.wait_for(0);
        let adopt_own_orphans = |game: &mut HostedGame| {
            let orphans = std::mem::take(&mut game.orphans);
            take_in(game, &orphans, true);
            Ok(())
        };
        self.change(now, node, adopt_own_orphans).inspect_err(|_| self.pairing.change_role(now, false))
    }

    fn rank(&self) -> Rank {
        Rank::of(&self.game.log, self.identity.peer())
    }

    pub(super) fn send_log(&mut self, now: Instant, node: &mut HostNode) {
        let Some(partner) = self.pairing.partner else { return };
        let log = &self.game.log;
        let after = self.pairing.mirrored;
        // A partner that is not heard needs only to learn who leads.
        let is_listening = self.pairing.heard.is_some() && !self.pairing.has_lost_partner(now);
        let lead = Lead {
            game: log.game(),
            rank: self.rank(),
            page: self.pairing.partners.page.clone(),
            after,
            entries: log.entries_after(after, if is_listening { ENTRY_BYTES } else { 0 }),
            end: log.mark(log.length()),
            notes: self.unsent_notes(),
        };
        node.send(now, partner, &lead);
    }

    /// The latest plies first.
    fn unsent_notes(&mut self) -> Vec<(usize, Note)> {
        let sent = &mut self.pairing.sent_notes;
        let plies = (0..=self.game.main.moves().len()).rev().filter(|_| self.pairing.attached_until.is_some());
        let notes = plies.filter_map(|ply| Some((ply, self.game.note_at(ply)?)));
        let unsent = notes.filter(|(ply, note)| sent.insert(*ply, note.nodes) != Some(note.nodes));
        unsent.take(NOTES).map(|(ply, note)| (ply, note.clone())).collect()
    }

    fn send_marks(&self, now: Instant, node: &mut HostNode) {
        let partners = &self.pairing.partners;
        let mut hosts = self.pairing.partner.map_or_else(|| partners.named.clone(), |partner| vec![partner]);
        if self.pairing.partner.is_none() && partners.is_cluster && now >= self.pairing.started + NAMED_HOSTS_HEAD_START
        {
            hosts.extend(node.public_games(now).map(|(host, _)| host).take(1));
        }
        let follow = Follow {
            game: self.game.log.game(),
            rank: self.rank(),
            page: partners.page.clone(),
            marks: self.game.log.marks(),
            orphans: self.game.orphans.iter().take(ORPHANS).map(|line| codes(line)).collect(),
        };
        hosts.into_iter().for_each(|host| node.send(now, host, &follow));
    }

    fn on_follow(&mut self, now: Instant, node: &mut HostNode, from: PeerKey, follow: &Follow) -> Result<(), Refusal> {
        let is_partner = self.pairing.partner == Some(from);
        let is_same_game = follow.game == self.game.log.game();
        if !self.pairing.is_leading {
            let leads = if is_same_game {
                self.rank() > follow.rank
            } else {
                !self.pairing.partners.is_standby || follow.game.is_none()
            };
            if !(is_partner && leads && self.game.log.length() > 0) {
                return Ok(());
            }
            self.take_lead(now, node)?;
        }
        let has_room = self.pairing.partner.is_none() || self.pairing.has_lost_partner(now);
        if !(is_partner || has_room && self.pairing.partners.allows(from)) {
            node.answer(now, from, &Refuse);
            return Ok(());
        }
        if !is_partner {
            self.commit(self.game_with_partner(from))?;
            self.pairing.partner = Some(from);
            self.pairing.change_role(now, true);
        }
        self.note_page(&follow.page);
        let log = &self.game.log;
        let mirrored = follow.marks.iter().filter(|&&mark| log.has(mark)).map(|mark| mark.length).max().unwrap_or(0);
        let is_catching_up =
            mirrored < log.length() && (mirrored > self.pairing.mirrored || self.pairing.heard.is_none());
        self.pairing.on_confirmed(now, mirrored, log.length());
        let orphans: Vec<_> = follow.orphans.iter().map(|line| decode(line)).collect();
        if is_same_game && orphans.iter().any(|line| !self.game.has_line(line)) {
            let may_extend = !log.has_moved_in_this_term();
            self.change(now, node, |game| {
                take_in(game, &orphans, may_extend);
                Ok(())
            })?;
        } else if is_catching_up {
            self.send_log(now, node);
        }
        Ok(())
    }

    fn on_lead(&mut self, now: Instant, node: &mut HostNode, from: PeerKey, lead: Lead) -> Result<(), Refusal> {
        let partners = &self.pairing.partners;
        let is_same_game = lead.game == self.game.log.game();
        let is_heeded =
            self.pairing.partner.map_or(partners.is_standby && partners.allows(from), |partner| partner == from);
        let follows = if self.pairing.is_leading {
            is_same_game && lead.rank.outleads(self.rank())
        } else {
            is_same_game || partners.is_standby
        };
        if !is_heeded || !follows {
            return Ok(());
        }
        // It has led since the other's last entry, and been restarted. Following would leave those moves on this disk alone.
        let log = &self.game.log;
        let is_ahead = lead.end.is_some_and(|end| log.has(end) && end.length < log.length());
        if !self.pairing.is_leading && is_ahead && log.leader() == Some(self.identity.peer()) {
            return self.take_lead(now, node);
        }
        if self.pairing.is_leading {
            self.save(now, node);
            node.end(now);
            node.host(None);
            self.pairing.change_role(now, false);
        }
        // A donor can follow only a standby that it has met, so that calls for every one.
        node.wait_for(usize::MAX);
        self.pairing.partner = Some(from);
        self.pairing.heard = Some(now);
        self.pairing.is_refused = false;
        self.note_page(&lead.page);
        let base = if is_same_game { &self.game.log } else { &GameLog::default() };
        if let Some(log) = base.merged(lead.after, &lead.entries) {
            self.mirror(from, log)?;
            self.send_marks(now, node);
        }
        if lead.end == self.game.log.mark(self.game.log.length()) {
            let plies = self.game.main.moves().len();
            for (ply, note) in lead.notes.into_iter().filter(|(ply, _)| *ply <= plies) {
                self.changes.is_changed |= self.game.note_at(ply).is_none();
                self.game.set_note(ply, note);
                self.is_unsaved = true;
            }
        }
        Ok(())
    }

    /// Takes the leader's log in place of its own, and loses no line by that.
    fn mirror(&mut self, leader: PeerKey, log: GameLog) -> Result<(), Refusal> {
        let old = &self.game;
        let mut next = self.game_with_partner(leader);
        let is_other_game =
            log.game() != old.log.game() || log.outline().setting.start != old.log.outline().setting.start;
        if is_other_game {
            next.orphans.clear();
            if old.log.length() > 0 {
                self.store.keep_copy().map_err(Refusal::Disk)?;
            }
        } else if !old.log.is_start_of(&log) {
            let own_lines = std::iter::once(old.main.moves().to_vec()).chain(old.variations.iter().cloned());
            next.orphans.splice(..0, own_lines);
        }
        log.outline().impose(&mut next).unwrap_or_else(|why| debug!("the log so far is no game: {why:#}"));
        next.log = log;
        let mut orphans = std::mem::take(&mut next.orphans);
        orphans.iter_mut().filter(|line| next.has_line(line)).for_each(Vec::clear);
        // The first keeps its place even if it is empty, since that marks the main line.
        let others = orphans.split_off(orphans.len().min(1)).into_iter().filter(|line| !line.is_empty());
        next.orphans = orphans.into_iter().chain(others).collect();
        self.commit(next)
    }

    fn on_refusal(&mut self, now: Instant, from: PeerKey) -> Result<(), Refusal> {
        let pairing = &mut self.pairing;
        if !pairing.is_leading && pairing.partner.map_or(pairing.partners.allows(from), |partner| partner == from) {
            pairing.is_refused = true;
            pairing.heard = Some(now);
        }
        Ok(())
    }

    fn game_with_partner(&self, partner: PeerKey) -> HostedGame {
        let mut game = self.game.clone();
        game.partner = Some(partner.to_string());
        game
    }

    fn note_page(&mut self, page: &str) {
        const LONGEST: usize = 512;
        let is_web_address =
            page.len() <= LONGEST && ["http://", "https://"].iter().any(|start| page.starts_with(start));
        self.pairing.partners_page = is_web_address.then(|| page.to_owned());
    }
}

/// Makes variations of orphans. The first was a main line, and if nothing conflicts with it and `may_extend`, it is one again.
fn take_in(game: &mut HostedGame, orphans: &[Vec<Move>], may_extend: bool) {
    for (index, moves) in orphans.iter().enumerate() {
        let Ok(line) = game.line(moves) else { continue };
        let extends = may_extend && index == 0 && moves.starts_with(game.main.moves()) && line != game.main;
        if !(extends && game.set_main(line).is_ok()) {
            game.keep_line(moves);
        }
    }
}
