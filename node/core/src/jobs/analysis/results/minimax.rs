//! Backing findings up the tree.
//!
//! Several searches may have looked at one move: a probe, a leaf that was lost and its successor, the move's own
//! subtree. The deepest one speaks for it, so reshaping the tree or losing a worker never throws knowledge away.

use std::cmp::Reverse;

use yomiai_engine::search::{Line, Score};
use yomiai_engine::shogi::Move;
use yomiai_protocol::MoveSet;

use super::tree_node::{SearchResult, TreeNode};

/// A line, and how much lies behind its score.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rated {
    pub line: Line,
    pub depth: u16,
    /// Of the report that it is from.
    pub(crate) arrival: u64,
}

impl Rated {
    /// A line that rests on no one search. At depth 0 it is a guess.
    pub fn at(depth: u8, line: Line) -> Rated {
        Rated { line, depth: depth.into(), arrival: 0 }
    }

    pub(crate) fn of(finding: &SearchResult, line: &Line) -> Rated {
        Rated { line: line.clone(), depth: finding.depth.into(), arrival: finding.arrival }
    }

    /// A mate is proved at whatever depth it is found.
    fn authority(&self) -> (u16, u64) {
        (if self.line.score.mate().is_some() { u16::MAX } else { self.depth }, self.arrival)
    }
}

/// The best moves of a position, as far as they are known.
#[derive(Default)]
pub struct Ranking {
    /// The best first.
    pub lines: Vec<Rated>,
    /// Whether every move has been searched, which a first guess does not count as. Until then the best line is only a lower bound.
    pub is_complete: bool,
    /// The depth that the search of every move has reached.
    pub depth: u16,
}

/// What one search or subtree says: exact scores for some moves, and that its other moves are no better than the last.
struct Opinion {
    moves: MoveSet,
    lines: Vec<Rated>,
}

impl Opinion {
    fn of_search(finding: &SearchResult) -> Opinion {
        let rate = |line| Rated::of(finding, line);
        Opinion { moves: finding.moves.clone(), lines: finding.lines.iter().map(rate).collect() }
    }

    fn of_subtree(m: Move, child: &TreeNode) -> Option<Opinion> {
        let Ranking { lines, is_complete, .. } = rank(child);
        let wins = |rated: &Rated| rated.line.score.mate().is_some_and(|plies| plies > 0);
        let mut best = lines.into_iter().next().filter(|best| is_complete || wins(best))?;
        best.line.moves.insert(0, m);
        best.line.score = best.line.score.one_ply_up();
        best.depth += 1;
        Some(Opinion { moves: MoveSet::Only(vec![m.code()]), lines: vec![best] })
    }

    /// What is left of a score in the light of this opinion: the same, a lower one, or nothing.
    fn revise(&self, rated: &Rated, score: Score) -> Option<Score> {
        let first = rated.line.moves[0];
        let exact = self.lines.iter().find(|own| own.line.moves[0] == first);
        match exact.or(self.lines.last()) {
            Some(own) if self.moves.contains(first.code()) && own.authority() > rated.authority() => {
                // An older search that only bounded the move cannot say what it is worth, but still caps it.
                (exact.is_none() && own.arrival < rated.arrival).then(|| score.min(own.line.score))
            }
            _ => Some(score),
        }
    }
}

pub fn rank(node: &TreeNode) -> Ranking {
    let subtrees = node.children.iter().filter_map(|(&m, child)| Opinion::of_subtree(m, child));
    let opinions: Vec<Opinion> = node.findings.values().map(Opinion::of_search).chain(subtrees).collect();
    let revise = |rated: &Rated| {
        let score = opinions.iter().try_fold(rated.line.score, |score, opinion| opinion.revise(rated, score))?;
        Some(Rated { line: Line { score, moves: rated.line.moves.clone() }, ..*rated })
    };
    let mut lines: Vec<Rated> = opinions.iter().flat_map(|opinion| &opinion.lines).filter_map(revise).collect();
    lines.sort_by_key(|rated| Reverse((rated.line.score, rated.authority())));
    let deepest = |m: &Move| {
        let covering = opinions.iter().filter(|opinion| opinion.moves.contains(m.code()));
        covering.filter_map(|opinion| Some(opinion.lines.first()?.depth)).max()
    };
    let depth = node.moves.iter().map(deepest).min().flatten().unwrap_or(0);
    Ranking { lines, is_complete: depth > 0, depth }
}
