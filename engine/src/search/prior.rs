//! How promising a quiet move looks before any search: a sum of learned weights, one for each of a few traits.
//!
//! The sum is the logarithm of the move's odds of being the best, as `yomiai-trainer prior` finds them in self-play. The
//! histories know what has worked lately; this knows what hangs, what forks, and what belongs near which king.

use std::array::from_fn;
use std::sync::LazyLock;

use crate::shogi::moves::Origin;
use crate::shogi::position::Group;
use crate::shogi::{Bitboard, Color, Kind, Move, Piece, Position, Square, attacks};

/// A weight of this value multiplies the odds by e.
pub const UNIT: f32 = 256.0;

/// A square's place beside a king: up to 8 files away, and up to 8 ranks either way.
const OFFSETS: usize = 9 * 17;
/// Who attacks a square: the five bits of [`Scene::contest`].
const CONTESTS: usize = 32;
/// What a piece would attack: six kinds of target, whether there are several, and whether its square is safe.
const TARGETS: usize = 256;
/// For each king, how far away the square is and how many of its neighbours are under attack, in four steps each.
const KING_PRESSURES: usize = 256;

// Where each trait's weights begin among those of a role.
const BY_OWN_KING: usize = 0;
const BY_SQUARE: usize = BY_OWN_KING + OFFSETS;
const BY_CONTEST: usize = BY_SQUARE + Square::COUNT;
const BY_THEIR_KING: usize = BY_CONTEST + CONTESTS;
const BY_TARGETS: usize = BY_THEIR_KING + OFFSETS;
const BY_KING_PRESSURE: usize = BY_TARGETS + TARGETS;
const BY_PIECE_AHEAD: usize = BY_KING_PRESSURE + KING_PRESSURES;
const BY_LAST_MOVE: usize = BY_PIECE_AHEAD + 1 + Piece::COUNT;
const PER_ROLE: usize = BY_LAST_MOVE + OFFSETS;
const TRAITS: usize = 8;

/// What a piece does on a square.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Leaves,
    Arrives,
    Promotes,
    IsDropped,
}

/// How many weights there are.
pub const COUNT: usize = 4 * Kind::COUNT * PER_ROLE;

/// The embedded weights, as little-endian 16-bit integers.
pub const EMBEDDED: &[u8; 2 * COUNT] = include_bytes!("../../prior.bin");

pub(super) type Weights = [[[i16; PER_ROLE]; Kind::COUNT]; 4];

pub(super) static WEIGHTS: LazyLock<Box<Weights>> = LazyLock::new(|| {
    let mut weights: Box<Weights> = bytemuck::zeroed_box();
    for (weight, &bytes) in weights.as_flattened_mut().as_flattened_mut().iter_mut().zip(EMBEDDED.as_chunks().0) {
        *weight = i16::from_le_bytes(bytes);
    }
    weights
});

/// By player, king and square: the square's offset, and its distance from 0 to 3.
static PLACES: LazyLock<Box<[[Places; Square::COUNT]; 2]>> = LazyLock::new(|| {
    let place = |color, king: Square, square: Square| {
        let files = square.file().abs_diff(king.file());
        let ranks = square.rank().abs_diff(king.rank());
        [files * 17 + square.ranks_ahead(color) + 8 - king.ranks_ahead(color), files.max(ranks).clamp(1, 4) - 1]
    };
    let around = |color, king| from_fn(|square| place(color, Square::from_index(king), Square::from_index(square)));
    Box::new(Color::ALL.map(|color| from_fn(|king| around(color, king))))
});

type Places = [[u8; 2]; Square::COUNT];

