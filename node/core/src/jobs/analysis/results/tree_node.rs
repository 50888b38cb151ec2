//! The searches of one position, and the checks that a reported line must pass.

use std::collections::BTreeMap;

use tr::tr;
use yomiai_engine::search::{Line, MAX_DEPTH, Score};
use yomiai_engine::shogi::{Move, Position};
use yomiai_protocol::{LeaseId, MoveSet, PeerKey, ScoredLine, SearchFinding, SearchTask, Trust};

use crate::leasing::Impossible;

/// The latest result of one search.
#[derive(Clone)]
pub struct SearchResult {
    pub by: PeerKey,
    pub trust: Trust,
    /// Whether it is only shown, because another search speaks for its peer.
    pub has_no_vote: bool,
    pub moves: MoveSet,
    pub variant: u16,
    pub depth: u8,
    /// The best first; never empty.
    pub lines: Vec<Line>,
    /// Greater for a later report of the job.
    pub arrival: u64,
}

/// What an audit has made of one move.
#[derive(Clone, Copy)]
pub struct AuditedScore {
    pub score: Score,
    pub depth: u8,
}

/// A position of the tree.
pub struct TreeNode {
    pub position: Position,
    /// The moves that count there.
    pub moves: Vec<Move>,
    pub findings: BTreeMap<LeaseId, SearchResult>,
    pub checks: BTreeMap<Move, AuditedScore>,
    pub children: BTreeMap<Move, TreeNode>,
}

impl TreeNode {
    pub fn new(position: Position, moves: Vec<Move>) -> TreeNode {
        TreeNode { position, moves, findings: BTreeMap::new(), checks: BTreeMap::new(), children: BTreeMap::new() }
    }

    pub fn below(&self, path: &[Move]) -> Option<&TreeNode> {
        path.iter().try_fold(self, |node, m| node.children.get(m))
    }

    pub fn child(&mut self, code: u16) -> Result<&mut TreeNode, Impossible> {
        let (m, next) = play(&self.position, code)?;
        Ok(self.children.entry(m).or_insert_with(|| TreeNode::new(next, next.legal_moves())))
    }

    /// The lines of a finding, if a search of this position could have made them.
    pub fn check(&self, task: &SearchTask, found: &SearchFinding) -> Result<Vec<Line>, Impossible> {
        let lines = found.lines.iter().map(|line| replay(&self.position, line)).collect::<Result<Vec<_>, _>>()?;
        let is_leased = |m: &Move| self.moves.contains(m) && task.moves.contains(m.code());
        for (index, line) in lines.iter().enumerate() {
            let first = line.moves[0];
            let earlier = &lines[..index];
            if !is_leased(&first) {
                return Err(Impossible(tr!("{first} is outside the leased moves", first)));
            }
            if earlier.iter().any(|other| other.moves[0] == first || other.score < line.score) {
                return Err(Impossible(tr!("the line of {first} is repeated or out of order", first)));
            }
        }
        if !(1..=usize::from(task.lines.max(1))).contains(&lines.len()) || found.depth > MAX_DEPTH {
            return Err(Impossible(tr!("{} lines at depth {}", lines.len(), found.depth)));
        }
        Ok(lines)
    }
}

/// The move with a code and the position after it, if it is legal.
pub fn play(position: &Position, code: u16) -> Result<(Move, Position), Impossible> {
    let m = Move::from_code(code).ok_or_else(|| Impossible(tr!("{code} is not the code of a move", code)))?;
    Ok((m, position.play(m).map_err(|why| Impossible(tr!("{m} is illegal: {why}", m, why)))?))
}

/// A reported line, if it is legal and has a possible score.
pub fn replay(start: &Position, line: &ScoredLine) -> Result<Line, Impossible> {
    // No move mates in less than one ply, and none is mated before the reply.
    let score = Score::from_code(line.score).filter(|score| score.mate() != Some(0) && !line.moves.is_empty());
    let score = score.ok_or_else(|| Impossible(tr!("a line of {} moves scored {}", line.moves.len(), line.score)))?;
    let mut position = *start;
    let mut moves = Vec::new();
    for &code in &line.moves {
        let (m, next) = play(&position, code)?;
        moves.push(m);
        position = next;
    }
    Ok(Line { score, moves })
}

#[cfg(test)]
pub mod tests {
    use yomiai_protocol::{Budget, Identity};

    use super::*;

    /// A search by a numbered peer: its depth and then moves with their scores, as in `12 7g7f 30 2g2f 10`.
    pub fn finding(peer: u8, trust: Trust, text: &str) -> SearchResult {
        let words: Vec<&str> = text.split(' ').collect();
        let line = |pair: &[&str]| Line {
            score: Score::from_code(pair[1].parse().unwrap()).unwrap(),
            moves: vec![pair[0].parse().unwrap()],
        };
        let depth = words[0].parse().unwrap();
        let lines = words[1..].chunks(2).map(line).collect();
        let by = Identity::from_seed([peer; 32]).peer();
        let moves = MoveSet::Except(vec![]);
        SearchResult { by, trust, has_no_vote: false, moves, variant: 1, depth, lines, arrival: peer.into() }
    }

    #[test]
    fn a_line_must_start_inside_its_task() {
        let code = |text: &str| text.parse::<Move>().unwrap().code();
        let node = TreeNode::new(Position::start(), Position::start().legal_moves());
        let moves = MoveSet::Except(vec![code("7g7f")]);
        let task = SearchTask {
            start: String::new(),
            history: vec![],
            moves,
            lines: 2,
            variant: 0,
            mates: true,
            budget: Budget::default(),
        };
        let check = |firsts: &[&str]| {
            let lines =
                firsts.iter().map(|first| ScoredLine { score: 0, moves: vec![code(first), code("3c3d")] }).collect();
            node.check(&task, &SearchFinding { depth: 1, lines }).err().map(|why| why.0).unwrap_or_default()
        };
        assert_eq!(check(&["2g2f", "1g1f"]), "");
        assert_eq!(check(&["7g7f"]), "7g7f is outside the leased moves");
        assert!(check(&["2g2f", "2g2f"]).contains("repeated"));
        assert!(check(&["2g2e"]).contains("illegal"));
        assert_eq!(check(&["2g2f", "1g1f", "9g9f"]), "3 lines at depth 1");
    }
}
