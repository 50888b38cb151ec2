//! Evaluating the positions along a search path, each from the accumulators of one before it.

use std::sync::Arc;

use arrayvec::ArrayVec;
use bytemuck::Zeroable;

use super::features::{self, MAX_ACTIVE, View, worth};
use super::network::{Row, centipawns};
use super::{Kernel, Network};
use crate::shogi::{Bitboard, Color, Kind, Move, Piece, Position, Square};

/// No evaluation goes beyond this, which keeps it apart from scores that the rules decide.
const LIMIT: i32 = 20_000;

/// One player's view of one position.
#[derive(Clone, Copy, Zeroable)]
struct Accumulator {
    sums: Row,
    material: i32,
    /// The position that this is for. A slot is reused without being cleared, and this tells whether it is current.
    key: u64,
}

type Inputs = ArrayVec<u16, MAX_ACTIVE>;

/// The network, with the accumulators of one search.
pub(crate) struct Evaluator {
    network: Arc<Network>,
    kernel: Kernel,
    /// By ply and player.
    path: Vec<[Accumulator; 2]>,
    /// By player and king square, the last position seen. A king's move changes all its relative inputs, but the last
    /// position with the king there is usually close.
    by_king: Vec<Option<(Position, Accumulator)>>,
}

impl Evaluator {
    pub fn new(network: Arc<Network>, kernel: Kernel) -> Evaluator {
        Evaluator { network, kernel, path: Vec::new(), by_king: Vec::new() }
    }

    /// The worth of the last position of `path` to its side to move, in centipawns.
    pub fn evaluate(&mut self, path: &[Position]) -> i32 {
        let ply = path.len() - 1;
        if self.path.len() <= ply {
            self.path.resize(ply + 1, Zeroable::zeroed());
        }
        let mut change = Change::default();
        for color in Color::ALL {
            self.bring_up_to_date(path, color, &mut change);
        }
        let [us, them] = [path[ply].turn(), !path[ply].turn()].map(|color| &self.path[ply][color.index()]);
        let positional = centipawns(self.kernel.output([&us.sums, &them.sums], &self.network.layers.outputs));
        (us.material + positional).clamp(-LIMIT, LIMIT)
    }

    /// The same for a path that ends with `m`. Most such moves follow an evaluated position, and need no comparing of boards.
    pub fn evaluate_after(&mut self, path: &[Position], m: Move) -> i32 {
        if let [.., parent, position] = path
            && let Some([sources, targets]) = self.path.get_mut(path.len() - 2..path.len())
            && sources.iter().all(|source| source.key == parent.key())
            && targets[0].key != position.key()
        {
            let (us, mover) = (parent.turn(), parent.mover(m));
            // A king's move changes all of its own player's view.
            let colors = &[!us, us][..2 - usize::from(mover == Kind::King)];
            let (rows, gain) = (&self.network.layers.inputs, parent.gain(m));
            let changes = Color::ALL.map(|color| View::of(parent, color).changes(parent, m));
            for &color in colors {
                let (source, target) = (&sources[color.index()], &mut targets[color.index()]);
                let [added, removed] = &changes[color.index()];
                self.kernel.update(&mut target.sums, &source.sums, rows, added, removed);
                target.material = source.material + if color == us { gain } else { -gain };
                target.key = position.key();
            }
        }
        self.evaluate(path)
    }

    #[inline(always)]
    fn bring_up_to_date(&mut self, path: &[Position], color: Color, change: &mut Change) {
        let ply = path.len() - 1;
        let (position, king) = (&path[ply], path[ply].king(color));
        let (earlier, rest) = self.path.split_at_mut(ply);
        let target = &mut rest[0][color.index()];
        if target.key == position.key() {
            return;
        }
        let step = Step { rows: &self.network.layers.inputs, kernel: self.kernel, color };

        let same_king = path.iter().zip(&*earlier).rev().take_while(|(ancestor, _)| ancestor.king(color) == king);
        let mut sources = same_king.map(|(ancestor, slots)| (ancestor, &slots[color.index()]));
        if let Some((ancestor, source)) = sources.find(|(ancestor, source)| source.key == ancestor.key()) {
            return step.apply(change.between(ancestor, position), source, position, target);
        }

        self.by_king.resize(2 * (Square::COUNT + 1), None);
        let remembered = &mut self.by_king[2 * king.map_or(Square::COUNT, Square::index) + color.index()];
        match remembered {
            Some((known, source)) => step.apply(change.between(known, position), source, position, target),
            None => step.afresh(position, target),
        }
        *remembered = Some((*position, *target));
    }
}

/// Computes one player's accumulator.
struct Step<'a> {
    rows: &'a [Row],
    kernel: Kernel,
    color: Color,
}

