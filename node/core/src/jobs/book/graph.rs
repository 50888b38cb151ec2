//! The positions of a book and the moves between them, in a few flat arrays. A position is held once, however it is reached.

use std::collections::BTreeMap;

use hashbrown::HashTable;
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Color, Move, Position};
use yomiai_protocol::PeerKey;

use super::key::{Key, unpack};

/// The keys of so many always fit into what 32 bits can address.
pub const MOST_POSITIONS: usize = 40_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NodeId(u32);

impl NodeId {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a position's scores come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    /// Another engine, or a person. They show where to grow, but they never change and are not backed up.
    Foreign,
    /// A search by the master, by a peer that is vouched for, or by an audit.
    Checked,
    /// The search of the author with this number.
    Unchecked(u32),
}

pub(super) struct Node {
    key_start: u32,
    key_length: u8,
    hash: u32,
    first_edge: u32,
    edge_count: u16,
    pub source: Source,
    /// The least at which it can be reached.
    pub move_number: u16,
    pub depth: u8,
    pub turn: Color,
    pub in_check: bool,
    /// Of its best move, as last backed up.
    pub value: Score,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    /// The number is the hash of a position that is not in the book.
    Leaf,
    /// The number is a node's.
    Node,
    /// The game is over.
    End,
}

/// A move of a position, in 12 bytes.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub m: Move,
    pub reply: Option<Move>,
    /// By the search of its own position.
    pub score: Score,
    target: Target,
    number: u32,
}

impl Edge {
    /// `None` for an illegal move.
    pub fn new(position: &Position, m: Move, reply: Option<Move>, score: Score) -> Option<Edge> {
        let after = position.play(m).ok()?;
        let target = if is_over(&after) { Target::End } else { Target::Leaf };
        Some(Edge { m, reply, score, target, number: Key::of(&after).hash() })
    }

    pub fn child(&self) -> Option<NodeId> {
        (self.target == Target::Node).then_some(NodeId(self.number))
    }

    pub fn is_leaf(&self) -> bool {
        self.target == Target::Leaf
    }
}

pub(super) fn is_over(position: &Position) -> bool {
    position.can_declare() || position.legal_moves().is_empty()
}

/// A peer whose results are in the book.
pub(super) struct Author {
    pub peer: PeerKey,
    /// If so, its results count for nothing until they have been searched again.
    pub is_caught: bool,
}

#[derive(Default)]
pub struct Book {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    keys: Vec<u8>,
    index: HashTable<NodeId>,
    /// The nodes that there were when they were last sorted.
    sorted: Vec<NodeId>,
    pub(super) authors: Vec<Author>,
    author_numbers: BTreeMap<PeerKey, u32>,
    /// The lines of each foreign position, for each move number that it has in the file.
    pub(super) foreign_text: BTreeMap<(NodeId, u32), Vec<u8>>,
    /// The file's opening comments, other than its header.
    pub(super) preamble: Vec<Vec<u8>>,
    /// The identity of the engine behind all scores that are not foreign.
    pub(super) engine: Option<String>,
}

/// The table wants its hashes to fill 64 bits.
fn widened(hash: u32) -> u64 {
    (u64::from(hash) << u32::BITS) | u64::from(hash)
}

