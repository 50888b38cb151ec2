//! One lease that a worker holds, and when to report on it.

use std::sync::Arc;
use std::time::Duration;

use yomiai_protocol::{EngineId, Finding, TaskDigest};

use crate::leasing::executor::{Executor, Progress};
use crate::time::Instant;

/// At most this many reports in a term bring a new finding.
const FINDINGS_IN_A_TERM: u32 = 16;
/// And this many bring only a new count of nodes.
const SIGNS_OF_LIFE_IN_A_TERM: u32 = 4;

/// All that a worker has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WorkDone {
    pub nodes: u64,
    /// Of all cores together.
    pub time: Duration,
}

/// What has happened since the last report.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum News {
    Nothing,
    Nodes,
    Finding,
}

pub struct Holding {
    pub digest: TaskDigest,
    pub engine: EngineId,
    latest: Option<Progress>,
    news: News,
    reported: Instant,
    is_first: bool,
    executor: Arc<dyn Executor>,
    /// The latest finding, if it is sent in pieces.
    pieces: Vec<Finding>,
    pieces_sent: usize,
}

impl Holding {
    pub fn new(now: Instant, digest: TaskDigest, engine: EngineId, executor: Arc<dyn Executor>) -> Holding {
        Holding {
            digest,
            engine,
            latest: None,
            news: News::Nothing,
            reported: now,
            is_first: true,
            executor,
            pieces: Vec::new(),
            pieces_sent: 0,
        }
    }

    pub fn kind(&self) -> &'static str {
        self.executor.kind()
    }

    /// Notes progress, and returns how much work it adds.
    pub fn update(&mut self, progress: Progress) -> WorkDone {
        let is_new = progress.finished || self.latest.as_ref().is_none_or(|latest| latest.finding != progress.finding);
        self.news = self.news.max(if is_new { News::Finding } else { News::Nodes });
        let (nodes, time) = self.latest.as_ref().map(|latest| (latest.nodes, latest.elapsed)).unwrap_or_default();
        let added =
            WorkDone { nodes: progress.nodes.saturating_sub(nodes), time: progress.elapsed.saturating_sub(time) };
        self.pieces = self.executor.pieces(&progress.finding);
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
            News::Finding => Some(self.reported + term / FINDINGS_IN_A_TERM),
            News::Nodes => Some(self.reported + term / SIGNS_OF_LIFE_IN_A_TERM),
        }
    }

    /// What to report now.
    pub fn take(&mut self, now: Instant) -> Option<Progress> {
        self.news = News::Nothing;
        self.reported = now;
        self.is_first = false;
        let latest = self.latest.as_ref()?;
        if self.pieces.is_empty() {
            return Some(latest.clone());
        }
        let number = self.pieces_sent % self.pieces.len();
        self.pieces_sent += 1;
        if number + 1 < self.pieces.len() {
            self.news = News::Finding;
        }
        // Any piece may be lost, so none says that the lease is finished. The master ends it once it has them all.
        Some(Progress { finished: false, finding: self.pieces[number].clone(), ..*latest })
    }
}
