//! A finished analysis as it is stored: a version byte, then postcard.
//!
//! It holds no moves or scores of its own, only the signed reports. Reading checks each again as if it had just arrived.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use yomiai_engine::shogi::Move;
use yomiai_protocol::{EngineId, PeerKey};

use crate::analysis::{Analyst, Answer, Evidence, Findings, Leaf, Limit, Request, Scope, codes};
use crate::master::{Job, Planner};

const VERSION: u8 = 1;

/// Which workers a request would have at the least, if it were searched.
#[derive(Clone, Copy, Debug)]
pub struct Means {
    /// Unknown to a node that has no cores of its own.
    pub engine: Option<EngineId>,
    pub own_cores: usize,
    /// Each own core's share.
    pub cpu_percent: u8,
    pub remote_cores: usize,
}

impl Means {
    /// In hundredths of a core.
    fn capacity(&self) -> u64 {
        self.own_cores as u64 * u64::from(self.cpu_percent) + self.remote_cores as u64 * 100
    }
}

/// How much a search did.
#[derive(Serialize, Deserialize)]
pub struct Effort {
    engine: EngineId,
    strategy: String,
    lines: u8,
    /// Its limit, if it ran to its end. It may have ended early with nothing left to find.
    completed: Option<Limit>,
    elapsed: Duration,
    nodes: u64,
    depth: u16,
    own_cores: u32,
    cpu_percent: u8,
    remote_cores: u32,
}

impl Effort {
    fn means(&self) -> Means {
        let (own_cores, remote_cores) = (self.own_cores as usize, self.remote_cores as usize);
        Means { engine: Some(self.engine), own_cores, cpu_percent: self.cpu_percent, remote_cores }
    }

    /// Whether a search with these means and this limit would do no more.
    fn covers(&self, limit: Limit, means: Means) -> bool {
        fn within<T: Ord>(wanted: Option<T>, allowed: Option<T>) -> bool {
            allowed.is_none_or(|allowed| wanted.is_some_and(|wanted| wanted <= allowed))
        }
        // Time on more cores is worth more, at best in proportion.
        let scale = means.capacity() as f64 / self.means().capacity().max(1) as f64;
        let time =
            limit.time.map(|time| Duration::try_from_secs_f64(time.as_secs_f64() * scale).unwrap_or(Duration::MAX));
        let time = if scale > 1.0 { time } else { limit.time };
        let is_reached = time.is_some_and(|time| time <= self.elapsed)
            || limit.nodes.is_some_and(|nodes| nodes <= self.nodes)
            || limit.depth.is_some_and(|depth| u16::from(depth) <= self.depth);
        let is_no_greater = self.completed.is_some_and(|done| {
            within(time, done.time) && within(limit.nodes, done.nodes) && within(limit.depth, done.depth)
        });
        (is_reached || is_no_greater)
            && means.engine.is_none_or(|engine| engine == self.engine)
            && means.remote_cores <= self.remote_cores as usize
    }

    /// Whether this makes another needless.
    pub fn outdoes(&self, other: &Effort) -> bool {
        let limit = other.completed.unwrap_or(Limit::time(other.elapsed));
        (&self.strategy, self.lines) == (&other.strategy, other.lines) && self.covers(limit, other.means())
    }
}

#[derive(Serialize, Deserialize)]
struct StoredLeaf {
    path: Vec<u16>,
    excluded: Vec<u16>,
    peer: Option<PeerKey>,
}

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub effort: Effort,
    leaves: Vec<StoredLeaf>,
    /// In the order that they arrived.
    pub reports: Vec<Evidence>,
}

impl Record {
    /// The record of a job, unless it has not searched every move, or rests on what has not been checked.
    pub fn new(job: &Job<Analyst>, answer: &Answer, cpu_percent: u8) -> Option<Record> {
        let request = job.planner.request();
        let engine = job.engine.filter(|_| answer.is_complete && answer.nodes > 0)?;
        // Time that passed with nobody searching is no effort.
        let staffed = answer.elapsed.saturating_sub(job.planner.idle_time());
        let ran_its_course = job.planner.is_done() && staffed >= answer.elapsed.mul_f64(0.9);
        let effort = Effort {
            engine,
            strategy: request.strategy.to_string(),
            lines: request.lines,
            completed: ran_its_course.then_some(request.limit),
            elapsed: staffed,
            nodes: answer.nodes,
            // The best line may be deeper than the search of some other move.
            depth: job.planner.findings().ranking(&[]).depth,
            own_cores: (job.peak.cores - job.peak.remote) as u32,
            cpu_percent,
            remote_cores: job.peak.remote as u32,
        };
        let leaf = |leaf: &Leaf| StoredLeaf {
            path: codes(&leaf.scope.path),
            excluded: codes(&leaf.scope.excluded),
            peer: leaf.peer,
        };
        let reports = job.planner.findings().evidence();
        // Where unsound searches have contradicted each other, the last report of each may not tell the whole story.
        let same = |replayed: Answer| {
            (replayed.decision, replayed.score, replayed.depth()) == (answer.decision, answer.score, answer.depth())
        };
        Some(Record { effort, leaves: answer.leaves.iter().map(leaf).collect(), reports })
            .filter(|record| record.replay(request).is_some_and(same))
    }

    pub fn encode(&self) -> Vec<u8> {
        postcard::to_extend(self, vec![VERSION]).expect("plain data always encodes into memory")
    }

