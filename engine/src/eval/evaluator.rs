//! Evaluating the positions along a search path, each from the accumulators of one before it.

use std::sync::Arc;

use bytemuck::Zeroable;

use super::head::Scratch;
use super::inputs::{Change, HalfKaMirrored, HalfKp, InputSet, KingRelative, KingsAndPieces, View};
use super::rows::Block;
use super::{Kernel, Network};
use crate::shogi::{Color, Kind, Move, Position, Square};

/// A search's evaluations stay within this, which keeps them apart from scores that the rules decide.
const LIMIT: i32 = 20_000;

/// The network, with the accumulators of one search.
pub(crate) struct Evaluator {
    network: Arc<Network>,
    kernel: Kernel,
    /// The blocks of one accumulator.
    blocks: usize,
    /// The accumulators, by ply and player.
    sums: Vec<Block>,
    /// The position that each is for. A place is reused without being cleared, and this tells whether it is current.
    keys: Vec<[u64; 2]>,
    /// By king square and player, the last position seen. A king's move changes all of its player's inputs, but the last
    /// position with the king there is usually close.
    by_king: Vec<Option<Box<Remembered>>>,
    scratch: Scratch,
}

struct Remembered {
    position: Position,
    sums: Vec<Block>,
}

impl Evaluator {
    pub fn new(network: Arc<Network>, kernel: Kernel) -> Evaluator {
        Evaluator {
            kernel,
            blocks: network.rows.bias.len(),
            sums: Vec::new(),
            keys: Vec::new(),
            by_king: std::iter::repeat_with(|| None).take(2 * (Square::COUNT + 1)).collect(),
            scratch: Scratch::new(network.rows.width()),
            network,
        }
    }

    /// The worth of the last position of `path` to its side to move, for a search. `last` is the move that led there, if known.
    pub fn evaluate(&mut self, path: &[Position], last: Option<Move>) -> i32 {
        self.output(path, last).saturating_add(self.network.tempo()).clamp(-LIMIT, LIMIT)
    }

    /// The network's own number for that position.
    #[inline]
    pub(super) fn output(&mut self, path: &[Position], last: Option<Move>) -> i32 {
        self.update(path, last);
        let ply = path.len() - 1;
        let position = &path[ply];
        let starts = [position.turn(), !position.turn()].map(|color| self.start(ply, color));
        let views = starts.map(|start| &self.sums[start..][..self.blocks]);
        self.network.centipawns(self.network.head.output(views, position, self.kernel, &mut self.scratch), position)
    }

    fn start(&self, ply: usize, color: Color) -> usize {
        (2 * ply + color.index()) * self.blocks
    }

    #[inline(always)]
    fn update(&mut self, path: &[Position], last: Option<Move>) {
        if self.keys.len() < path.len() {
            self.keys.resize(path.len(), [0; 2]);
            self.sums.resize(2 * path.len() * self.blocks, Block::zeroed());
        }
        match self.network.inputs {
            InputSet::KingRelative => self.update_views::<KingRelative>(path, last),
            InputSet::KingsAndPieces => self.update_views::<KingsAndPieces>(path, last),
            InputSet::HalfKp => self.update_views::<HalfKp>(path, last),
            InputSet::HalfKaMirrored => self.update_views::<HalfKaMirrored>(path, last),
        }
    }

    fn update_views<V: View>(&mut self, path: &[Position], last: Option<Move>) {
        let ply = path.len() - 1;
        if self.keys[ply] == [path[ply].key(); 2] {
            return;
        }
        let mut changes = [Change::default(), Change::default()];
        let mut is_listed = [false; 2];
        if let (Some(m), [.., parent, _]) = (last, path) {
            let king_moves = V::FOLLOWS_KING && parent.mover(m) == Kind::King;
            for color in Color::ALL {
                if !(king_moves && color == parent.turn()) {
                    changes[color.index()].list_move(V::of(parent, color), parent, m);
                    is_listed[color.index()] = true;
                }
            }
        }
        for color in Color::ALL {
            if !is_listed[color.index()] {
                self.catch_up::<V>(path, color);
                continue;
            }
            // The parent's other moves will need its accumulator too.
            if self.keys[ply - 1][color.index()] != path[ply - 1].key() {
                self.catch_up::<V>(&path[..ply], color);
            }
            self.apply(ply - 1, path, color, &changes[color.index()]);
        }
    }

    /// Computes the last position's accumulator from that of an earlier ply.
    #[inline(always)]
    fn apply(&mut self, earlier: usize, path: &[Position], color: Color, change: &Change) {
        let ply = path.len() - 1;
        let source = self.start(earlier, color);
        let target = self.start(ply, color);
        let (before, rest) = self.sums.split_at_mut(target);
        let weights = self.network.rows.weights();
        self.kernel.update(&mut rest[..self.blocks], &before[source..][..self.blocks], weights, change);
        self.keys[ply][color.index()] = path[ply].key();
    }

    /// Computes the last position's accumulator by comparing boards.
    fn catch_up<V: View>(&mut self, path: &[Position], color: Color) {
        let ply = path.len() - 1;
        let position = &path[ply];
        if self.keys[ply][color.index()] == position.key() {
            return;
        }
        let has_same_view = |&earlier: &usize| !V::FOLLOWS_KING || path[earlier].king(color) == position.king(color);
        let is_current = |&earlier: &usize| self.keys[earlier][color.index()] == path[earlier].key();
        match (0..ply).rev().take_while(has_same_view).find(is_current) {
            Some(earlier) => {
                let mut change = Change::default();
                change.list_between(V::of(position, color), &path[earlier], position);
                self.apply(earlier, path, color, &change);
            }
            None => self.refresh::<V>(ply, position, color),
        }
    }

    /// Computes an accumulator from the last position that had the king on the same square, or else from nothing.
    fn refresh<V: View>(&mut self, ply: usize, position: &Position, color: Color) {
        let start = self.start(ply, color);
        let target = &mut self.sums[start..][..self.blocks];
        let rows = &self.network.rows;
        let view = V::of(position, color);
        let mut change = Change::default();
        match &mut self.by_king[2 * position.king(color).map_or(Square::COUNT, Square::index) + color.index()] {
            Some(known) if lack_the_same(&known.position, position) => {
                change.list_between(view, &known.position, position);
                self.kernel.update(target, &known.sums, rows.weights(), &change);
                known.position = *position;
                known.sums.copy_from_slice(target);
            }
            place => {
                view.list(position, &mut change.added);
                self.kernel.update(target, &rows.bias, rows.weights(), &change);
                *place = Some(Box::new(Remembered { position: *position, sums: target.to_vec() }));
            }
        }
        self.keys[ply][color.index()] = position.key();
    }
}

/// Missing pieces have inputs too, and one evaluator may see a handicap game after an even one.
fn lack_the_same(a: &Position, b: &Position) -> bool {
    let pieces = |position: &Position| {
        let held: u32 = Color::ALL.into_iter().map(|color| position.hand(color).len()).sum();
        (position.occupied().len() + held, Color::ALL.map(|color| position.king(color).is_some()))
    };
    pieces(a) == pieces(b)
}
