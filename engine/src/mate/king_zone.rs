//! The king's eight neighbours as bit masks, and what tables read from them without generating a move: the paper's
//! mate in one (section 4.3) and its estimate H′ (section 4.4).

use std::sync::LazyLock;

use crate::shogi::{Bitboard, Color, Kind, Move, Position, Square, attacks};

/// Some of the king's neighbours, in the order of their squares.
type Ring = u8;

/// How far each neighbour's square is from the king's.
const OFFSETS: [isize; 8] = [-10, -9, -8, -1, 1, 8, 9, 10];

/// The kinds that can mate by a drop next to the king, the cheapest first.
const DROPS: [Kind; 5] = [Kind::Lance, Kind::Silver, Kind::Gold, Kind::Bishop, Kind::Rook];

/// Squares that are not neighbours of the king must be left out of `squares`.
#[inline(always)]
fn ring(king: Square, squares: Bitboard) -> Ring {
    let bits = (squares.0 << 10 >> king.index()) as u32;
    (bits & 7 | bits >> 6 & 8 | bits >> 7 & 16 | bits >> 13 & 0xe0) as Ring
}

fn members(mut ring: Ring) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (ring != 0).then(|| ring.trailing_zeros() as usize)?;
        ring &= ring - 1;
        Some(place)
    })
}

/// For one attacking colour. Nothing is taken to block a line, so the tables err only towards mate.
struct Tables {
    /// By exits and kind: the neighbours from which the piece checks and covers every exit.
    mating: [[Ring; 16]; 256],
    /// By exits and neighbour: the fewest exits that a check from there leaves, a byte for each class of piece.
    left: [[[u8; 8]; 8]; 256],
}

/// Classes of piece in [`Tables::left`] beside the kinds in hand, of which the knight never checks from a neighbour.
const ANY_MINOR: usize = Kind::Knight.index();
const ANY_PIECE: usize = 7;

static TABLES: LazyLock<[Box<Tables>; 2]> = LazyLock::new(|| Color::ALL.map(Tables::new));

impl Tables {
    fn new(attacker: Color) -> Box<Tables> {
        let mut tables = Box::new(Tables { mating: [[0; 16]; 256], left: [[[8; 8]; 8]; 256] });
        let king = Square::from_index(40);
        for (place, square) in attacks::king(king).into_iter().enumerate() {
            for kind in Kind::ALL.into_iter().filter(|&kind| kind != Kind::King) {
                let reach = attacks::reach(attacker, kind, square);
                if !reach.has(king) {
                    continue;
                }
                let covered = ring(king, reach & attacks::king(king)) | 1 << place;
                let minor = !matches!(kind, Kind::Horse | Kind::Dragon);
                let own_class = (kind == kind.unpromoted()).then_some(kind.index());
                for exits in 0..=255 {
                    let left = (exits as Ring & !covered).count_ones() as u8;
                    tables.mating[exits][kind.index()] |= Ring::from(left == 0) << place;
                    for class in [own_class, minor.then_some(ANY_MINOR), Some(ANY_PIECE)].into_iter().flatten() {
                        tables.left[exits][place][class] = tables.left[exits][place][class].min(left);
                    }
                }
            }
        }
        tables
    }
}

/// The surroundings of the defending king, with the attacker to move.
pub(super) struct KingZone {
    pub king: Square,
    /// The neighbours that the attacker covers once or more, and twice or more.
    pub covered: Bitboard,
    pub twice: Bitboard,
    /// The neighbours that a defender other than the king covers.
    pub guarded: Bitboard,
    /// Where the king could go.
    pub exits: Bitboard,
    /// Whether a horse or dragon covers a neighbour.
    major: bool,
}

