//! Every report of a job, checked against the rules and filed by position.
//!
//! The answer is worked out from these alone, so it does not depend on the tree's shape at the moment, and a stored job
//! gives the same answer again.

use std::collections::{BTreeMap, BTreeSet};

use tr::tr;
use yomiai_engine::search::MAX_DEPTH;
use yomiai_engine::shogi::Move;
use yomiai_protocol::{
    Finding, LeaseId, PeerKey, QueryAnswer, QueryTask, Report, SearchFinding, SearchTask, Task, Trust,
};

use super::bounds::Bounds;
use super::claim::Claim;
use super::costs::Costs;
use super::minimax::{self, Ranking, Rated};
use super::tree_node::{AuditedScore, SearchResult, TreeNode, play, replay};
use super::{outlier_filter, vote};
use crate::jobs::analysis::request::Request;
use crate::jobs::analysis::strategy::{Form, Rule, Strategy};
use crate::jobs::evidence::Evidence;
use crate::jobs::shogi::decode_variant;
use crate::jobs::shogi::encode_game;
use crate::leasing::Impossible;

/// The latest report on one lease.
#[derive(Clone)]
pub struct FiledReport {
    pub evidence: Evidence,
    /// What an audit of it would look at.
    pub(crate) claim: Option<Claim>,
    pub(crate) arrival: u64,
    nodes: u64,
    millis: u32,
    answers: usize,
}

impl FiledReport {
    pub(crate) fn by(&self) -> PeerKey {
        self.evidence.signed.signer()
    }

    pub(crate) fn is_confirmed(&self, root: &TreeNode, least: Trust) -> bool {
        self.claim.as_ref().is_some_and(|claim| claim.is_confirmed(root, self.by(), least))
    }
}

pub struct Findings {
    game: (String, Vec<u16>),
    strategy: Strategy,
    reports: BTreeMap<LeaseId, FiledReport>,
    /// The results of searches.
    pub(crate) root: TreeNode,
    /// The answers to queries, by the depth of their round.
    rounds: BTreeMap<u8, Bounds>,
    /// The stranger's report that the best score of the rounds comes from, with that one answer as its claim.
    best_answer: Option<FiledReport>,
    costs: Costs,
    arrivals: u64,
    nodes: BTreeMap<PeerKey, u64>,
}

impl Findings {
    pub fn new(request: &Request) -> Findings {
        Findings {
            game: encode_game(request.game()),
            strategy: request.strategy,
            reports: BTreeMap::new(),
            root: TreeNode::new(*request.game().position(), request.moves().to_vec()),
            rounds: BTreeMap::new(),
            best_answer: None,
            costs: Costs::default(),
            arrivals: 0,
            nodes: BTreeMap::new(),
        }
    }

    /// Checks and files a report, in place of any earlier one on its lease.
    pub fn add(&mut self, evidence: Evidence, report: &Report) -> Result<(), Impossible> {
        let earlier = self.reports.get(&report.lease).map(|filed| (filed.nodes, filed.millis, filed.answers));
        let (nodes, millis, mut answers) = earlier.unwrap_or_default();
        let claim = match (&evidence.task, &report.finding) {
            (Task::Search(task), Finding::Search(found)) => self.add_search(task, &evidence, report, found)?,
            (Task::Queries(task), Finding::Answers(found)) => {
                let is_possible = if report.finished { task.queries.len() } else { answers }..=task.queries.len();
                if !is_possible.contains(&found.len()) {
                    return Err(Impossible(tr!("{} answers to {} queries", found.len(), task.queries.len())));
                }
                self.add_answers(task, found, report.lease, std::mem::replace(&mut answers, found.len()))?
            }
            _ => return Err(Impossible::other_kind()),
        };

        if !evidence.is_audit {
            self.costs.observe_speed(report.nodes.saturating_sub(nodes), report.millis.saturating_sub(millis));
            let total = self.nodes.entry(evidence.signed.signer()).or_default();
            *total = total.saturating_sub(nodes).saturating_add(report.nodes);
        }
        self.arrivals += 1;
        let arrival = self.arrivals;
        let nodes = report.nodes;
        let millis = report.millis;
        self.reports.insert(report.lease, FiledReport { evidence, claim, arrival, nodes, millis, answers });
        self.best_answer = self.find_best_answer();
        Ok(())
    }

    fn find_best_answer(&self) -> Option<FiledReport> {
        let (bounds, best) =
            self.rounds.values().rev().find_map(|bounds| Some((bounds, bounds.lines().into_iter().next()?)))?;
        let (lease, claim) = bounds.claim_behind(&best)?;
        let filed = self.reports.get(&lease).filter(|filed| filed.evidence.trust == Trust::Stranger)?;
        Some(FiledReport { claim: Some(claim), ..filed.clone() })
    }

