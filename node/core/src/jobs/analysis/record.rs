//! A finished analysis as it is stored: a version byte, then postcard.
//!
//! It holds no moves or scores of its own, only the signed reports. Reading checks each again as if it had just arrived.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use yomiai_engine::shogi::Move;
use yomiai_protocol::{Engine, EngineId, PeerKey};

use super::engine_identity::embedded_generation;
use super::planner::AnalysisPlanner;
use super::request::{Limit, Request};
use super::results::answer::{Answer, Leaf, Scope};
use super::results::engine_vote::decide;
use super::results::findings::Findings;
use super::tree::Tree;
use crate::encoding::{decode_record, encode_record};
use crate::jobs::evidence::Evidence;
use crate::jobs::shogi::codes;
use crate::leasing::{Job, OrderId, Planner};

const VERSION: u8 = 1;

/// Which workers a request would have at the least, if it were searched.
#[derive(Clone, Debug)]
pub struct Workforce {
    /// The engine that would lead. Unknown to a node that has no cores, has chosen no engine and has met no worker.
    pub engine: Option<EngineId>,
    /// What the user has said of engines, as text.
    pub preferences: String,
    pub own_cores: usize,
    /// Each own core's share.
    pub cpu_percent: u8,
    pub remote_cores: usize,
}

impl Workforce {
    /// Whether an answer is from the engine that would lead. Where that is unknown, any version's default stands for it.
    pub fn accepts(&self, answer: &Answer) -> bool {
        answer.source().is_some_and(|source| match self.engine {
            Some(leader) => source.engine.id == leader,
            None => embedded_generation(&source.engine).is_some(),
        })
    }

    /// In hundredths of a core.
    fn capacity(&self) -> u64 {
        self.own_cores as u64 * u64::from(self.cpu_percent) + self.remote_cores as u64 * 100
    }
}

/// How much a search did.
#[derive(Serialize, Deserialize)]
struct Effort {
    engines: Vec<EngineId>,
    preferences: String,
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
    fn workforce(&self) -> Workforce {
        let own_cores = self.own_cores as usize;
        let remote_cores = self.remote_cores as usize;
        let engine = self.engines.first().copied();
        let preferences = self.preferences.clone();
        Workforce { engine, preferences, own_cores, cpu_percent: self.cpu_percent, remote_cores }
    }

    /// Whether a search with these means and this limit would do no more.
    fn covers(&self, limit: Limit, workforce: &Workforce) -> bool {
        fn within<T: Ord>(wanted: Option<T>, allowed: Option<T>) -> bool {
            allowed.is_none_or(|allowed| wanted.is_some_and(|wanted| wanted <= allowed))
        }
        // Time on more cores is worth more, at best in proportion.
        let scale = workforce.capacity() as f64 / self.workforce().capacity().max(1) as f64;
        let time =
            limit.time.map(|time| Duration::try_from_secs_f64(time.as_secs_f64() * scale).unwrap_or(Duration::MAX));
        let time = if scale > 1.0 { time } else { limit.time };
        let is_reached = time.is_some_and(|time| time <= self.elapsed)
            || limit.nodes.is_some_and(|nodes| nodes <= self.nodes)
            || limit.depth.is_some_and(|depth| u16::from(depth) <= self.depth);
        let is_no_greater = self.completed.is_some_and(|done| {
            within(time, done.time) && within(limit.nodes, done.nodes) && within(limit.depth, done.depth)
        });
        // Other engines may have outvoted the node's own, which is no answer to someone who asks that one alone.
        let asks_others = workforce.remote_cores > 0 || workforce.own_cores == 0;
        let is_alike =
            workforce.engine.is_none_or(|own| self.engines.contains(&own) && (self.engines.len() == 1 || asks_others));
        (is_reached || is_no_greater)
            && is_alike
            && workforce.preferences == self.preferences
            && workforce.remote_cores <= self.remote_cores as usize
    }
}

#[derive(Serialize, Deserialize)]
struct StoredLeaf {
    path: Vec<u16>,
    excluded: Vec<u16>,
    peer: Option<PeerKey>,
}

/// One engine's part.
#[derive(Serialize, Deserialize)]
struct StoredTree {
    engine: Engine,
    /// What the engine has followed, which may not be what was asked for.
    strategy: String,
    weight: Option<f64>,
    leaves: Vec<StoredLeaf>,
    /// In the order that they arrived.
    reports: Vec<Evidence>,
}

