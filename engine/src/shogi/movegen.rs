//! Legal move generation. Moves come out as sets of destinations, so that a counter never has to list them.

use arrayvec::ArrayVec;

use super::position::Group;
use super::{Bitboard, Color, Kind, Move, Position, Square, attacks};

/// No position has more than 593 legal moves.
pub const MAX_MOVES: usize = 600;

pub type MoveList = ArrayVec<Move, MAX_MOVES>;

/// Which moves to generate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Selection {
    /// Every legal move.
    All,
    /// Captures and pawn promotions.
    Noisy,
    /// The rest.
    Quiet,
}

/// Receives generated moves.
pub trait Sink {
    /// Whether to leave out declined promotions that gain nothing but a way around the pawn-drop mate rule.
    const SKIPS_DECLINES: bool = false;

    fn push(&mut self, m: Move);

    /// `_lander` is what the piece is on arrival.
    #[inline(always)]
    fn board(&mut self, _lander: Kind, from: Square, destinations: Bitboard, promotes: bool) {
        for to in destinations {
            self.push(Move::on_board(from, to, promotes));
        }
    }

    #[inline(always)]
    fn pawns(&mut self, color: Color, destinations: Bitboard, promotes: bool) {
        for to in destinations {
            self.push(pawn_move(color, to, promotes));
        }
    }

    #[inline(always)]
    fn drops(&mut self, kind: Kind, destinations: Bitboard) {
        for to in destinations {
            self.push(Move::drop(kind, to));
        }
    }
}

#[inline(always)]
pub fn pawn_move(color: Color, to: Square, promotes: bool) -> Move {
    let from = if color == Color::Black { to.index() + 1 } else { to.index() - 1 };
    Move::on_board(Square::from_index(from), to, promotes)
}

impl Sink for MoveList {
    #[inline(always)]
    fn push(&mut self, m: Move) {
        ArrayVec::push(self, m);
    }
}

/// Counts moves.
pub struct Tally(pub u32);

impl Sink for Tally {
    fn push(&mut self, _: Move) {
        self.0 += 1;
    }

    #[inline(always)]
    fn board(&mut self, _: Kind, _: Square, destinations: Bitboard, _: bool) {
        self.0 += destinations.len();
    }

    #[inline(always)]
    fn pawns(&mut self, _: Color, destinations: Bitboard, _: bool) {
        self.0 += destinations.len();
    }

    #[inline(always)]
    fn drops(&mut self, _: Kind, destinations: Bitboard) {
        self.0 += destinations.len();
    }
}

impl Position {
    /// Every legal move, in an order that is the same on every machine.
    pub fn legal_moves(&self) -> Vec<Move> {
        let mut moves = MoveList::new();
        self.generate(Selection::All, &mut moves);
        moves.to_vec()
    }

    pub(crate) fn has_move(&self) -> bool {
        let mut tally = Tally(0);
        self.generate(Selection::All, &mut tally);
        tally.0 > 0
    }

    #[inline(always)]
    pub(crate) fn generate(&self, selection: Selection, sink: &mut impl Sink) {
        match self.turn() {
            Color::Black => self.generate_for(Color::Black, selection, sink),
            Color::White => self.generate_for(Color::White, selection, sink),
        }
    }

    #[inline(always)]
    fn generate_for<S: Sink>(&self, us: Color, selection: Selection, sink: &mut S) {
        let own = self.side(us);
        let occupied = self.occupied();
        let zone = Bitboard::zone(us);
        let (selected, selected_for_pawns) = match selection {
            Selection::All => (!own, !own),
            Selection::Noisy => (self.side(!us), self.side(!us) | zone & !own),
            Selection::Quiet => (!occupied, !occupied & !zone),
        };

        let mut pinned = Bitboard::EMPTY;
        let mut allowed = Bitboard::ALL;
        if let Some(king) = self.king(us) {
            sink.board(Kind::King, king, self.safe_squares(us, king, attacks::king(king) & selected), false);
            if self.checkers().several() {
                return;
            }
            if let Some(checker) = self.checkers().first() {
                allowed = attacks::between(king, checker) | self.checkers();
            }
            pinned = self.king_blockers(us) & own;
            for from in pinned {
                let Some(kind) = self.kind_at(from) else { continue };
                let targets = allowed & if kind == Kind::Pawn { selected_for_pawns } else { selected };
                emit(us, kind, from, attacks::of(us, kind, from, occupied) & attacks::ray(king, from) & targets, sink);
            }
        }

        let free = own & !pinned;
        let advances = (free & self.group(Group::Pawns)).advanced(us) & allowed & selected_for_pawns;
        sink.pawns(us, advances & zone, true);
        sink.pawns(us, advances & stays_unpromoted::<S>(us, Kind::Pawn), false);

        let targets = allowed & selected;
        let bishops = self.group(Group::Bishops);
        let rooks = self.group(Group::Rooks);
        let steppers = self.group(Group::Steppers);
        // A macro, so that each loop is compiled for its one kind.
        macro_rules! pieces {
            ($($kind:ident: $pieces:expr),*) => {$(
                for from in free & $pieces {
                    emit(us, Kind::$kind, from, attacks::of(us, Kind::$kind, from, occupied) & targets, sink);
                }
            )*};
        }
        pieces!(
            Lance: self.group(Group::Lances),
            Knight: self.group(Group::Knights),
            Silver: self.group(Group::Silvers),
            Gold: self.group(Group::Golds),
            Bishop: bishops & !steppers,
            Rook: rooks & !steppers,
            Horse: bishops & steppers,
            Dragon: rooks & steppers
        );

        if selection != Selection::Noisy && !self.hand(us).is_empty() {
            self.generate_drops(us, allowed & !occupied, sink);
        }
    }

