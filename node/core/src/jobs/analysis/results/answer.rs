//! The result of an analysis, at its end or at any moment before.

use std::cmp::Reverse;
use std::fmt;
use std::time::Duration;

use yomiai_engine::search::{Line, Score, guess_with};
use yomiai_engine::shogi::Move;
use yomiai_protocol::{Engine, PeerKey};

use super::findings::Findings;
use super::minimax::Rated;
use crate::jobs::analysis::request::Request;

/// What the side to move should do. It prints as in USI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    Play(Move),
    /// There is no legal move.
    Resign,
    /// Claim the win under the 27-point rule.
    Declare,
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Decision::Play(m) => m.fmt(f),
            Decision::Resign => f.write_str("resign"),
            Decision::Declare => f.write_str("win"),
        }
    }
}

/// A part of the tree that one order searches: every move after `path` but those `excluded`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scope {
    pub path: Vec<Move>,
    pub excluded: Vec<Move>,
}

/// One engine's part in an answer.
#[derive(Clone, Debug, PartialEq)]
pub struct EngineVote {
    pub engine: Engine,
    pub weight: f64,
    /// Whether its weight is only a part of what unknown engines have.
    pub is_unknown: bool,
    pub decision: Decision,
    pub score: Score,
    pub depth: u16,
    pub nodes: u64,
}

/// A leaf of the prediction tree, and its last holder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leaf {
    pub scope: Scope,
    pub peer: Option<PeerKey>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub decision: Decision,
    pub score: Score,
    /// The best first. Empty if the game is over.
    pub lines: Vec<Rated>,
    /// Whether every move was searched. If not, the best may be missing.
    pub is_complete: bool,
    /// Whether all that it takes from strangers has been checked.
    pub is_checked: bool,
    pub nodes: u64,
    pub elapsed: Duration,
    /// Every peer that did work, with its nodes, the busiest first.
    pub workers: Vec<(PeerKey, u64)>,
    pub leaves: Vec<Leaf>,
    /// The engines that voted.
    pub engine_votes: Vec<EngineVote>,
    /// Which of them the lines are from.
    pub(crate) leader: Option<usize>,
}

impl Answer {
    /// One that is known without a search, as a book's is. The line must have a move.
    pub fn known(best: Rated) -> Answer {
        Answer {
            decision: Decision::Play(best.line.moves[0]),
            score: best.line.score,
            lines: vec![best],
            is_complete: true,
            is_checked: true,
            nodes: 0,
            elapsed: Duration::ZERO,
            workers: Vec::new(),
            leaves: Vec::new(),
            engine_votes: Vec::new(),
            leader: None,
        }
    }

    pub fn new(request: &Request, findings: &Findings, leaves: Vec<Leaf>, elapsed: Duration) -> Answer {
        let ranking = findings.ranking(&[]);
        let position = request.game().position();
        let mut lines = ranking.lines;
        if lines.is_empty() && request.needs_search() {
            let allowed = |line: &Line| request.moves().contains(&line.moves[0]);
            lines = guess_with(&request.guessing_network, position)
                .into_iter()
                .filter(allowed)
                .map(|line| Rated::at(0, line))
                .collect();
        }
        lines.truncate(request.lines.into());
        let (decision, score) = match lines.first() {
            Some(best) => (Decision::Play(best.line.moves[0]), best.line.score),
            None if request.entering_king.allows(position) => (Decision::Declare, Score::MATED.one_ply_up()),
            None => (Decision::Resign, Score::MATED),
        };
        let mut workers: Vec<_> = findings.nodes_by_peer().iter().map(|(&peer, &nodes)| (peer, nodes)).collect();
        workers.retain(|&(_, nodes)| nodes > 0);
        workers.sort_by_key(|&(_, nodes)| Reverse(nodes));
        let is_complete = ranking.is_complete || !request.needs_search();
        let is_checked = findings.unchecked(&lines).is_empty();
        let nodes = findings.nodes();
        let engine_votes = Vec::new();
        Answer {
            decision,
            score,
            lines,
            is_complete,
            is_checked,
            nodes,
            elapsed,
            workers,
            leaves,
            engine_votes,
            leader: None,
        }
    }

    /// The engine that the answer came from. `None` while no engine has searched, and the answer is only a guess.
    pub fn source(&self) -> Option<&EngineVote> {
        self.engine_votes.get(self.leader?).filter(|engine_vote| engine_vote.nodes > 0)
    }

    /// The depth of the best line.
    pub fn depth(&self) -> u16 {
        self.lines.first().map_or(0, |best| best.depth)
    }

    /// The best line.
    pub fn pv(&self) -> &[Move] {
        self.lines.first().map_or(&[], |best| &best.line.moves)
    }

    pub fn nodes_per_second(&self) -> u64 {
        (self.nodes as f64 / self.elapsed.as_secs_f64().max(0.001)) as u64
    }
}