/// What the traits of all the moves of one position are read from.
pub(super) struct Scene<'a> {
    position: &'a Position,
    /// Beside the side to move's king, beside the other, and beside the piece that has just moved.
    places: [&'static Places; 3],
    /// For each square, from the lowest bit: whether they attack it, twice, and with a pawn; whether we do, and twice; and
    /// whether the piece ahead of it is theirs.
    contest: [[u8; 8]; 11],
    /// Their bishops and rooks, their other pieces but for pawns, those that nothing guards, their king, its neighbouring
    /// squares, and our pieces that are under attack.
    targets: [Bitboard; 6],
    king_pressure: usize,
    /// Where a dropped piece could be taken for nothing.
    pub unguarded: Bitboard,
}

/// The squares that a player attacks at all, more than once, and with a pawn.
#[inline(always)]
fn cover(position: &Position, color: Color) -> [Bitboard; 3] {
    let own = position.side(color);
    let occupied = position.occupied();
    let by_pawns = (own & position.group(Group::Pawns)).advanced(color);
    let mut once = by_pawns;
    let mut twice = Bitboard::EMPTY;
    // A macro, so that each loop is compiled for its one kind.
    macro_rules! pieces {
        ($($group:ident: $kind:ident),*) => {$(
            for from in own & position.group(Group::$group) {
                let attacked = attacks::of(color, Kind::$kind, from, occupied);
                twice |= once & attacked;
                once |= attacked;
            }
        )*};
    }
    pieces!(Lances: Lance, Knights: Knight, Silvers: Silver, Golds: Gold, Bishops: Bishop, Rooks: Rook, Steppers: King);
    [once, twice, by_pawns]
}

/// By player, the square ahead of each, or on the last rank the square itself.
static AHEAD: [[u8; Square::COUNT]; 2] = {
    let mut table = [[0; Square::COUNT]; 2];
    let mut at = 0;
    while at < Square::COUNT {
        table[0][at] = (at - (at % 9 > 0) as usize) as u8;
        table[1][at] = (at + (at % 9 < 8) as usize) as u8;
        at += 1;
    }
    table
};

/// Spreads the bits of a byte over the lowest bits of eight.
static SPREAD: [u64; 256] = {
    let mut table = [0; 256];
    let mut byte = 1;
    while byte < 256 {
        table[byte] = table[byte >> 1] << 8 | byte as u64 & 1;
        byte += 1;
    }
    table
};

