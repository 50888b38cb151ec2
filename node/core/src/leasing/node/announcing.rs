//! The gossip that brings masters and donors together.

use std::time::Duration;

use yomiai_protocol::{Announcement, PeerKey};

use super::{Node, Output};
use crate::leasing::listing::PublicGame;
use crate::leasing::planner::Planner;
use crate::leasing::role::Role;
use crate::time::Instant;

/// How often a master that wants workers says so.
const CALL_INTERVAL: Duration = Duration::from_secs(10);
/// A donor offers its cores no more often than this, however many masters call.
const OFFER_INTERVAL: Duration = Duration::from_secs(2);

impl<P: Planner> Node<P> {
    /// Either side may be the one that cannot be dialled, so both try.
    pub(super) fn hear(&mut self, now: Instant, peer: PeerKey, announcement: Announcement) {
        match &announcement {
            Announcement::Game { title, plies } => {
                self.listing.note(now, peer, PublicGame { title: title.clone(), plies: *plies })
            }
            // Whoever has just come should not have to wait long to hear of the game.
            _ => self.wants_to_announce |= self.hosted.is_some(),
        }
        match (self.role, announcement) {
            _ if self.connected.contains(&peer) => return,
            (Role::Master, Announcement::Cores { free: 1.. }) if !self.master.reputations().is_banned(peer) => {}
            (Role::Donor, Announcement::Job | Announcement::Game { .. }) if self.worker.cores_on_offer() > 0 => {
                self.wants_to_announce = true
            }
            _ => return,
        }
        self.outputs.push_back(Output::Connect(peer));
    }

    fn is_short(&self) -> bool {
        self.awaited > 0 && self.master.capacity().remote < self.awaited
    }

    /// A host that has been asked, and a master that is waiting, speak as often as a donor may.
    pub(super) fn next_announcement(&self) -> Instant {
        let is_eager = self.hosted.is_some() && self.wants_to_announce || self.is_short();
        self.may_announce.checked_sub(CALL_INTERVAL - OFFER_INTERVAL).filter(|_| is_eager).unwrap_or(self.may_announce)
    }

    pub(super) fn announce(&mut self, now: Instant) {
        if now < self.next_announcement() {
            return;
        }
        // A master that has no worker is waiting for one.
        let needs_workers = || self.master.job().is_some() || self.master.capacity().remote < self.awaited.max(1);
        let is_calling = self.role == Role::Master && (self.wants_to_announce || needs_workers());
        let (announcement, interval) = match (self.role, std::mem::take(&mut self.wants_to_announce)) {
            _ if is_calling => {
                let game = self.hosted.clone().map(|PublicGame { title, plies }| Announcement::Game { title, plies });
                (game.unwrap_or(Announcement::Job), CALL_INTERVAL)
            }
            (Role::Donor, true) => (Announcement::Cores { free: self.worker.cores_on_offer() as u16 }, OFFER_INTERVAL),
            _ => return,
        };
        self.may_announce = now + interval;
        self.outputs.push_back(Output::Announce(announcement));
    }
}