impl StoredTree {
    /// `None` unless it has searched every move, and rests on nothing that has not been checked.
    fn new(tree: &Tree, weight: Option<f64>, holders: &BTreeMap<OrderId, PeerKey>) -> Option<StoredTree> {
        let answer = tree.answer(tree.started, holders);
        let leaf = |leaf: &Leaf| StoredLeaf {
            path: codes(&leaf.scope.path),
            excluded: codes(&leaf.scope.excluded),
            peer: leaf.peer,
        };
        let engine = tree.engine.clone();
        let leaves = answer.leaves.iter().map(leaf).collect();
        let reports = tree.findings.evidence();
        (answer.is_complete && answer.is_checked && answer.nodes > 0).then_some(StoredTree {
            strategy: tree.request.strategy.to_string(),
            engine,
            weight,
            leaves,
            reports,
        })
    }

    fn replay(&self, request: &Request, elapsed: Duration) -> Option<(Engine, Option<f64>, Answer)> {
        let mut request = request.clone();
        request.strategy = self.strategy.parse().ok()?;
        let mut findings = Findings::new(&request);
        for evidence in &self.reports {
            let report = evidence.signed.open().ok().filter(|report| report.engine == self.engine.id)?;
            findings.add(evidence.clone(), &report).ok().filter(|()| report.task == evidence.task.digest())?;
        }
        let moves = |codes: &[u16]| codes.iter().map(|&code| Move::from_code(code)).collect::<Option<_>>();
        let leaf = |leaf: &StoredLeaf| {
            Some(Leaf { scope: Scope { path: moves(&leaf.path)?, excluded: moves(&leaf.excluded)? }, peer: leaf.peer })
        };
        let mut answer =
            Answer::new(&request, &findings, self.leaves.iter().map(leaf).collect::<Option<_>>()?, elapsed);
        // Without a vote, the first release asked only that one claim of each stranger be checked.
        answer.is_checked |= findings.vote().is_none() && findings.claims_of_unchecked_strangers().is_empty();
        (answer.is_complete && answer.is_checked).then(|| (self.engine.clone(), self.weight, answer))
    }
}

#[derive(Serialize, Deserialize)]
pub struct AnalysisRecord {
    effort: Effort,
    trees: Vec<StoredTree>,
}

impl Effort {
    fn new(request: &Request, trees: &[StoredTree], workforce: &Workforce) -> Effort {
        Effort {
            engines: trees.iter().map(|tree| tree.engine.id).collect(),
            preferences: workforce.preferences.clone(),
            strategy: request.strategy.to_string(),
            lines: request.lines,
            completed: Some(request.limit),
            elapsed: Duration::ZERO,
            nodes: 0,
            depth: 0,
            own_cores: workforce.own_cores as u32,
            cpu_percent: workforce.cpu_percent,
            remote_cores: workforce.remote_cores as u32,
        }
    }
}

impl AnalysisRecord {
    /// The record of a job, unless what can be stored of it would not give its answer again.
    pub fn new(job: &Job<AnalysisPlanner>, answer: &Answer, workforce: &Workforce) -> Option<AnalysisRecord> {
        let request = job.planner.request();
        let all = job.planner.trees();
        let trees: Vec<_> =
            all.iter().filter_map(|(tree, weight)| StoredTree::new(tree, *weight, &job.holders)).collect();
        // Time that passed with nobody searching is no effort.
        let staffed = answer.elapsed.saturating_sub(job.planner.idle_time());
        let ran_its_course = job.planner.is_done() && staffed >= answer.elapsed.mul_f64(0.9);
        let effort = Effort {
            completed: ran_its_course.then_some(request.limit),
            elapsed: staffed,
            nodes: answer.nodes,
            // The best line may be deeper than the search of some other move.
            depth: all.iter().map(|(tree, _)| tree.findings.ranking(&[]).depth).min()?,
            own_cores: (job.peak.cores - job.peak.remote) as u32,
            remote_cores: job.peak.remote as u32,
            ..Effort::new(request, &trees, workforce)
        };
        // Where unsound searches have contradicted each other, the last report of each may not tell the whole story.
        let same = |replayed: Answer| {
            (replayed.decision, replayed.score, replayed.depth()) == (answer.decision, answer.score, answer.depth())
        };
        Some(AnalysisRecord { effort, trees }).filter(|record| record.replay(request).is_some_and(same))
    }

    /// The record of one worker's search that has run to its limit.
    pub fn of_one_search(request: &Request, tree: &Tree, workforce: &Workforce) -> Option<AnalysisRecord> {
        let trees = vec![StoredTree::new(tree, Some(1.0), &BTreeMap::new())?];
        let nodes = tree.findings.nodes();
        let depth = tree.findings.ranking(&[]).depth;
        Some(AnalysisRecord { effort: Effort { nodes, depth, ..Effort::new(request, &trees, workforce) }, trees })
    }

