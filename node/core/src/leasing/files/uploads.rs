//! Sending pieces to those who ask, the oldest request first and within the cap.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use tr::tr;
use tracing::warn;
use yomiai_protocol::{Message, PeerKey};

use super::manifest::{FileId, Replica};
use super::messages::{Block, Have, Request, Want};
use crate::leasing::extensions::Body;
use crate::leasing::links::{Links, Reach};
use crate::time::Instant;

/// The most pieces that a peer may wait for at once.
pub const MOST_REQUESTS: usize = 8;
/// The other askers that each is told of.
pub const OTHERS: usize = 8;
/// The most requests that wait within one reach. A later one is ignored, and its sender asks elsewhere.
const QUEUE: usize = 256;
/// A block takes about this long at the cap, so that it never holds a lease or a report up for long.
const BLOCK_TIME: Duration = Duration::from_millis(80);
const LEAST_BLOCK_BYTES: usize = 2 << 10;
const MOST_BLOCK_BYTES: usize = 60 << 10;
/// The part of the cap that files may take while the node has other work, and while it has none.
const BUSY_SHARE: f64 = 0.5;
const IDLE_SHARE: f64 = 0.9;
/// A timer may fire this late, and the sending then catches up.
const LATENESS: Duration = Duration::from_millis(5);

struct Upload {
    to: PeerKey,
    file: FileId,
    request: Request,
    /// Read when its turn comes.
    bytes: Option<Vec<u8>>,
    sent: usize,
}

#[derive(Default)]
struct Queue {
    uploads: VecDeque<Upload>,
    next_block: Option<Instant>,
}

#[derive(Default)]
pub struct Uploads {
    /// By reach.
    queues: [Queue; Reach::ALL.len()],
    /// The number of the latest request of each peer for each file.
    askers: BTreeMap<(FileId, PeerKey), u64>,
}

impl Uploads {
    /// Makes a peer's requests for a file match those that it has listed, and returns the answer.
    pub fn on_want(
        &mut self,
        from: PeerKey,
        reach: Reach,
        want: &Want,
        replica: &Replica,
        rng: &mut fastrand::Rng,
    ) -> Have {
        let file = want.file;
        let requests = &want.requests[..want.requests.len().min(MOST_REQUESTS)];
        let latest = self.askers.entry((file, from)).or_default();
        // A list that has been overtaken says nothing of the requests that were made after it.
        let is_dropped = |upload: &Upload| {
            (upload.to, upload.file) == (from, file)
                && upload.request.number <= want.latest
                && !requests.contains(&upload.request)
        };
        self.queues.iter_mut().for_each(|queue| queue.uploads.retain(|upload| !is_dropped(upload)));
        let queue = &mut self.queues[reach as usize].uploads;
        let mut room = MOST_REQUESTS.saturating_sub(queue.iter().filter(|upload| upload.to == from).count());
        for &request in requests {
            if room > 0
                && request.number > *latest
                && replica.held.get(usize::from(request.piece)) == Some(&true)
                && queue.len() < QUEUE
            {
                *latest = request.number;
                room -= 1;
                queue.push_back(Upload { to: from, file, request, bytes: None, sent: 0 });
            }
        }
        let others = self.askers.keys().filter(|&&(other_file, other)| other_file == file && other != from);
        Have::new(file, &replica.held, rng.choose_multiple(others.map(|&(_, other)| other), OTHERS))
    }

    /// Forgets whatever is of the chosen files and peers.
    pub fn forget(&mut self, is_chosen: impl Fn(FileId, PeerKey) -> bool) {
        self.askers.retain(|&(file, peer), _| !is_chosen(file, peer));
        self.queues.iter_mut().for_each(|queue| queue.uploads.retain(|upload| !is_chosen(upload.file, upload.to)));
    }

    /// The blocks that are due.
    pub fn advance(
        &mut self,
        now: Instant,
        replicas: &mut BTreeMap<FileId, Replica>,
        links: &mut Links,
        is_busy: bool,
    ) -> Vec<(PeerKey, Message)> {
        let mut messages = Vec::new();
        for (queue, reach) in self.queues.iter_mut().zip(Reach::ALL) {
            while let Some(upload) = queue.uploads.front_mut()
                && queue.next_block.is_none_or(|due| now >= due)
                && links.meter_of(reach).is_open(now)
            {
                let meter = *links.meter_of(reach);
                let size = (meter.rate() * BLOCK_TIME.as_secs_f64()) as usize;
                let block = replicas.get_mut(&upload.file).and_then(|replica| upload.next_block(replica, size));
                let Some(block) = block else {
                    queue.uploads.pop_front();
                    continue;
                };
                let time = meter.time_for(block.bytes.len()).div_f64(if is_busy { BUSY_SHARE } else { IDLE_SHARE });
                let start = queue.next_block.filter(|&due| now <= due + LATENESS).unwrap_or(now);
                queue.next_block = Some(start + time);
                let message = block.to_message();
                links.count_sent(now, upload.to, &message);
                messages.push((upload.to, message));
            }
        }
        messages
    }

    pub fn wake_at(&self, links: &Links) -> Option<Instant> {
        let waiting = self.queues.iter().zip(Reach::ALL).filter(|(queue, _)| !queue.uploads.is_empty());
        waiting.filter_map(|(queue, reach)| queue.next_block.max(Some(links.meter_of(reach).opens_at()))).min()
    }
}

impl Upload {
    /// `None` once all is sent, or if the piece cannot be read.
    fn next_block(&mut self, replica: &mut Replica, size: usize) -> Option<Block> {
        if self.bytes.is_none() {
            self.bytes = replica.piece(self.request.piece.into());
        }
        let Some(piece) = &self.bytes else {
            warn!(
                "{}",
                tr!("a file that is being passed on has changed or cannot be read, so others cannot get all of it")
            );
            return None;
        };
        let bytes = piece[self.sent..].chunks(size.clamp(LEAST_BLOCK_BYTES, MOST_BLOCK_BYTES)).next()?.to_vec();
        let offset = self.sent as u32;
        self.sent += bytes.len();
        Some(Block { number: self.request.number, offset, bytes })
    }
}
