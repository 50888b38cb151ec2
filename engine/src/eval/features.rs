//! The network's inputs.
//!
//! A player sees the board from its own side, mirrored so that its king is on files 1 to 5. A piece on the board gives
//! two inputs: where it stands, and where it stands relative to that king. The second kind is what lets a small network
//! learn attack and defence once for all castles. The `n`th piece of a kind in a hand gives one input.

use arrayvec::ArrayVec;

use crate::shogi::moves::Origin;
use crate::shogi::{Color, Kind, Move, Piece, Position, Square};

/// Kinds that move alike share their inputs near the king.
const MOVEMENT: [usize; Kind::COUNT] = [0, 1, 2, 3, 4, 5, 6, 7, 6, 6, 6, 6, 8, 9];
const MOVEMENTS: usize = 10;
/// A piece is up to 4 files to one side of the king and 8 to the other, and up to 8 ranks either way.
const OFFSETS: usize = 13 * 17;
/// The first input of each kind in a hand, and then their total.
const HELD: [usize; 8] = [0, 18, 22, 26, 30, 32, 34, 38];

const RELATIVE: usize = Piece::COUNT * Square::COUNT;
const HANDS: usize = RELATIVE + 2 * MOVEMENTS * OFFSETS;

/// How many inputs there are.
pub const COUNT: usize = HANDS + 2 * HELD[7];

/// The most inputs that can be active in one view.
pub const MAX_ACTIVE: usize = 80;

/// How one player sees the board.
#[derive(Clone, Copy)]
pub(super) struct View {
    color: Color,
    flips_files: bool,
    king_file: usize,
    king_rank: usize,
}

impl View {
    pub fn of(position: &Position, color: Color) -> View {
        // A missing king is imagined on its starting square.
        let (file, rank) = position.king(color).map_or((4, 8), |king| (king.file(), king.ranks_ahead(color)));
        let flips_files = file > 4 || file == 4 && color == Color::White;
        View { color, flips_files, king_file: file.min(8 - file).into(), king_rank: rank.into() }
    }

    #[inline(always)]
    pub fn on_board(self, piece: Piece, square: Square) -> [u16; 2] {
        let file = usize::from(if self.flips_files { 8 - square.file() } else { square.file() });
        let rank = usize::from(square.ranks_ahead(self.color));
        let enemy = usize::from(piece.color != self.color);
        let offset = (file + 4 - self.king_file) * 17 + rank + 8 - self.king_rank;
        [
            ((enemy * Kind::COUNT + piece.kind.index()) * Square::COUNT + file * 9 + rank) as u16,
            (RELATIVE + (enemy * MOVEMENTS + MOVEMENT[piece.kind.index()]) * OFFSETS + offset) as u16,
        ]
    }

    /// The input for the piece that `owner` holds on top of `already` others of its kind.
    #[inline(always)]
    pub fn in_hand(self, owner: Color, kind: Kind, already: u8) -> u16 {
        (HANDS + usize::from(owner != self.color) * HELD[7] + HELD[kind.index() & 7] + usize::from(already)) as u16
    }

    /// The inputs that a legal move turns on, and those that it turns off, unless it moves this player's king.
    #[inline(always)]
    pub fn changes(self, position: &Position, m: Move) -> [ArrayVec<u16, 4>; 2] {
        let (us, [mut added, mut removed]) = (position.turn(), [ArrayVec::new(), ArrayVec::new()]);
        let list = |inputs: &mut ArrayVec<u16, 4>, color, kind, square| {
            let [absolute, relative] = self.on_board(Piece::new(color, kind), square);
            inputs.push(absolute);
            inputs.push(relative);
        };
        list(&mut added, us, position.lander(m), m.to());
        match m.origin() {
            Origin::Hand(kind) => removed.push(self.in_hand(us, kind, position.hand(us).count(kind) - 1)),
            Origin::Board(from) => {
                list(&mut removed, us, position.mover(m), from);
                if let Some(captured) = position.kind_at(m.to()) {
                    list(&mut removed, !us, captured, m.to());
                    added.push(self.in_hand(us, captured, position.hand(us).count(captured)));
                }
            }
        }
        [added, removed]
    }
}

/// Signs a piece's value for a player.
#[inline(always)]
pub(super) fn worth(piece: Piece, player: Color) -> i32 {
    let value = if piece.kind == Kind::King { 0 } else { piece.kind.value() };
    if piece.color == player { value } else { -value }
}

/// Visits the inputs that are active in the view of `color`, and returns that player's material lead in centipawns.
pub fn visit(position: &Position, color: Color, mut active: impl FnMut(u16)) -> i32 {
    let view = View::of(position, color);
    let mut material = 0;
    for square in position.occupied() {
        if let Some(piece) = position.piece_at(square) {
            view.on_board(piece, square).into_iter().for_each(&mut active);
            material += worth(piece, color);
        }
    }
    for owner in Color::ALL {
        for kind in Kind::IN_HAND {
            for already in 0..position.in_hand(owner, kind) {
                active(view.in_hand(owner, kind, already));
                material += worth(Piece::new(owner, kind), color);
            }
        }
    }
    material
}