    pub fn decode(bytes: &[u8]) -> Option<Record> {
        postcard::from_bytes(bytes.strip_prefix(&[VERSION])?).ok()
    }

    pub fn covers(&self, request: &Request, means: Means) -> bool {
        let Effort { strategy, lines, .. } = &self.effort;
        *strategy == request.strategy.to_string() && *lines >= request.lines && self.effort.covers(request.limit, means)
    }

    /// The answer that the reports give, if every one of them is sound and strangers' are borne out.
    pub fn replay(&self, request: &Request) -> Option<Answer> {
        let mut findings = Findings::new(request);
        for evidence in &self.reports {
            let report = evidence.signed.open().ok().filter(|report| report.engine == self.effort.engine)?;
            findings.add(evidence.clone(), &report).ok().filter(|()| report.task == evidence.task.digest())?;
        }
        let moves = |codes: &[u16]| codes.iter().map(|&code| Move::from_code(code)).collect::<Option<_>>();
        let leaf = |leaf: &StoredLeaf| {
            Some(Leaf { scope: Scope { path: moves(&leaf.path)?, excluded: moves(&leaf.excluded)? }, peer: leaf.peer })
        };
        let leaves = self.leaves.iter().map(leaf).collect::<Option<_>>()?;
        Some(Answer::new(request, &findings, leaves, self.effort.elapsed))
            .filter(|answer| answer.is_complete && answer.is_checked)
    }
}

#[cfg(test)]
mod tests {
    use yomiai_engine::shogi::Game;
    use yomiai_protocol::{Budget, Finding, Identity, LeaseId, MoveSet, Report, ScoredLine, SearchFinding, SearchTask};
    use yomiai_protocol::{SignedReport, Task, Trust};

    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    fn effort() -> Effort {
        Effort {
            engine: EngineId::of(&[]),
            strategy: "tree".into(),
            lines: 3,
            completed: Some(Limit::time(4 * SECOND)),
            elapsed: 4 * SECOND,
            nodes: 1000,
            depth: 9,
            own_cores: 1,
            cpu_percent: 100,
            remote_cores: 1,
        }
    }

    #[test]
    fn only_a_request_for_no_more_effort_is_covered() {
        let means = |own_cores, remote_cores| Means { own_cores, remote_cores, ..effort().means() };
        let nodes = |nodes| Limit { nodes: Some(nodes), ..Limit::default() };
        let depth = |depth| Limit { depth: Some(depth), ..Limit::default() };
        for (limit, means, is_covered) in [
            (Limit::time(4 * SECOND), means(1, 1), true),
            (Limit::time(5 * SECOND), means(1, 0), false),
            (Limit::time(4 * SECOND), means(3, 0), false),
            (Limit::time(2 * SECOND), means(4, 0), true),
            (Limit::time(SECOND), means(0, 2), false),
            (Limit::time(SECOND), Means { engine: Some(EngineId::of(&[b"other"])), ..means(1, 0) }, false),
            (Limit::time(SECOND), Means { engine: None, ..means(0, 0) }, true),
            (nodes(1000), means(8, 0), true),
            (nodes(1001), means(1, 0), false),
            (depth(9), means(1, 0), true),
            (depth(10), means(1, 0), false),
            (Limit::default(), means(1, 0), false),
        ] {
            assert_eq!(effort().covers(limit, means), is_covered, "{limit:?} with {means:?}");
        }
        let throttled = Effort { cpu_percent: 10, remote_cores: 0, ..effort() };
        assert_eq!([SECOND, SECOND / 4].map(|time| throttled.covers(Limit::time(time), means(1, 0))), [false, true]);
    }

    #[test]
    fn no_changed_bit_gives_another_answer() {
        let (game, best) = (Game::default(), "7g7f".parse::<Move>().unwrap());
        let (start, moves) = (game.start().to_string(), MoveSet::Except(vec![]));
        let task =
            Task::Search(SearchTask { start, history: vec![], moves, lines: 1, variant: 0, budget: Budget::default() });
        let report = Report {
            lease: LeaseId { session: 1, serial: 1 },
            sequence: 1,
            task: task.digest(),
            engine: effort().engine,
            nodes: 1000,
            millis: 4000,
            finished: false,
            finding: Finding::Search(SearchFinding {
                depth: 9,
                lines: vec![ScoredLine { score: 40, moves: vec![best.code()] }],
            }),
        };
        let signed = SignedReport::new(&report, &Identity::from_seed([1; 32]));
        let record = |trust| {
            let reports = vec![Evidence { task: task.clone(), signed: signed.clone(), trust, is_audit: false }];
            Record { effort: effort(), leaves: Vec::new(), reports }.encode()
        };
        let bytes = record(Trust::Vouched);
        let request = Request::new(game, Limit::default()).unwrap();
        let read = |bytes: &[u8]| {
            Record::decode(bytes)?
                .replay(&request)
                .map(|answer| (answer.pv().to_vec(), answer.score.code(), answer.nodes))
        };
        assert_eq!(read(&bytes), Some((vec![best], 40, 1000)));
        assert_eq!(read(&record(Trust::Stranger)), None);
        for bit in 0..bytes.len() * 8 {
            let mut changed = bytes.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            assert!(read(&changed).is_none_or(|answer| Some(answer) == read(&bytes)), "bit {bit}");
        }
    }
}