    pub fn reports(&self) -> impl Iterator<Item = &Evidence> {
        self.trees.iter().flat_map(|tree| &tree.reports)
    }

    /// Whether this makes another needless.
    pub fn outdoes(&self, other: &AnalysisRecord) -> bool {
        let own = &self.effort;
        let other = &other.effort;
        let limit = other.completed.unwrap_or(Limit::time(other.elapsed));
        (&own.engines, &own.strategy, own.lines) == (&other.engines, &other.strategy, other.lines)
            && own.covers(limit, &other.workforce())
    }

    pub fn encode(&self) -> Vec<u8> {
        encode_record(VERSION, self)
    }

    pub fn decode(bytes: &[u8]) -> Option<AnalysisRecord> {
        decode_record(VERSION, bytes)
    }

    pub fn covers(&self, request: &Request, workforce: &Workforce) -> bool {
        let Effort { strategy, lines, .. } = &self.effort;
        *strategy == request.strategy.to_string()
            && *lines >= request.lines
            && self.effort.covers(request.limit, workforce)
    }

    /// The answer that the reports give, if every one of them is sound and strangers' are borne out.
    pub fn replay(&self, request: &Request) -> Option<Answer> {
        decide(self.trees.iter().map(|tree| tree.replay(request, self.effort.elapsed)).collect::<Option<_>>()?)
    }
}

#[cfg(test)]
mod tests {
    use yomiai_engine::shogi::Game;
    use yomiai_protocol::{Budget, Finding, Identity, LeaseId, MoveSet, Report, ScoredLine, SearchFinding, SearchTask};
    use yomiai_protocol::{SignedReport, Task, Trust};

    use super::*;
    use crate::jobs::analysis::engine_identity::embedded_engine;

    const SECOND: Duration = Duration::from_secs(1);

    fn effort() -> Effort {
        Effort {
            engines: vec![embedded_engine().id],
            preferences: String::new(),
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
        let workforce = |own_cores, remote_cores| Workforce { own_cores, remote_cores, ..effort().workforce() };
        let nodes = |nodes| Limit { nodes: Some(nodes), ..Limit::default() };
        let depth = |depth| Limit { depth: Some(depth), ..Limit::default() };
        for (limit, workforce, is_covered) in [
            (Limit::time(4 * SECOND), workforce(1, 1), true),
            (Limit::time(5 * SECOND), workforce(1, 0), false),
            (Limit::time(4 * SECOND), workforce(3, 0), false),
            (Limit::time(2 * SECOND), workforce(4, 0), true),
            (Limit::time(SECOND), workforce(0, 2), false),
            (Limit::time(SECOND), Workforce { engine: Some(EngineId::of(&[b"other"])), ..workforce(1, 0) }, false),
            (Limit::time(SECOND), Workforce { engine: None, ..workforce(0, 0) }, true),
            (Limit::time(SECOND), Workforce { preferences: "gps=2".into(), ..workforce(1, 0) }, false),
            (nodes(1000), workforce(8, 0), true),
            (nodes(1001), workforce(1, 0), false),
            (depth(9), workforce(1, 0), true),
            (depth(10), workforce(1, 0), false),
            (Limit::default(), workforce(1, 0), false),
        ] {
            assert_eq!(effort().covers(limit, &workforce), is_covered, "{limit:?} with {workforce:?}");
        }
        let throttled = Effort { cpu_percent: 10, remote_cores: 0, ..effort() };
        assert_eq!(
            [SECOND, SECOND / 4].map(|time| throttled.covers(Limit::time(time), &workforce(1, 0))),
            [false, true]
        );
    }

    #[test]
    fn no_changed_bit_gives_another_answer() {
        let game = Game::default();
        let best = "7g7f".parse::<Move>().unwrap();
        let start = game.start().to_string();
        let moves = MoveSet::Except(vec![]);
        let task = Task::Search(SearchTask {
            start,
            history: vec![],
            moves,
            lines: 1,
            variant: 0,
            mates: true,
            budget: Budget::default(),
        });
        let report = Report {
            lease: LeaseId { session: 1, serial: 1 },
            sequence: 1,
            task: task.digest(),
            engine: embedded_engine().id,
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
            let tree = StoredTree {
                strategy: "tree".into(),
                engine: embedded_engine(),
                weight: Some(1.0),
                leaves: Vec::new(),
                reports,
            };
            AnalysisRecord { effort: effort(), trees: vec![tree] }.encode()
        };
        let bytes = record(Trust::Vouched);
        let request = Request::new(game, Limit::default()).unwrap();
        let read = |bytes: &[u8]| {
            AnalysisRecord::decode(bytes)?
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
