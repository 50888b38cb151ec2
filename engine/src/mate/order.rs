//! A node's moves in the order of search. A *late* move waits until the one before it has failed, because it is so
//! like that one that it mostly fails the same way, and counting both would overstate the work.

use arrayvec::ArrayVec;

use crate::shogi::movegen::{MAX_MOVES, MoveList, Selection, Sink};
use crate::shogi::{Bitboard, Kind, Move, Origin, Position, Square};

/// The order in which kinds are interposed: first what helps the attacker least once it is taken.
const INTERPOSED: [Kind; 7] =
    [Kind::Pawn, Kind::Knight, Kind::Lance, Kind::Silver, Kind::Gold, Kind::Bishop, Kind::Rook];

/// Moves, each with whether it is late.
pub(super) type Order = ArrayVec<(Move, bool), MAX_MOVES>;

/// Collects moves on the board in a list and drops as sets of squares.
struct Replies {
    moves: MoveList,
    drops: [Bitboard; 7],
}

impl Sink for Replies {
    #[inline(always)]
    fn push(&mut self, m: Move) {
        self.moves.push(m);
    }

    #[inline(always)]
    fn drops(&mut self, kind: Kind, destinations: Bitboard) {
        self.drops[kind.index()] = destinations;
    }
}

/// Whether a move declines a promotion that would only add to what the piece attacks.
#[inline(always)]
fn declines(position: &Position, m: Move) -> bool {
    let Origin::Board(from) = m.origin() else { return false };
    let us = position.turn();
    !m.promotes()
        && match position.mover(m) {
            Kind::Pawn | Kind::Bishop | Kind::Rook => from.ranks_ahead(us).min(m.to().ranks_ahead(us)) < 3,
            Kind::Lance => m.to().ranks_ahead(us) == 1,
            _ => false,
        }
}

/// Lists moves with each declined promotion late, just after its promotion.
#[inline(always)]
fn pair_promotions(position: &Position, moves: &[Move], list: &mut Order) {
    for &m in moves.iter().filter(|&&m| !declines(position, m)) {
        list.push((m, false));
        if let (true, Origin::Board(from)) = (m.promotes(), m.origin()) {
            let twin = Move::on_board(from, m.to(), false);
            if declines(position, twin) && moves.contains(&twin) {
                list.push((twin, true));
            }
        }
    }
}

/// Lists the checks.
#[inline(always)]
pub(super) fn checks(position: &Position, list: &mut Order) {
    let mut moves = MoveList::new();
    position.generate_checks(&mut moves);
    pair_promotions(position, &moves, list);
}

/// Lists the replies to a check. All drops but the first are late.
#[inline(always)]
pub(super) fn replies(position: &Position, list: &mut Order) {
    let mut replies = Replies { moves: MoveList::new(), drops: [Bitboard::EMPTY; 7] };
    position.generate(Selection::All, &mut replies);
    pair_promotions(position, &replies.moves, list);

    let gap = replies.drops.iter().fold(Bitboard::EMPTY, |gap, &squares| gap | squares);
    let (Some(king), true) = (position.king(position.turn()), gap.any()) else { return };
    let mut squares: ArrayVec<Square, 8> = gap.into_iter().collect();
    // From the king outwards: taking a far piece leads to the positions that the nearer ones have already proved.
    if squares[0].index() < king.index() {
        squares.reverse();
    }
    let mut late = false;
    for to in squares {
        for kind in INTERPOSED.into_iter().filter(|kind| replies.drops[kind.index()].has(to)) {
            list.push((Move::drop(kind, to), late));
            late = true;
        }
    }
}
