//! Fetching one file, from the masters that offer it and from other donors.
//!
//! Each piece comes whole from one source, so a false piece shows who sent it. Pieces are chosen at random, and from a master
//! those that no other source has, so that donors soon have something to give each other.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use yomiai_protocol::PeerKey;

use super::manifest::{MANIFEST, Replica};
use super::messages::{Block, Have, Request, Want};
use super::uploads::{MOST_REQUESTS, OTHERS};
use crate::leasing::links::{Links, Reach};
use crate::time::Instant;

/// The pieces that are asked of a source beyond the LAN at once.
const DISTANT_REQUESTS: usize = 2;
/// A source is asked what it has this soon, and less and less often while it has nothing new.
const LAN_POLL: Duration = Duration::from_millis(100);
const DISTANT_POLL: Duration = Duration::from_secs(2);
const LONGEST_POLL: Duration = Duration::from_secs(30);
/// The requests to a source that has sent nothing for this long are given up.
const PATIENCE: Duration = Duration::from_secs(10);
/// When every piece has been asked for, one that has been awaited this long is asked of another source too.
const SECOND_SOURCE_WAIT: Duration = Duration::from_secs(1);
/// The pieces of an earlier transfer that are checked in one step, and the rest between two steps.
const CHECKS_IN_A_STEP: usize = 16;
const CHECK_INTERVAL: Duration = Duration::from_millis(1);

/// Why a block ends a transfer with a source, or altogether.
pub enum Fault {
    FalsePiece,
    Disk(io::Error),
}

struct Awaited {
    request: Request,
    asked: Instant,
    bytes: Vec<u8>,
}

struct Source {
    is_master: bool,
    have: Option<Have>,
    awaited: Vec<Awaited>,
    /// When it last sent a block, or was asked for one with nothing else awaited.
    last_active: Instant,
    next_poll: Instant,
    /// The polls since it last had anything to give.
    idle_polls: u32,
}

impl Source {
    fn has(&self, piece: usize) -> bool {
        self.have.as_ref().is_some_and(|have| have.has(piece))
    }
}

/// What all of a node's downloads draw on.
pub struct Requester {
    pub rng: fastrand::Rng,
    latest: u64,
    /// The bytes that each peer has been asked for.
    pub asked: BTreeMap<PeerKey, u64>,
}

impl Requester {
    pub fn new(seed: u64) -> Requester {
        Requester { rng: fastrand::Rng::with_seed(seed), latest: 0, asked: BTreeMap::new() }
    }
}

pub struct Download {
    sources: BTreeMap<PeerKey, Source>,
    /// The pieces that an earlier transfer may have left, and that are still to be checked.
    unchecked: std::ops::Range<usize>,
    next_step: Instant,
    pub last_progress: Instant,
}

impl Download {
    pub fn new(now: Instant, replica: &Replica, is_resumed: bool) -> Download {
        let unchecked = 1..if is_resumed { replica.file.pieces() } else { 1 };
        Download { sources: BTreeMap::new(), unchecked, next_step: now, last_progress: now }
    }

    /// Says whether the source is new.
    pub fn add_source(&mut self, now: Instant, peer: PeerKey, is_master: bool) -> bool {
        let is_new = !self.sources.contains_key(&peer) && (is_master || self.sources.len() <= OTHERS);
        if is_new {
            let source =
                Source { is_master, have: None, awaited: Vec::new(), last_active: now, next_poll: now, idle_polls: 0 };
            self.sources.insert(peer, source);
            self.next_step = now;
        }
        is_new
    }

    pub fn remove_source(&mut self, now: Instant, peer: PeerKey) {
        self.sources.remove(&peer);
        self.next_step = now;
    }

    /// Has a source that has just become reachable, or turned out to be near, asked at once.
    pub fn poll_now(&mut self, now: Instant, peer: PeerKey) {
        if let Some(source) = self.sources.get_mut(&peer) {
            source.next_poll = now;
            source.idle_polls = 0;
            self.next_step = now;
        }
    }

    /// Notes what a source has, and returns the new sources that it has named. Only a master is believed about those.
    pub fn on_have(&mut self, now: Instant, from: PeerKey, have: Have) -> Vec<PeerKey> {
        let Some(source) = self.sources.get_mut(&from) else { return Vec::new() };
        let mut others = if source.is_master { have.others.clone() } else { Vec::new() };
        source.have = Some(have);
        self.next_step = now;
        others.retain(|&other| self.add_source(now, other, false));
        others
    }

