//! What a record holds: a tree of moves, kept flat so that nothing recurses on it.

use std::time::Duration;

use super::headers::Headers;
use super::{Outcome, text};
use crate::shogi::{Color, Game, Kind, Move, Position, Square};

/// One game or problem, with its headers, variations, comments, times and ending.
///
/// Ply `n` is the position after `n` moves of the main line; ply 0 is the start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    pub(super) headers: Headers,
    /// May have double pawns or dead pieces.
    pub(super) start: Position,
    /// In preorder, from the start: the order of a KIF file. So the main line comes first, and its node `n` is ply `n`.
    pub(super) nodes: Vec<Node>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Node {
    /// The depth in the tree.
    pub ply: usize,
    pub action: Action,
    pub time: Option<Duration>,
    pub notes: Vec<Note>,
}

impl Node {
    pub fn new(ply: usize, action: Action) -> Node {
        Node { ply, action, time: None, notes: Vec::new() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Start,
    Move(Played),
    /// Has no children.
    End(Outcome),
}

/// A move as recorded. An illegal one may be out of turn or of a piece that is not there, and only an end follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Played {
    pub color: Color,
    /// Before any promotion.
    pub kind: Kind,
    pub m: Move,
    pub legal: bool,
}

impl Played {
    pub fn legal(before: &Position, m: Move) -> Played {
        Played { color: before.turn(), kind: before.mover(m), m, legal: true }
    }
}

/// One line of text about a position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Note {
    Comment(String),
    Bookmark(String),
}

impl Note {
    pub fn comments(text: &str) -> impl Iterator<Item = Note> {
        text::safe_lines(text).into_iter().map(Note::Comment)
    }

    pub fn bookmark(name: &str) -> Note {
        Note::Bookmark(text::safe_lines(name).join(" "))
    }

    pub fn comment(&self) -> Option<&str> {
        match self {
            Note::Comment(text) => Some(text),
            Note::Bookmark(_) => None,
        }
    }
}

/// What is needed to read or write the next move.
#[derive(Clone, Copy)]
pub(super) struct Situation {
    /// After the last legal move.
    pub position: Position,
    /// Passes on after an illegal move too.
    pub turn: Color,
    /// The square that 同 means.
    pub last: Option<Square>,
}

impl Situation {
    pub fn new(position: Position) -> Situation {
        Situation { position, turn: position.turn(), last: None }
    }

    pub fn after(&self, action: Action) -> Situation {
        let Action::Move(Played { color, m, legal, .. }) = action else { return *self };
        Situation {
            position: if legal { self.position.after(m) } else { self.position },
            turn: !color,
            last: Some(m.to()),
        }
    }
}

/// A node as a writer meets it.
pub(super) struct Step<'a> {
    pub node: &'a Node,
    pub before: Situation,
    /// Whether the node opens a variation.
    pub branches: bool,
    /// The seconds that the player has used, this move included.
    pub clock: u64,
}

impl Record {
    /// Every node, in order.
    pub(super) fn steps(&self) -> impl Iterator<Item = Step<'_>> {
        // Entry `n` is the state before ply `n` of the current line.
        let mut path = vec![(Situation::new(self.start), [0_u64; 2])];
        self.nodes.iter().map(move |node| {
            let branches = node.ply + 1 < path.len();
            path.truncate(node.ply + 1);
            let (before, mut clocks) = path[node.ply];
            let clock = &mut clocks[before.turn.index()];
            *clock = clock.saturating_add(node.time.unwrap_or_default().as_secs());
            let clock = *clock;
            path.push((before.after(node.action), clocks));
            Step { node, before, branches, clock }
        })
    }

    /// For each node, the index of the next alternative to it.
    pub(super) fn alternatives(&self) -> Vec<Option<usize>> {
        let mut next = vec![None; self.nodes.len()];
        let mut path: Vec<usize> = Vec::new();
        for (index, node) in self.nodes.iter().enumerate() {
            if let Some(&elder) = path.get(node.ply) {
                next[elder] = Some(index);
            }
            path.truncate(node.ply);
            path.push(index);
        }
        next
    }

    pub(super) fn has_moves(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node.action, Action::Move(_)))
    }
}

impl From<&Game> for Record {
    fn from(game: &Game) -> Record {
        let mut nodes = vec![Node::new(0, Action::Start)];
        let mut position = *game.start();
        for &m in game.moves() {
            nodes.push(Node::new(nodes.len(), Action::Move(Played::legal(&position, m))));
            position.apply(m);
        }
        Record { headers: Headers::default(), start: *game.start(), nodes }
    }
}