impl Scene<'_> {
    pub fn of(position: &Position, last: Option<Move>) -> Scene<'_> {
        let us = position.turn();
        let them = !position.turn();
        let [attacked, twice, by_pawns] = cover(position, them);
        let [covered, doubly, _] = cover(position, us);
        let facing = (position.side(them) & !Bitboard::far_ranks(them, 1)).advanced(them);
        let boards = [attacked, twice, by_pawns, covered, doubly, facing].map(|board| board.0.to_le_bytes());
        let eight = |at: usize| boards.iter().rev().fold(0, |bits, board| bits << 1 | SPREAD[usize::from(board[at])]);
        // A missing king is imagined in the centre.
        let [ours, theirs] = [us, them].map(|color| position.king(color).unwrap_or(Square::from_index(40)));
        let pressure = |king, attacked: Bitboard| (attacks::king(king) & attacked).len().min(3) as usize;
        let enemies = position.side(them) & !Bitboard::of(theirs);
        let majors = enemies & (position.group(Group::Bishops) | position.group(Group::Rooks));
        Scene {
            position,
            places: [ours, theirs, last.map_or(theirs, Move::to)].map(|centre| &PLACES[us.index()][centre.index()]),
            contest: from_fn(|at| eight(at).to_le_bytes()),
            targets: [
                majors,
                enemies & !majors & !position.group(Group::Pawns),
                enemies & !attacked,
                Bitboard::of(theirs),
                attacks::king(theirs),
                position.side(us) & attacked,
            ],
            king_pressure: 64 * pressure(ours, attacked) + 16 * pressure(theirs, covered),
            unguarded: attacked & !covered,
        }
    }

    /// The weights that apply to a piece on a square, among those of its role.
    #[inline(always)]
    fn traits(&self, role: Role, kind: Kind, square: Square) -> [usize; TRAITS] {
        let at = square.index();
        let us = self.position.turn();
        let [own_offset, own_distance] = self.places[0][at];
        let [their_offset, their_distance] = self.places[1][at];
        let marks = usize::from(self.contest.as_flattened()[at]);
        let contest = marks % CONTESTS;
        let is_facing = marks / CONTESTS % 2;
        // A piece that comes from the board is itself one of those that cover its destination.
        let guarded = if matches!(role, Role::Arrives | Role::Promotes) { 16 } else { 8 };
        let is_safe = (contest & 1 == 0) | (contest & (4 | guarded) == guarded);
        let attacked = attacks::of(us, kind, square, self.position.occupied());
        let mut targets = 0;
        for &kind in &self.targets {
            targets = targets << 1 | usize::from((kind & attacked).any());
        }
        let forks = (attacked & (self.targets[0] | self.targets[1] | self.targets[3])).several();
        let ahead = Square::from_index(AHEAD[us.index()][at].into());
        [
            BY_OWN_KING + usize::from(own_offset),
            BY_SQUARE + if us == Color::Black { at } else { Square::COUNT - 1 - at },
            BY_CONTEST + contest,
            BY_THEIR_KING + usize::from(their_offset),
            BY_TARGETS + 4 * targets + 2 * usize::from(forks) + usize::from(is_safe),
            BY_KING_PRESSURE + self.king_pressure + usize::from(4 * own_distance + their_distance) % 16,
            BY_PIECE_AHEAD + is_facing * Kind::COUNT + self.position.kind_at(ahead).map_or(0, |kind| 1 + kind.index()),
            BY_LAST_MOVE + usize::from(self.places[2][at][0]),
        ]
    }

    /// A move's promise is that of its piece on its destination, plus that of leaving its square.
    #[inline(always)]
    pub fn promise(&self, weights: &Weights, role: Role, kind: Kind, square: Square) -> i32 {
        let weights = &weights[role as usize][kind.index()];
        self.traits(role, kind, square).iter().fold(0, |sum, &index| sum + i32::from(weights[index]))
    }

    /// Visits the index of each weight that counts for a quiet move.
    #[inline(always)]
    fn visit_weights(&self, m: Move, mut visit: impl FnMut(usize)) {
        let mut visit_role = |role: Role, kind: Kind, square| {
            let first = (role as usize * Kind::COUNT + kind.index()) * PER_ROLE;
            self.traits(role, kind, square).into_iter().for_each(|index| visit(first + index));
        };
        match m.origin() {
            Origin::Hand(kind) => visit_role(Role::IsDropped, kind, m.to()),
            Origin::Board(from) => {
                visit_role(if m.promotes() { Role::Promotes } else { Role::Arrives }, self.position.lander(m), m.to());
                visit_role(Role::Leaves, self.position.mover(m), from);
            }
        }
    }

    /// Moves each of a quiet move's weights by `step`, or by less the further it already is from the embedded one.
    #[inline(never)]
    pub fn adapt(&self, weights: &mut Weights, m: Move, step: i32) {
        let weights = weights.as_flattened_mut().as_flattened_mut();
        let embedded = WEIGHTS.as_flattened().as_flattened();
        self.visit_weights(m, |index| {
            let drift = i32::from(weights[index] - embedded[index]);
            weights[index] += (step - drift * step.abs() / super::tuning::PRIOR_DRIFT.get()) as i16;
        });
    }
}

/// Each quiet move that the search would try, with the indices of its weights.
pub fn quiet_moves(position: &Position, last: Option<Move>) -> Vec<(Move, Vec<u16>)> {
    let scene = Scene::of(position, last);
    let describe = |m| {
        let mut indices = Vec::new();
        scene.visit_weights(m, |index| indices.push(index as u16));
        (m, indices)
    };
    super::picker::quiet_moves(position).into_iter().map(describe).collect()
}
