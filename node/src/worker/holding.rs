//! One lease that a worker holds, and when to report on it.

use std::time::{Duration, Instant};

use yomiai_protocol::{Finding, MateFinding, ProofPiece, TaskDigest, limits};

use super::{Effort, Progress};

/// At most this many reports in a term bring a new finding, and this many only a new count of nodes.
const REPORTS_IN_A_TERM: (u32, u32) = (16, 4);

/// What has happened since the last report.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum News {
    Nothing,
    Nodes,
    Finding,
}

pub struct Holding {
    pub digest: TaskDigest,
    latest: Option<Progress>,
    news: News,
    reported: Instant,
    is_first: bool,
    /// How many pieces of a proof have been sent.
    pieces: usize,
}

impl Holding {
    pub fn new(now: Instant, digest: TaskDigest) -> Holding {
        Holding { digest, latest: None, news: News::Nothing, reported: now, is_first: true, pieces: 0 }
    }

    /// Records progress, and returns how much work it adds.
    pub fn update(&mut self, progress: Progress) -> Effort {
        let is_new = progress.finished || self.latest.as_ref().is_none_or(|latest| latest.finding != progress.finding);
        self.news = self.news.max(if is_new { News::Finding } else { News::Nodes });
        let (nodes, time) = self.latest.as_ref().map(|latest| (latest.nodes, latest.elapsed)).unwrap_or_default();
        let added = Effort { nodes: progress.nodes.saturating_sub(nodes), time: progress.elapsed.saturating_sub(time) };
        self.latest = Some(progress);
        added
    }

    /// A master renews a finished lease only if the last report was lost, so it is sent again.
    pub fn renew(&mut self) {
        if self.is_finished() {
            self.news = News::Finding;
        }
    }

    fn is_finished(&self) -> bool {
        self.latest.as_ref().is_some_and(|latest| latest.finished)
    }

    /// When the next report is due.
    pub fn due(&self, term: Duration) -> Option<Instant> {
        match self.news {
            News::Nothing => None,
            _ if self.is_first || self.is_finished() => Some(self.reported),
            News::Finding => Some(self.reported + term / REPORTS_IN_A_TERM.0),
            News::Nodes => Some(self.reported + term / REPORTS_IN_A_TERM.1),
        }
    }

    /// What to report now.
    pub fn take(&mut self, now: Instant) -> Option<Progress> {
        (self.news, self.reported, self.is_first) = (News::Nothing, now, false);
        let latest = self.latest.as_ref()?;
        let Finding::Mate(MateFinding::Mate(proof)) = &latest.finding else { return Some(latest.clone()) };
        // Any piece may be lost, so none says that the lease is finished. The master ends it once it has them all.
        let count = proof.bytes.len().div_ceil(limits::PIECE_BYTES).max(1);
        let number = self.pieces % count;
        let bytes = proof.bytes.chunks(limits::PIECE_BYTES).nth(number).unwrap_or_default().to_vec();
        let piece = ProofPiece { number: number as u32, bytes, shortest: proof.shortest.clone(), ..*proof };
        (self.pieces, self.news) = (self.pieces + 1, if number + 1 < count { News::Finding } else { News::Nothing });
        Some(Progress { finished: false, finding: Finding::Mate(MateFinding::Mate(piece)), ..*latest })
    }
}