    #[inline(always)]
    fn generate_drops(&self, us: Color, targets: Bitboard, sink: &mut impl Sink) {
        let hand = self.hand(us);
        if hand.has(Kind::Pawn) {
            let mut squares =
                targets & playable_squares(us, Kind::Pawn) & (self.side(us) & self.group(Group::Pawns)).vacant_files();
            let checking = self.king(!us).and_then(|king| (attacks::reach(!us, Kind::Pawn, king) & squares).first());
            if let Some(to) = checking.filter(|&to| self.pawn_drop_mates(to)) {
                squares ^= Bitboard::of(to);
            }
            sink.drops(Kind::Pawn, squares);
        }
        for kind in [Kind::Lance, Kind::Knight, Kind::Silver, Kind::Gold, Kind::Bishop, Kind::Rook] {
            if hand.has(kind) {
                sink.drops(kind, targets & playable_squares(us, kind));
            }
        }
    }

    /// The squares among `candidates` that no enemy would attack once the king of `color` had left `king`.
    #[inline(always)]
    pub(super) fn safe_squares(&self, color: Color, king: Square, candidates: Bitboard) -> Bitboard {
        if candidates.is_empty() {
            return candidates;
        }
        let occupied = self.occupied() ^ Bitboard::of(king);
        let mut safe = candidates;
        for from in self.may_attack_around(!color, king) {
            let Some(kind) = self.kind_at(from) else { continue };
            if (attacks::reach(!color, kind, from) & safe).any() {
                safe &= !attacks::of(!color, kind, from, occupied);
            }
        }
        safe
    }

    /// The pieces of `color` that might attack a neighbour of `square`.
    #[inline(always)]
    pub(crate) fn may_attack_around(&self, color: Color, square: Square) -> Bitboard {
        let sliders = self.group(Group::Lances) | self.group(Group::Bishops) | self.group(Group::Rooks);
        self.side(color) & (attacks::vicinity(square) | sliders)
    }

    /// Whether a pawn dropped on `to` would mate.
    pub(crate) fn pawn_drop_mates(&self, to: Square) -> bool {
        let us = self.turn();
        let occupied = self.occupied();
        let checks = self.king(!us).is_some_and(|king| attacks::reach(us, Kind::Pawn, to).has(king));
        // A pawn's check cannot be blocked, so the reply holds no drop and this does not recurse further.
        checks && self.attackers(us, to, occupied).any() && !self.after(Move::drop(Kind::Pawn, to)).has_move()
    }
}

/// The squares from which a piece would still have a move.
#[inline(always)]
pub(super) fn playable_squares(color: Color, kind: Kind) -> Bitboard {
    !Bitboard::far_ranks(color, kind.ranks_needed())
}

/// The destinations on which the sink wants a piece that could promote to stay as it is.
#[inline(always)]
fn stays_unpromoted<S: Sink>(color: Color, kind: Kind) -> Bitboard {
    match kind {
        Kind::Pawn | Kind::Bishop | Kind::Rook if S::SKIPS_DECLINES => !Bitboard::zone(color),
        Kind::Lance if S::SKIPS_DECLINES => !Bitboard::far_ranks(color, 2),
        _ => playable_squares(color, kind),
    }
}

#[inline(always)]
fn emit<S: Sink>(color: Color, kind: Kind, from: Square, mut destinations: Bitboard, sink: &mut S) {
    if let Some(promoted) = kind.promoted() {
        let zone = Bitboard::zone(color);
        if matches!(kind, Kind::Silver | Kind::Bishop | Kind::Rook) && zone.has(from) {
            sink.board(promoted, from, destinations, true);
            if S::SKIPS_DECLINES && kind != Kind::Silver {
                return;
            }
        } else if (destinations & zone).any() {
            sink.board(promoted, from, destinations & zone, true);
            destinations &= stays_unpromoted::<S>(color, kind);
        }
    }
    sink.board(kind, from, destinations, false);
}
