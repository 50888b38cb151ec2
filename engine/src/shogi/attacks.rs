//! The squares that each piece attacks, from tables built at compile time.
//!
//! A slider's line other than its file crosses each file once, and only files 2 to 8 can hide a square: 63 bits. So one
//! 64-bit multiplication gathers a line's blockers into seven bits, which select the files that the slider reaches.

use super::{Bitboard, Color, Kind, Piece, Square};

/// A change of file and rank, as Black sees it.
type Step = (i32, i32);

const ORTHOGONAL: &[Step] = &[(0, -1), (0, 1), (-1, 0), (1, 0)];
const DIAGONAL: &[Step] = &[(-1, -1), (1, -1), (-1, 1), (1, 1)];
const KING: &[Step] = &[(0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (1, -1), (-1, 1), (1, 1)];

/// The squares reached from `square` by repeating each step up to `limit` times on an empty board.
const fn walk(square: usize, color: usize, steps: &[Step], limit: i32) -> u128 {
    let sign = 1 - 2 * color as i32;
    let mut reached = 0;
    let mut which = 0;
    while which < steps.len() {
        let mut distance = 1;
        while distance <= limit {
            let file = (square / 9) as i32 + steps[which].0 * distance * sign;
            let rank = (square % 9) as i32 + steps[which].1 * distance * sign;
            if 0 <= file && file < 9 && 0 <= rank && rank < 9 {
                reached |= 1 << (file * 9 + rank);
            }
            distance += 1;
        }
        which += 1;
    }
    reached
}

/// An array whose element at each index is given by an expression, as `array::from_fn` would build at run time.
macro_rules! table {
    ([$zero:expr; $len:expr], |$index:ident| $element:expr) => {{
        let mut table = [$zero; $len];
        let mut $index = 0;
        while $index < $len {
            table[$index] = $element;
            $index += 1;
        }
        table
    }};
}

const NONE: Bitboard = Bitboard::EMPTY;

/// Each piece's attacks on an empty board.
static REACH: [[Bitboard; 81]; Piece::COUNT] = table!([[NONE; 81]; Piece::COUNT], |piece| {
    let (steps, slides): (&[Step], &[Step]) = match Kind::ALL[piece % Kind::COUNT] {
        Kind::Pawn => (&[(0, -1)], &[]),
        Kind::Lance => (&[], &[(0, -1)]),
        Kind::Knight => (&[(-1, -2), (1, -2)], &[]),
        Kind::Silver => (&[(0, -1), (-1, -1), (1, -1), (-1, 1), (1, 1)], &[]),
        Kind::Bishop => (&[], DIAGONAL),
        Kind::Rook => (&[], ORTHOGONAL),
        Kind::King => (KING, &[]),
        Kind::Horse => (KING, DIAGONAL),
        Kind::Dragon => (KING, ORTHOGONAL),
        _ => (&[(0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (1, -1)], &[]),
    };
    let color = piece / Kind::COUNT;
    table!([NONE; 81], |square| Bitboard(walk(square, color, steps, 1) | walk(square, color, slides, 8)))
});

/// For each of nine places on a line and each pattern of its seven inner blockers, `unit` repeated at every place in
/// sight, `stride` bits apart.
const fn sight(unit: u128, stride: usize) -> [[Bitboard; 128]; 9] {
    table!([[NONE; 128]; 9], |place| table!([NONE; 128], |inner| {
        let blockers = inner << 1;
        let mut seen = 0;
        let mut up = place + 1;
        while up < 9 {
            seen |= unit << (up * stride);
            up = if blockers >> up & 1 == 1 { 9 } else { up + 1 };
        }
        let mut down = place;
        while down > 0 {
            seen |= unit << ((down - 1) * stride);
            down = if blockers >> (down - 1) & 1 == 1 { 0 } else { down - 1 };
        }
        Bitboard(seen)
    }))
}

static FILES_IN_SIGHT: [[Bitboard; 128]; 9] = sight(0x1ff, 9);
static RANKS_IN_SIGHT: [[Bitboard; 128]; 9] = sight(Bitboard::far_ranks(Color::Black, 1).0, 1);

/// A rank or diagonal through one square.
#[derive(Clone, Copy)]
struct Line {
    squares: Bitboard,
    /// The line's possible blockers, with file 2 shifted to bit 0.
    inner: u64,
    /// Sends the blocker on inner file `k` to bit `57 + k`. No two partial products meet, so nothing carries.
    gather: u64,
}

impl Line {
    const UNSET: Line = Line { squares: NONE, inner: 0, gather: 0 };

    const fn through(square: usize, slope: i32) -> Line {
        let squares = walk(square, 0, &[(1, slope), (-1, -slope)], 8);
        let inner = (squares >> 9) as u64 & (u64::MAX >> 1);
        let mut gather = 0;
        let mut rest = inner;
        while rest != 0 {
            let bit = rest.trailing_zeros();
            gather |= 1 << (57 + bit / 9 - bit);
            rest &= rest - 1;
        }
        Line { squares: Bitboard(squares), inner, gather }
    }

    #[inline(always)]
    fn attacks(&self, square: Square, occupied: Bitboard) -> Bitboard {
        let blockers = ((occupied.0 >> 9) as u64 & self.inner).wrapping_mul(self.gather) >> 57;
        FILES_IN_SIGHT[usize::from(square.file())][blockers as usize] & self.squares
    }
}

static RANKS: [Line; 81] = table!([Line::UNSET; 81], |square| Line::through(square, 0));
static DIAGONALS: [[Line; 2]; 81] =
    table!([[Line::UNSET; 2]; 81], |square| [Line::through(square, 1), Line::through(square, -1)]);

/// For two squares on one line, the index in `KING` of the step from the first towards the second; otherwise 8.
static DIRECTION: [[u8; 81]; 81] = table!([[0; 81]; 81], |from| {
    let rays = table!([0; 8], |step| walk(from, 0, &[KING[step]], 8));
    table!([0; 81], |to| {
        let mut step = 0;
        while step < 8 && rays[step] >> to & 1 == 0 {
            step += 1;
        }
        step as u8
    })
});

static RAYS: [[Bitboard; 9]; 81] = table!([[NONE; 9]; 81], |square| {
    table!([NONE; 9], |step| if step < 8 { Bitboard(walk(square, 0, &[KING[step]], 8)) } else { NONE })
});

/// The squares from which a knight, or any piece that moves one step, could attack a neighbour of each square.
static VICINITY: [Bitboard; 81] = table!([NONE; 81], |centre| {
    let mut near = 0;
    let mut square = 0;
    while square < 81usize {
        if (square / 9).abs_diff(centre / 9) <= 2 && (square % 9).abs_diff(centre % 9) <= 3 {
            near |= 1 << square;
        }
        square += 1;
    }
    Bitboard(near)
});

/// What a piece attacks on an empty board, which is all it ever attacks if it does not slide.
#[inline(always)]
pub fn reach(color: Color, kind: Kind, square: Square) -> Bitboard {
    REACH[Piece::new(color, kind).index()][square.index()]
}

#[inline(always)]
pub fn king(square: Square) -> Bitboard {
    reach(Color::Black, Kind::King, square)
}

/// The whole ranks in sight along the square's file.
#[inline(always)]
fn ranks_in_sight(square: Square, occupied: Bitboard) -> Bitboard {
    let blockers = (occupied.0 >> (square.file() * 9 + 1)) as usize & 127;
    RANKS_IN_SIGHT[usize::from(square.rank())][blockers]
}

#[inline(always)]
pub fn lance(color: Color, square: Square, occupied: Bitboard) -> Bitboard {
    ranks_in_sight(square, occupied) & reach(color, Kind::Lance, square)
}

#[inline(always)]
pub fn rook(square: Square, occupied: Bitboard) -> Bitboard {
    ranks_in_sight(square, occupied) & reach(Color::Black, Kind::Rook, square)
        | RANKS[square.index()].attacks(square, occupied)
}

#[inline(always)]
pub fn bishop(square: Square, occupied: Bitboard) -> Bitboard {
    let [rising, falling] = &DIAGONALS[square.index()];
    rising.attacks(square, occupied) | falling.attacks(square, occupied)
}

/// What any piece attacks.
#[inline(always)]
pub fn of(color: Color, kind: Kind, square: Square, occupied: Bitboard) -> Bitboard {
    match kind {
        Kind::Lance => lance(color, square, occupied),
        Kind::Bishop => bishop(square, occupied),
        Kind::Rook => rook(square, occupied),
        Kind::Horse => bishop(square, occupied) | king(square),
        Kind::Dragon => rook(square, occupied) | king(square),
        _ => reach(color, kind, square),
    }
}

/// The squares from `from` through `towards` to the edge, without `from`. Empty if they share no line.
#[inline(always)]
pub fn ray(from: Square, towards: Square) -> Bitboard {
    RAYS[from.index()][usize::from(DIRECTION[from.index()][towards.index()])]
}

/// The squares strictly between two squares. Empty if they share no line.
#[inline(always)]
pub fn between(a: Square, b: Square) -> Bitboard {
    ray(a, b) & ray(b, a)
}

/// The squares from which a piece that does not slide could attack a neighbour of `square`.
pub fn vicinity(square: Square) -> Bitboard {
    VICINITY[square.index()]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slide(square: Square, steps: &[Step], occupied: Bitboard) -> Bitboard {
        let mut reached = NONE;
        for &(files, ranks) in steps {
            let step =
                |at: &Square| Square::new((i32::from(at.file()) + files) as u8, (i32::from(at.rank()) + ranks) as u8);
            for next in std::iter::successors(step(&square), step) {
                reached |= Bitboard::of(next);
                if occupied.has(next) {
                    break;
                }
            }
        }
        reached
    }

    #[test]
    fn sliders_agree_with_walking_the_board() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..3000 {
            let sparseness = (0..round % 3).fold(u128::MAX, |mask, _| mask & rng.u128(..));
            let occupied = Bitboard(rng.u128(..) & sparseness) & Bitboard::ALL;
            for square in Square::all() {
                assert_eq!(rook(square, occupied), slide(square, ORTHOGONAL, occupied));
                assert_eq!(bishop(square, occupied), slide(square, DIAGONAL, occupied));
                assert_eq!(lance(Color::Black, square, occupied), slide(square, &[(0, -1)], occupied));
                assert_eq!(lance(Color::White, square, occupied), slide(square, &[(0, 1)], occupied));
            }
        }
    }
}
