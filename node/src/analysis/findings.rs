//! Every report of a job, checked against the rules and filed by position.
//!
//! The answer is worked out from these alone, so it does not depend on the tree's shape at the moment, and a stored job
//! gives the same answer again.

use std::collections::BTreeMap;

use yomiai_engine::search::{Line, MAX_DEPTH, Score};
use yomiai_engine::shogi::{Game, Move, Position};
use yomiai_protocol::{self as wire, LeaseId, PeerKey, Report, ScoredLine, SearchTask, SignedReport};

use super::Request;
use super::minimax::{self, Ranking};
use crate::master::Impossible;

/// The latest report on one lease.
pub struct Finding {
    pub task: SearchTask,
    pub signed: SignedReport,
    pub depth: u8,
    /// The best first; never empty.
    pub lines: Vec<Line>,
    /// Greater for a later report of the job.
    pub arrival: u64,
    lease: LeaseId,
    nodes: u64,
}

/// A position of the tree.
pub struct Place {
    position: Position,
    /// The moves that count there.
    pub moves: Vec<Move>,
    pub findings: Vec<Finding>,
    pub children: Vec<(Move, Place)>,
}

impl Place {
    fn new(position: Position, moves: Vec<Move>) -> Place {
        Place { position, moves, findings: Vec::new(), children: Vec::new() }
    }

    fn child(&mut self, code: u16) -> Result<&mut Place, Impossible> {
        let known = self.children.iter().position(|(m, _)| m.code() == code);
        if known.is_none() {
            let (m, next) = play(&self.position, code)?;
            self.children.push((m, Place::new(next, next.legal_moves())));
        }
        let index = known.unwrap_or(self.children.len() - 1);
        Ok(&mut self.children[index].1)
    }

    fn check(&self, task: &SearchTask, found: &wire::SearchFinding) -> Result<Vec<Line>, Impossible> {
        let lines = found.lines.iter().map(|line| replay(&self.position, line)).collect::<Result<Vec<_>, _>>()?;
        let is_leased = |m: &Move| self.moves.contains(m) && task.moves.contains(m.code());
        for (index, line) in lines.iter().enumerate() {
            let (first, earlier) = (line.moves[0], &lines[..index]);
            if !is_leased(&first) {
                return Err(Impossible(format!("{first} is outside the leased moves")));
            }
            if earlier.iter().any(|other| other.moves[0] == first || other.score < line.score) {
                return Err(Impossible(format!("the line of {first} is repeated or out of order")));
            }
        }
        if !(1..=usize::from(task.lines.max(1))).contains(&lines.len()) || found.depth > MAX_DEPTH {
            return Err(Impossible(format!("{} lines at depth {}", lines.len(), found.depth)));
        }
        Ok(lines)
    }

    fn collect<'a>(&'a self, all: &mut Vec<&'a Finding>) {
        all.extend(&self.findings);
        self.children.iter().for_each(|(_, child)| child.collect(all));
    }
}

fn play(position: &Position, code: u16) -> Result<(Move, Position), Impossible> {
    let m = Move::from_code(code).ok_or_else(|| Impossible(format!("{code} is not the code of a move")))?;
    Ok((m, position.play(m).map_err(|why| Impossible(format!("{m} is illegal: {why}")))?))
}

fn replay(start: &Position, line: &ScoredLine) -> Result<Line, Impossible> {
    // No move mates in less than one ply, and none is mated before the reply.
    let score = Score::from_code(line.score).filter(|score| score.mate() != Some(0) && !line.moves.is_empty());
    let score =
        score.ok_or_else(|| Impossible(format!("a line of {} moves scored {}", line.moves.len(), line.score)))?;
    let (mut position, mut moves) = (*start, Vec::new());
    for &code in &line.moves {
        let (m, next) = play(&position, code)?;
        moves.push(m);
        position = next;
    }
    Ok(Line { score, moves })
}

/// A game as tasks state it.
pub fn encode_game(game: &Game) -> (String, Vec<u16>) {
    (game.start().to_string(), game.moves().iter().map(|m| m.code()).collect())
}

pub struct Findings {
    game: (String, Vec<u16>),
    root: Place,
    arrivals: u64,
    nodes: BTreeMap<PeerKey, u64>,
}

impl Findings {
    pub fn new(request: &Request) -> Findings {
        let root = Place::new(*request.game().position(), request.moves().to_vec());
        Findings { game: encode_game(request.game()), root, arrivals: 0, nodes: BTreeMap::new() }
    }

    /// Checks and files a report on a task, in place of any earlier one on its lease.
    pub fn add(&mut self, task: &SearchTask, report: &Report, signed: &SignedReport) -> Result<(), Impossible> {
        let path = task.history.strip_prefix(&self.game.1[..]).filter(|_| task.start == self.game.0);
        let (Some(path), wire::Finding::Search(found)) = (path, &report.finding) else {
            return Err(Impossible("a result for another game".into()));
        };
        let place = path.iter().try_fold(&mut self.root, |place, &code| place.child(code))?;
        let lines = place.check(task, found)?;

        let earlier = place.findings.iter().position(|finding| finding.lease == report.lease);
        let counted = earlier.map_or(0, |index| place.findings.remove(index).nodes);
        let total = self.nodes.entry(signed.signer()).or_default();
        *total = total.saturating_sub(counted).saturating_add(report.nodes);
        self.arrivals += 1;
        place.findings.push(Finding {
            task: task.clone(),
            signed: signed.clone(),
            depth: found.depth,
            lines,
            arrival: self.arrivals,
            lease: report.lease,
            nodes: report.nodes,
        });
        Ok(())
    }

    /// What is known of the moves at the end of a path.
    pub fn ranking(&self, path: &[Move]) -> Ranking {
        let place = path.iter().try_fold(&self.root, |place, m| {
            place.children.iter().find_map(|(played, child)| (played == m).then_some(child))
        });
        place.map(minimax::rank).unwrap_or_default()
    }

    /// The move that the nearest search above expects at the end of a path.
    pub fn expected(&self, path: &[Move]) -> Option<Move> {
        (0..=path.len()).rev().find_map(|split| {
            let (above, below) = path.split_at(split);
            self.ranking(above).lines.iter().find_map(|rated| rated.line.moves.strip_prefix(below)?.first().copied())
        })
    }

    /// All of them, the oldest first.
    pub fn all(&self) -> Vec<&Finding> {
        let mut all = Vec::new();
        self.root.collect(&mut all);
        all.sort_by_key(|finding| finding.arrival);
        all
    }

    pub fn nodes_by_peer(&self) -> &BTreeMap<PeerKey, u64> {
        &self.nodes
    }

    pub fn nodes(&self) -> u64 {
        self.nodes.values().fold(0, |sum, &nodes| sum.saturating_add(nodes))
    }
}