impl Book {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    pub(super) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    pub(super) fn node_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }

    pub(super) fn edges(&self, id: NodeId) -> &[Edge] {
        let node = self.node(id);
        &self.edges[node.first_edge as usize..][..node.edge_count.into()]
    }

    fn key(&self, id: NodeId) -> &[u8] {
        let node = self.node(id);
        &self.keys[node.key_start as usize..][..node.key_length.into()]
    }

    /// Without a move number.
    pub(super) fn sfen(&self, id: NodeId) -> String {
        unpack(self.key(id))
    }

    pub(super) fn position(&self, id: NodeId) -> Position {
        format!("{} {}", self.sfen(id), self.node(id).move_number).parse().expect("a key is made from a position")
    }

    pub(super) fn find(&self, key: &Key) -> Option<NodeId> {
        self.index.find(widened(key.hash()), |&id| self.key(id) == key.bytes()).copied()
    }

    pub(super) fn author_number(&mut self, peer: PeerKey) -> u32 {
        *self.author_numbers.entry(peer).or_insert_with(|| {
            self.authors.push(Author { peer, is_caught: false });
            self.authors.len() as u32 - 1
        })
    }

    /// Stops believing the results of the peers that are chosen. Returns whether there is any new one among them.
    pub fn discredit(&mut self, is_chosen: impl Fn(PeerKey) -> bool) -> bool {
        let chosen = self.authors.iter_mut().filter(|author| !author.is_caught && is_chosen(author.peer));
        chosen.map(|author| author.is_caught = true).count() > 0
    }

    /// Whether a position must be searched again.
    pub(super) fn is_void(&self, id: NodeId) -> bool {
        matches!(self.node(id).source, Source::Unchecked(author) if self.authors[author as usize].is_caught)
    }

    /// How many positions rest on the word of a peer that is not vouched for.
    pub fn unchecked(&self) -> usize {
        self.nodes.iter().filter(|node| matches!(node.source, Source::Unchecked(_))).count()
    }

    /// Adds a position, or gives one that is there other moves.
    pub(super) fn put(&mut self, position: &Position, source: Source, depth: u8, edges: &[Edge]) -> NodeId {
        let key = Key::of(position);
        let id = self.find(&key).unwrap_or_else(|| self.add(position, &key));
        let node = &mut self.nodes[id.index()];
        if edges.len() > node.edge_count.into() {
            node.first_edge = self.edges.len() as u32;
            self.edges.extend(edges);
        } else {
            self.edges[node.first_edge as usize..][..edges.len()].copy_from_slice(edges);
        }
        node.edge_count = edges.len() as u16;
        node.source = source;
        node.depth = depth;
        node.value = edges.iter().map(|edge| edge.score).max().unwrap_or(Score::MATED);
        id
    }

    fn add(&mut self, position: &Position, key: &Key) -> NodeId {
        let id = NodeId(self.nodes.len() as u32);
        self.nodes.push(Node {
            key_start: self.keys.len() as u32,
            key_length: key.bytes().len() as u8,
            hash: key.hash(),
            first_edge: 0,
            edge_count: 0,
            source: Source::Foreign,
            move_number: position.move_number().try_into().unwrap_or(u16::MAX),
            depth: 0,
            turn: position.turn(),
            in_check: position.in_check(),
            value: Score::MATED,
        });
        self.keys.extend(key.bytes());
        self.index.insert_unique(widened(key.hash()), id, |other| widened(self.nodes[other.index()].hash));
        id
    }

    /// Points every move at its position, if that has come into the book.
    pub(super) fn link(&mut self) {
        for id in self.ids() {
            let first = self.node(id).first_edge as usize;
            for at in first..first + self.edges(id).len() {
                let edge = self.edges[at];
                let has_hash = |&other: &NodeId| self.node(other).hash == edge.number;
                if edge.is_leaf()
                    && self.index.find(widened(edge.number), has_hash).is_some()
                    && let Some(child) =
                        self.position(id).play(edge.m).ok().and_then(|after| self.find(&Key::of(&after)))
                {
                    self.edges[at] = Edge { target: Target::Node, number: child.0, ..edge };
                }
            }
        }
    }

    /// Every node, after those that it leads to unless they lead back to it. The search for them begins at `roots`.
    pub(super) fn children_first(&self, roots: &[NodeId]) -> Vec<NodeId> {
        let mut order = Vec::with_capacity(self.len());
        let mut is_seen = vec![false; self.len()];
        let mut stack = Vec::new();
        for start in roots.iter().copied().chain(self.ids()) {
            if !std::mem::replace(&mut is_seen[start.index()], true) {
                stack.push((start, self.edges(start).iter()));
            }
            while let Some((id, edges)) = stack.last_mut() {
                match edges.by_ref().filter_map(Edge::child).find(|child| !is_seen[child.index()]) {
                    Some(child) => {
                        is_seen[child.index()] = true;
                        stack.push((child, self.edges(child).iter()));
                    }
                    None => {
                        order.push(*id);
                        stack.pop();
                    }
                }
            }
        }
        order
    }

    /// Every node, in the order of the file.
    pub fn sorted_ids(&mut self) -> Vec<NodeId> {
        let mut sorted = std::mem::take(&mut self.sorted);
        sorted.extend(self.ids().skip(sorted.len()));
        sorted.sort_by_key(|&id| self.key(id));
        self.sorted.clone_from(&sorted);
        sorted
    }

    /// Where a book grows from if nobody says: the start, unless it is about other positions. Then those that none leads to.
    pub(super) fn own_roots(&self) -> Vec<Position> {
        if self.is_empty() || self.find(&Key::of(&Position::start())).is_some() {
            return vec![Position::start()];
        }
        let mut has_parent = vec![false; self.len()];
        for child in self.ids().flat_map(|id| self.edges(id)).filter_map(Edge::child) {
            has_parent[child.index()] = true;
        }
        let earliest = self.ids().min_by_key(|&id| self.node(id).move_number);
        self.ids().filter(|&id| !has_parent[id.index()] || Some(id) == earliest).map(|id| self.position(id)).collect()
    }
}
