//! What is asked of one node, and the orders that are posted for it.

use std::collections::BTreeMap;

use tr::tr;
use yomiai_engine::mate::Node;
use yomiai_engine::shogi::Move;
use yomiai_protocol::{MateTask, ProofPiece, Task, limits};

use super::cooks::CookTask;
use super::goal::Goal;
use crate::jobs::named_task::NamedTask;
use crate::jobs::shogi::codes;
use crate::leasing::{Impossible, Order, OrderId};

/// Whether a node is a mate.
pub struct Question {
    /// The place of its problem among the problems.
    pub number: usize,
    /// Only a check for cooks has a path.
    pub node: Node,
    /// As in [`CookTask`].
    pub avoided_line: Vec<Move>,
    pub goal: Goal,
}

impl Question {
    /// For its node or one below. With `forks` it is a helper's, and with a `variant` a racer's.
    pub fn task(&self, node: &Node, (forks, variant): (u8, u16), shortest: bool) -> Task {
        let task = MateTask { start: node.root().to_string(), path: codes(node.path()), forks, shortest, variant };
        match self.node.path().len() as u16 {
            0 => Task::Mate(task),
            free_plies => CookTask { task, free_plies, avoided_line: codes(&self.avoided_line) }.to_task(),
        }
    }
}

pub struct OpenOrder {
    pub order: Order,
    /// Of its node in the proof tree.
    pub index: usize,
    /// Of the proof that is arriving: its lease, and its pieces by number.
    pieces: (Option<u64>, BTreeMap<u32, Vec<u8>>),
}

impl OpenOrder {
    pub fn new(id: u64, task: Task, index: usize) -> OpenOrder {
        OpenOrder { order: Order::new(OrderId(id), task), index, pieces: Default::default() }
    }

    /// The whole proof, once its last piece has come.
    pub fn collect(&mut self, piece: &ProofPiece, lease: u64) -> Result<Option<Vec<u8>>, Impossible> {
        let (last, pieces) = &mut self.pieces;
        if last.replace(lease) != Some(lease) {
            pieces.clear();
        }
        let count = (piece.size as usize).div_ceil(limits::PIECE_BYTES);
        if piece.number as usize >= count {
            return Err(Impossible(tr!("piece {} of a proof of {} bytes", piece.number, piece.size)));
        }
        pieces.insert(piece.number, piece.bytes.clone());
        Ok((pieces.len() >= count).then(|| std::mem::take(pieces).into_values().flatten().collect()))
    }
}
