//! The analysis of one position of a hosted game.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use yomiai_engine::search::Score;
use yomiai_engine::shogi::Move;
use yomiai_protocol::EngineId;

use crate::jobs::analysis::Answer;
use crate::jobs::evidence::Evidence;

/// A position's analysis has settled once it has been searched for this long.
pub const SETTLING: Duration = Duration::from_secs(2);

/// The engine that a note is from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Author {
    pub engine: EngineId,
    /// What it weighed in the vote at the time.
    pub weight: f64,
}

/// The best that is known of one position.
#[derive(Clone, Serialize, Deserialize)]
pub struct Note {
    /// Each is a score's code, a depth and the codes of moves; the best first. A game that has ended has only the score.
    pub lines: Vec<(i16, u16, Vec<u16>)>,
    pub nodes: u64,
    pub millis: u64,
    /// A signed report that has the best move, as postcard in hexadecimal.
    pub(super) evidence: Option<String>,
    /// `None` where there was nothing to search. The first release did not write it.
    #[serde(default)]
    pub(super) author: Option<Author>,
}

impl Note {
    /// Each line with its score and depth.
    pub fn rated(&self) -> impl Iterator<Item = (Score, u16, Vec<Move>)> {
        let moves = |codes: &[u16]| codes.iter().map_while(|&code| Move::from_code(code)).collect();
        self.lines
            .iter()
            .filter_map(move |(score, depth, codes)| Some((Score::from_code(*score)?, *depth, moves(codes))))
    }

    pub(super) fn evidence(&self) -> Option<Evidence> {
        postcard::from_bytes(&hex::decode(self.evidence.as_ref()?).ok()?).ok()
    }

    /// Whether it has had the time that a verdict on a move needs. Nothing more can be learnt where the game has ended.
    pub fn is_settled(&self) -> bool {
        u128::from(self.millis) >= SETTLING.as_millis() || self.lines.iter().all(|(_, _, moves)| moves.is_empty())
    }

    /// Whether it is from another engine than this one, and a lighter one.
    pub fn is_outranked_by(&self, other: Author) -> bool {
        self.author.is_some_and(|own| own.engine != other.engine && own.weight < other.weight)
    }

    /// Whether it can be shown in place of a search that has had so many nodes. Another engine's never is.
    pub fn stands_in_for(&self, author: Option<Author>, nodes: u64) -> bool {
        let is_same_engine = self.author.zip(author).is_none_or(|(own, other)| own.engine == other.engine);
        is_same_engine && self.nodes > nodes
    }

    /// Whether a search of so many nodes is better. Between engines the weights decide first.
    pub(super) fn yields_to(&self, author: Option<Author>, nodes: u64) -> bool {
        match self.author.zip(author) {
            Some((own, other)) if own.engine != other.engine && own.weight != other.weight => own.weight < other.weight,
            _ => self.nodes < nodes,
        }
    }
}

impl Author {
    pub fn of(answer: &Answer) -> Option<Author> {
        answer.source().map(|source| Author { engine: source.engine.id, weight: source.weight })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODES: u64 = 1000;

    fn author(name: &str, weight: f64) -> Option<Author> {
        Some(Author { engine: EngineId::of(&[name.as_bytes()]), weight })
    }

    fn note() -> Note {
        Note { lines: Vec::new(), nodes: NODES, millis: 0, evidence: None, author: author("own", 2.0) }
    }

    #[test]
    fn a_note_yields_to_more_nodes_of_its_engine_and_to_any_of_a_heavier_one() {
        assert!(note().yields_to(author("own", 1.0), NODES + 1));
        assert!(!note().yields_to(author("own", 30.0), NODES));
        assert!(note().yields_to(author("heavier", 20.0), 1));
        assert!(!note().yields_to(author("lighter", 0.9), u64::MAX));
    }

    #[test]
    fn a_note_stands_in_only_for_a_shorter_search_of_its_engine() {
        assert!(note().stands_in_for(author("own", 2.0), NODES - 1));
        assert!(!note().stands_in_for(author("own", 2.0), NODES));
        assert!(!note().stands_in_for(author("other", 2.0), NODES - 1));
    }
}