impl Step<'_> {
    fn afresh(&self, position: &Position, target: &mut Accumulator) {
        let mut active = Inputs::new();
        target.material = features::visit(position, self.color, |input| active.push(input));
        target.key = position.key();
        self.kernel.update(&mut target.sums, &Row::zeroed(), self.rows, &active, &[]);
    }

    /// The change must leave this player's king where it is.
    #[inline(always)]
    fn apply(&self, change: &Change, source: &Accumulator, new: &Position, target: &mut Accumulator) {
        let view = View::of(new, self.color);
        let (mut added, mut removed) = (Inputs::new(), Inputs::new());
        change.added.list(view, &mut added);
        change.removed.list(view, &mut removed);
        let for_black = change.added.material - change.removed.material;
        target.material = source.material + if self.color == Color::Black { for_black } else { -for_black };
        target.key = new.key();
        self.kernel.update(&mut target.sums, &source.sums, self.rows, &added, &removed);
    }
}

/// How one position differs from an earlier one. Both players' views usually need the same.
#[derive(Default)]
struct Change {
    /// The key of the earlier position.
    since: Option<u64>,
    added: Surplus,
    removed: Surplus,
}

impl Change {
    #[inline(always)]
    fn between(&mut self, old: &Position, new: &Position) -> &Change {
        if self.since.replace(old.key()) != Some(old.key()) {
            let changed = old.differences(new);
            self.added.find(new, old, changed);
            self.removed.find(old, new, changed);
        }
        self
    }
}

/// What one position has and another has not.
#[derive(Default)]
struct Surplus {
    on_board: ArrayVec<(Piece, Square), 40>,
    /// Each with the number of its kind that lie below it in the hand.
    in_hand: ArrayVec<(Piece, u8), 40>,
    /// For Black.
    material: i32,
}

impl Surplus {
    #[inline(always)]
    fn find(&mut self, position: &Position, other: &Position, changed: Bitboard) {
        self.on_board.clear();
        self.in_hand.clear();
        self.material = 0;
        for square in changed & position.occupied() {
            if let Some(piece) = position.piece_at(square) {
                self.on_board.push((piece, square));
                self.material += worth(piece, Color::Black);
            }
        }
        for owner in Color::ALL {
            let (hand, other) = (position.hand(owner), other.hand(owner));
            for kind in hand.kinds_beyond(other) {
                for already in other.count(kind)..hand.count(kind) {
                    self.in_hand.push((Piece::new(owner, kind), already));
                    self.material += worth(Piece::new(owner, kind), Color::Black);
                }
            }
        }
    }

    #[inline(always)]
    fn list(&self, view: View, inputs: &mut Inputs) {
        for &(piece, square) in &self.on_board {
            let [absolute, relative] = view.on_board(piece, square);
            inputs.push(absolute);
            inputs.push(relative);
        }
        for &(piece, already) in &self.in_hand {
            inputs.push(view.in_hand(piece.color, piece.kind, already));
        }
    }
}

impl Network {
    /// The worth of a position to its side to move, in centipawns, with no search.
    pub fn evaluate(self: &Arc<Self>, position: &Position) -> i32 {
        Evaluator::new(self.clone(), Kernel::detect()).evaluate(std::slice::from_ref(position))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn incremental_updates_match_a_fresh_scalar_evaluation() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut evaluator = Evaluator::new(Network::embedded(), Kernel::detect());
        let mut path = vec![Position::start()];
        for _ in 0..8000 {
            // Wander up and down a search path, and leave gaps in it, as checks do.
            let step = rng.choice(path[path.len() - 1].legal_moves()).filter(|_| path.len() < 250 && rng.u8(..4) > 0);
            match step {
                Some(m) => path.push(path[path.len() - 1].after(m)),
                None => path.truncate(path.len().saturating_sub(rng.usize(1..4)).max(1)),
            }
            if rng.bool() {
                let fresh = Evaluator::new(Network::embedded(), Kernel::SCALAR).evaluate(&path[path.len() - 1..]);
                let updated = match step {
                    Some(m) => evaluator.evaluate_after(&path, m),
                    None => evaluator.evaluate(&path),
                };
                assert_eq!(updated, fresh, "{}", path[path.len() - 1]);
            }
        }
    }

    #[test]
    fn colours_are_treated_alike() {
        let [black, white] = [
            "ln1g3nl/1r3kg2/3pp1sp1/p1ps1pp1p/1p5P1/P1P2SP2/1PSPPPN1P/2G1K1GR1/LN6L b Bb 1",
            "l6nl/1rg1k1g2/p1npppsp1/2ps2p1p/1p5P1/P1PP1SP1P/1PS1PP3/2GK3R1/LN3G1NL w Bb 1",
        ]
        .map(|sfen| Network::embedded().evaluate(&sfen.parse().unwrap()));
        assert_eq!(black, white);
    }
}