    /// From now on, what a peer has reported counts as a stranger's.
    pub fn distrust(&mut self, peer: PeerKey) {
        for (lease, filed) in self.reports.iter_mut().filter(|(_, filed)| filed.evidence.signed.signer() == peer) {
            filed.evidence.trust = Trust::Stranger;
            let mut path = filed.claim.iter().flat_map(|claim| &claim.path);
            let node = path.try_fold(&mut self.root, |node, m| node.children.get_mut(m));
            node.and_then(|node| node.findings.get_mut(lease)).into_iter().for_each(|own| own.trust = Trust::Stranger);
        }
    }

    /// Works everything out again as if a peer had never reported.
    pub fn forget(&mut self, peer: PeerKey, request: &Request) {
        let old = std::mem::replace(self, Findings::new(request));
        self.arrivals = old.arrivals + 1;
        for FiledReport { evidence, .. } in
            old.reports().into_iter().filter(|filed| filed.evidence.signed.signer() != peer)
        {
            // Each has passed the same checks before.
            let _ = evidence.signed.open().map(|report| self.add(evidence.clone(), &report));
        }
    }

    /// The moves from the job's position to a task's.
    fn path<'a>(&self, start: &str, history: &'a [u16]) -> Result<&'a [u16], Impossible> {
        let path = history.strip_prefix(&self.game.1[..]).filter(|_| start == self.game.0);
        path.ok_or_else(|| Impossible(tr!("a result for another game")))
    }

    fn add_search(
        &mut self,
        task: &SearchTask,
        evidence: &Evidence,
        report: &Report,
        found: &SearchFinding,
    ) -> Result<Option<Claim>, Impossible> {
        let path = self.path(&task.start, &task.history)?;
        let node = path.iter().try_fold(&mut self.root, |node, &code| node.child(code))?;
        let lines = node.check(task, found)?;
        let depth = found.depth;
        if evidence.is_audit {
            let check = AuditedScore { score: lines[0].score, depth };
            let m = lines[0].moves[0];
            if depth > 0 && node.checks.get(&m).is_none_or(|earlier| earlier.depth <= depth) {
                node.checks.insert(m, check);
            }
            return Ok(None);
        }
        self.costs.calibrate(depth, lines.len(), report.nodes);
        let claim = Claim::of_search(path, &node.position, &lines[0], depth, report.nodes);
        let by = evidence.signed.signer();
        let trust = evidence.trust;
        let moves = task.moves.clone();
        let (variant, _) = decode_variant(task.variant);
        let finding =
            SearchResult { by, trust, has_no_vote: false, moves, variant, depth, lines, arrival: self.arrivals + 1 };
        node.findings.insert(report.lease, finding);
        Ok(claim)
    }

    /// Takes in the answers after the first `known`, if every one of them is possible. The costliest is the claim.
    fn add_answers(
        &mut self,
        task: &QueryTask,
        found: &[QueryAnswer],
        lease: LeaseId,
        known: usize,
    ) -> Result<Option<Claim>, Impossible> {
        if let Some(depth) = task.queries.iter().map(|query| query.depth).chain([task.depth]).find(|&d| d > MAX_DEPTH) {
            return Err(Impossible(tr!("answers at depth {depth}, beyond any search", depth)));
        }
        let mut checked = Vec::new();
        for (query, answer) in task.queries.iter().zip(found) {
            let mut positions = [self.root.position; 2];
            let mut path = Vec::new();
            for &code in self.path(&task.start, &task.history)?.iter().chain(&query.path) {
                let (m, next) = play(&positions[1], code)?;
                positions = [positions[1], next];
                path.push(m);
            }
            let line = replay(&positions[0], &answer.line)?;
            if path.last() != line.moves.first() || !self.root.moves.contains(&path[0]) {
                return Err(Impossible(tr!("{} is not the move that was asked about", line.moves[0])));
            }
            checked.push((query, path, line, answer.nodes));
        }
        let costliest = checked.iter().max_by_key(|&&(.., nodes)| nodes);
        let claim = costliest.and_then(|(query, path, line, nodes)| Claim::of_answer(path, query, line, *nodes));
        let bounds = self.rounds.entry(task.depth).or_insert_with(|| Bounds::new(self.root.moves.len()));
        for (query, path, line, nodes) in checked.into_iter().skip(known) {
            bounds.record(&self.root.position, &path, query, &line, lease);
            self.costs.observe(query, nodes);
        }
        Ok(claim)
    }

    /// What is known of the moves at the end of a path.
    pub fn ranking(&self, path: &[Move]) -> Ranking {
        let concluded = |(&depth, bounds): (&u8, &Bounds)| {
            let lines: Vec<Rated> = bounds.lines().into_iter().map(|line| Rated::at(depth, line)).collect();
            (!lines.is_empty() && path.is_empty()).then_some(Ranking { lines, is_complete: true, depth: depth.into() })
        };
        let rank = |node| match self.vote() {
            Some((rule, candidates)) => vote::rank(&outlier_filter::admissible(node), rule, candidates),
            None => minimax::rank(node),
        };
        self.rounds.iter().rev().find_map(concluded).or_else(|| self.root.below(path).map(rank)).unwrap_or_default()
    }

    /// How searches of one position decide, and for how many moves each votes. `None` if the strategy has no vote.
    pub(crate) fn vote(&self) -> Option<(Rule, usize)> {
        match self.strategy {
            Strategy::Tree(Form::Plain) => Some((Rule::Lead, 1)),
            Strategy::Tree(_) => Some((Rule::Weighted, 1)),
            Strategy::Vote { rule, candidates } => Some((rule, candidates.into())),
            Strategy::Paper | Strategy::Split { .. } | Strategy::Pool { .. } => None,
        }
    }

    /// The line that the nearest search above expects from the end of a path, if any does.
    pub fn expected_line(&self, path: &[Move]) -> Vec<Move> {
        let from = |split| {
            let (above, below) = path.split_at(split);
            let lines = self.ranking(above).lines;
            lines
                .iter()
                .find_map(|rated| rated.line.moves.strip_prefix(below).filter(|rest| !rest.is_empty()))
                .map(Vec::from)
        };
        (0..=path.len()).rev().find_map(from).unwrap_or_default()
    }

    /// The first move of that line.
    pub fn expected(&self, path: &[Move]) -> Option<Move> {
        self.expected_line(path).first().copied()
    }

    pub(crate) fn bounds(&self, depth: u8) -> Option<&Bounds> {
        self.rounds.get(&depth)
    }

    pub(crate) fn costs(&self) -> Costs {
        self.costs
    }

    /// How many reports there have been.
    pub fn arrivals(&self) -> u64 {
        self.arrivals
    }

    /// The latest on each lease, the oldest first.
    pub fn reports(&self) -> Vec<&FiledReport> {
        let mut all: Vec<&FiledReport> = self.reports.values().collect();
        all.sort_by_key(|filed| filed.arrival);
        all
    }

    /// The strangers' reports that these lines rest on, and that nothing bears out.
    ///
    /// Each line's score is from one report. Without a vote it also rests on everyone else, of whom one claim each is asked for.
    pub fn unchecked(&self, lines: &[Rated]) -> Vec<&FiledReport> {
        let reports = self.claims_of_strangers();
        let author = |rated: &Rated| reports.iter().copied().find(|filed| filed.arrival == rated.arrival);
        let authors = lines.iter().filter_map(author).chain(&self.best_answer);
        let mut unchecked: Vec<_> = authors.filter(|filed| !filed.is_confirmed(&self.root, Trust::Trusted)).collect();
        if self.vote().is_none() {
            unchecked.extend(self.claims_of_unchecked_strangers());
        }
        unchecked
    }

    fn claims_of_strangers(&self) -> Vec<&FiledReport> {
        let mut reports = self.reports();
        reports.retain(|filed| filed.evidence.trust == Trust::Stranger && filed.claim.is_some());
        reports
    }

    /// The reports of the strangers who have had no claim borne out, the latest first.
    pub(crate) fn claims_of_unchecked_strangers(&self) -> Vec<&FiledReport> {
        let reports = self.claims_of_strangers();
        let checked = reports.iter().filter(|filed| filed.is_confirmed(&self.root, Trust::Trusted));
        let cleared: BTreeSet<PeerKey> = checked.map(|filed| filed.by()).collect();
        reports.into_iter().rev().filter(|filed| !cleared.contains(&filed.by())).collect()
    }

    /// What another could work the same answer out from.
    pub fn evidence(&self) -> Vec<Evidence> {
        self.reports().into_iter().map(|filed| filed.evidence.clone()).collect()
    }

    pub fn audit_nodes(&self) -> u64 {
        self.reports
            .values()
            .filter(|filed| filed.evidence.is_audit)
            .fold(0, |sum, filed| sum.saturating_add(filed.nodes))
    }

    pub fn nodes_by_peer(&self) -> &BTreeMap<PeerKey, u64> {
        &self.nodes
    }

    /// The nodes of those peers that are trusted, or whose work has been borne out.
    pub fn checked_nodes(&self) -> impl Iterator<Item = (PeerKey, u64)> {
        let is_checked = |filed: &&FiledReport| {
            filed.evidence.trust > Trust::Stranger || filed.is_confirmed(&self.root, Trust::Trusted)
        };
        let checked: BTreeSet<PeerKey> = self.reports.values().filter(is_checked).map(FiledReport::by).collect();
        self.nodes.iter().map(|(&peer, &nodes)| (peer, nodes)).filter(move |(peer, _)| checked.contains(peer))
    }

    pub fn nodes(&self) -> u64 {
        self.nodes.values().fold(0, |sum, &nodes| sum.saturating_add(nodes))
    }
}