    pub fn on_block(&mut self, now: Instant, from: PeerKey, block: &Block, replica: &mut Replica) -> Result<(), Fault> {
        let Some(source) = self.sources.get_mut(&from) else { return Ok(()) };
        let Some(index) = source.awaited.iter().position(|awaited| awaited.request.number == block.number) else {
            return Ok(());
        };
        let awaited = &mut source.awaited[index];
        let piece = usize::from(awaited.request.piece);
        if block.offset as usize == awaited.bytes.len() {
            source.last_active = now;
            awaited.bytes.extend(&block.bytes);
        }
        let has_gap = block.offset as usize > awaited.bytes.len();
        if has_gap || awaited.bytes.len() >= replica.file.piece_length(piece) {
            let bytes = source.awaited.remove(index).bytes;
            self.next_step = now;
            if !has_gap {
                if !replica.is_true(piece, &bytes) {
                    return Err(Fault::FalsePiece);
                }
                replica.keep(piece, bytes).map_err(Fault::Disk)?;
                self.last_progress = now;
            }
        }
        Ok(())
    }

    /// Checks what is left of an earlier transfer, or else returns the requests and polls that are due.
    pub fn advance(
        &mut self,
        now: Instant,
        replica: &mut Replica,
        links: &Links,
        requester: &mut Requester,
    ) -> Vec<(PeerKey, Want)> {
        if now < self.next_step {
            return Vec::new();
        }
        if replica.held[MANIFEST] && !self.unchecked.is_empty() {
            self.unchecked.by_ref().take(CHECKS_IN_A_STEP).for_each(|piece| _ = replica.piece(piece));
            self.next_step = now + CHECK_INTERVAL;
            return Vec::new();
        }
        let mut wants = Vec::new();
        for peer in Vec::from_iter(self.sources.keys().copied()) {
            wants.extend(self.ask(now, peer, links.reach(peer), replica, requester).map(|want| (peer, want)));
        }
        let next_poll = self.sources.values().map(|source| source.next_poll).min();
        self.next_step = next_poll.unwrap_or(now + LONGEST_POLL).min(now + SECOND_SOURCE_WAIT);
        wants
    }

    fn ask(
        &mut self,
        now: Instant,
        peer: PeerKey,
        reach: Reach,
        replica: &Replica,
        requester: &mut Requester,
    ) -> Option<Want> {
        let (window, poll) =
            if reach == Reach::Lan { (MOST_REQUESTS, LAN_POLL) } else { (DISTANT_REQUESTS, DISTANT_POLL) };
        let source = self.sources.get_mut(&peer)?;
        let is_stalled = now >= source.last_active + PATIENCE;
        source.awaited.retain(|awaited| !is_stalled && !replica.held[usize::from(awaited.request.piece)]);
        // Asking for several at once saves messages.
        let room = if source.awaited.len() <= window / 2 { window - source.awaited.len() } else { 0 };
        let pieces = if room > 0 {
            requester.rng.choose_multiple(self.candidates(now, peer, replica), room)
        } else {
            Vec::new()
        };

        let source = self.sources.get_mut(&peer)?;
        if pieces.is_empty() && now < source.next_poll {
            return None;
        }
        if source.awaited.is_empty() {
            source.last_active = now;
        }
        source.idle_polls = if pieces.is_empty() { source.idle_polls + 1 } else { 0 };
        source.next_poll = now + (poll * (1 + source.idle_polls)).min(LONGEST_POLL);
        for piece in pieces {
            requester.latest += 1;
            *requester.asked.entry(peer).or_default() += replica.file.piece_length(piece) as u64;
            let request = Request { number: requester.latest, piece: piece as u16 };
            source.awaited.push(Awaited { request, asked: now, bytes: Vec::new() });
        }
        let requests = source.awaited.iter().map(|awaited| awaited.request).collect();
        Some(Want { file: replica.file, requests, latest: requester.latest })
    }

    /// The pieces that are best asked of a source.
    fn candidates(&self, now: Instant, peer: PeerKey, replica: &Replica) -> Vec<usize> {
        let source = &self.sources[&peer];
        let mut last_asked = BTreeMap::new();
        for (&other, other_source) in &self.sources {
            for awaited in &other_source.awaited {
                let asked = if other == peer { now } else { awaited.asked };
                let latest = last_asked.entry(usize::from(awaited.request.piece)).or_insert(asked);
                *latest = asked.max(*latest);
            }
        }
        let wanted = if replica.held[MANIFEST] { replica.held.len() } else { 1 };
        let missing = (0..wanted).filter(|&piece| !replica.held[piece]);
        let is_all_asked = missing.clone().all(|piece| last_asked.contains_key(&piece));
        let may_ask = |piece: &usize| {
            last_asked.get(piece).is_none_or(|&asked| is_all_asked && now >= asked + SECOND_SOURCE_WAIT)
        };
        let open: Vec<usize> = missing.filter(|&piece| source.has(piece)).filter(may_ask).collect();

        let is_rare = |&piece: &usize| self.sources.values().all(|other| other.is_master || !other.has(piece));
        let rare: Vec<usize> = open.iter().copied().filter(is_rare).collect();
        if rare.is_empty() { open } else { rare }
    }

    pub fn wake_at(&self) -> Instant {
        self.next_step
    }
}