impl KingZone {
    pub fn new(position: &Position) -> Option<KingZone> {
        let us = position.turn();
        let them = !position.turn();
        let king = position.king(them)?;
        let around = attacks::king(king);
        let occupied = position.occupied() ^ Bitboard::of(king);
        let mut covered = Bitboard::EMPTY;
        let mut twice = Bitboard::EMPTY;
        let mut guarded = Bitboard::EMPTY;
        let mut major = false;
        let cover = |color, kind, from| {
            let reach = attacks::reach(color, kind, from) & around;
            if reach.any() { attacks::of(color, kind, from, occupied) & around } else { reach }
        };
        for from in position.may_attack_around(us, king) {
            let kind = position.kind_at(from)?;
            let attacked = cover(us, kind, from);
            twice |= covered & attacked;
            covered |= attacked;
            major |= attacked.any() && matches!(kind.unpromoted(), Kind::Bishop | Kind::Rook);
        }
        for from in position.may_attack_around(them, king) & occupied {
            guarded |= cover(them, position.kind_at(from)?, from);
        }
        Some(KingZone { king, covered, twice, guarded, exits: around & !position.side(them) & !covered, major })
    }

    /// The neighbours on which a dropped piece could not be taken, and those on which a moved piece could not.
    fn posts(&self, position: &Position) -> (Ring, Ring) {
        let drops = self.covered & !self.guarded & !position.occupied();
        (ring(self.king, drops), ring(self.king, self.twice & !self.guarded & !position.side(position.turn())))
    }

    fn neighbour(&self, place: usize) -> Square {
        Square::from_index(self.king.index().wrapping_add_signed(OFFSETS[place]))
    }

    /// A mate by a check that cannot be blocked. Moves come before drops, as they need nothing in hand.
    ///
    /// The few candidates that the table passes are confirmed by the rules, which catch a piece that blocks or gives up
    /// its own side's cover.
    pub fn mate_in_one(&self, position: &Position) -> Option<Move> {
        let us = position.turn();
        let hand = position.hand(position.turn());
        let mating = &TABLES[us.index()].mating[usize::from(ring(self.king, self.exits))];
        let (drops, moves) = self.posts(position);
        let mates = |&m: &Move| position.play(m).is_ok_and(|next| next.in_check() && !next.has_move());

        for place in members(moves & (mating[Kind::Horse.index()] | mating[Kind::Dragon.index()])) {
            let to = self.neighbour(place);
            for from in position.attackers(us, to, position.occupied()) {
                let candidates = [Move::on_board(from, to, true), Move::on_board(from, to, false)].into_iter();
                let mate = candidates.filter(|&m| mating[position.lander(m).index()] >> place & 1 == 1).find(mates);
                if mate.is_some() {
                    return mate;
                }
            }
        }
        for kind in DROPS.into_iter().filter(|&kind| hand.has(kind)) {
            let mate =
                members(drops & mating[kind.index()]).map(|place| Move::drop(kind, self.neighbour(place))).find(mates);
            if mate.is_some() {
                return mate;
            }
        }
        if self.exits.is_empty() && hand.has(Kind::Knight) {
            let squares = (attacks::reach(!us, Kind::Knight, self.king) & !position.occupied()).into_iter();
            let safe = squares.filter(|&to| position.attackers(!us, to, position.occupied()).is_empty());
            return safe.map(|to| Move::drop(Kind::Knight, to)).find(mates);
        }
        None
    }

    /// H′: the fewest replies that any check might leave, and the number of squares for a safe check. Both at least 1.
    pub fn outlook(&self, position: &Position) -> (u32, u32) {
        let us = position.turn();
        let exits = ring(self.king, self.exits);
        let left = &TABLES[us.index()].left[usize::from(exits)];
        let hand = position.hand(us);
        let (drops, moves) = self.posts(position);
        // A check from afar is taken to be always at hand, and to close one exit.
        let mut fewest = (exits.count_ones() as u8).saturating_sub(1);
        if fewest > 1 {
            for kind in DROPS.into_iter().filter(|&kind| hand.has(kind)) {
                fewest = members(drops).map(|place| left[place][kind.index()]).fold(fewest, u8::min);
            }
            let class = if self.major { ANY_PIECE } else { ANY_MINOR };
            fewest = members(moves).map(|place| left[place][class]).fold(fewest, u8::min);
        }
        (fewest.max(1).into(), (drops.count_ones() + moves.count_ones()).max(1))
    }
}
