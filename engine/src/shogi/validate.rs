//! The validator: what makes a position impossible, or a move illegal.

use tr::tr;

use super::movegen::playable_squares;
use super::moves::Origin;
use super::position::Group;
use super::{Bitboard, Color, Kind, Move, Piece, Position, Square, attacks};

/// Why a position cannot arise in shogi.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ImpossiblePosition {
    /// More pieces of a kind, on the board and in hand, than a set has.
    #[error("{}", tr!("too many {}s: a set has {in_set}", .0, in_set = .0.in_set()))]
    TooMany(Kind),
    /// One player has several kings.
    #[error("{}", tr!("too many kings: {} has more than one", .0))]
    TwoKings(Color),
    /// Neither player has a king.
    #[error("{}", tr!("there is no king on the board"))]
    NoKing,
    /// A piece stands where it could never move again.
    #[error("{}", tr!("dead piece: the {} on {} could never move", .0, .1))]
    DeadPiece(Kind, Square),
    /// A player has two unpromoted pawns on a file, counted from 1.
    #[error("{}", tr!("double pawn: {} has two pawns on file {}", .0, .1))]
    DoublePawn(Color, u8),
    /// The king of the player who has just moved could be captured.
    #[error("{}", tr!("the side not to move ({}) is in check", .0))]
    KingCapturable(Color),
    /// One move gives at most two checks.
    #[error("{}", tr!("the king is in check from {} pieces, and no move gives more than two checks", .0))]
    TooManyCheckers(u32),
}

/// Why a move cannot be played.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum IllegalMove {
    /// The origin is empty or holds an enemy piece.
    #[error("{}", tr!("{} is to move and has no piece on {}", .0, .1))]
    NoPiece(Color, Square),
    /// The piece to drop is not held.
    #[error("{}", tr!("{} has no {} in hand", .0, .1))]
    NotInHand(Color, Kind),
    /// A drop on a piece, or a move onto one's own.
    #[error("{}", tr!("{} is occupied", .0))]
    Occupied(Square),
    /// The piece does not move that way, or its way is blocked.
    #[error("{}", tr!("the {} cannot reach {}", .0, .1))]
    OutOfReach(Kind, Square),
    /// The piece has no promoted form, or stays outside the promotion zone.
    #[error("{}", tr!("the {} cannot promote on this move", .0))]
    CannotPromote(Kind),
    /// The piece would land where it could never move again.
    #[error("{}", tr!("dead piece: a {} on {} could never move", .0, .1))]
    DeadPiece(Kind, Square),
    /// The file already has an unpromoted pawn of this player.
    #[error("{}", tr!("double pawn: the file already has one"))]
    DoublePawn,
    /// A dropped pawn may not give mate.
    #[error("{}", tr!("pawn-drop mate is forbidden"))]
    PawnDropMate,
    /// The player's own king could be captured afterwards.
    #[error("{}", tr!("it leaves the king in check"))]
    KingInCheck,
}

impl Position {
    /// Finishes a position that a reader has filled, or says why it is impossible.
    pub(crate) fn validated(self) -> Result<Position, ImpossiblePosition> {
        self.finished(true)
    }

    /// Unless `strict`, lets double pawns and dead pieces pass.
    pub(super) fn finished(mut self, strict: bool) -> Result<Position, ImpossiblePosition> {
        let mut totals = [0; Kind::COUNT];
        let mut kings = [0; 2];
        let mut pawns = [[0; 9]; 2];
        for square in Square::all() {
            let Some(Piece { color, kind }) = self.piece_at(square) else { continue };
            totals[kind.unpromoted().index()] += 1;
            kings[color.index()] += u8::from(kind == Kind::King);
            pawns[color.index()][usize::from(square.file())] += u8::from(kind == Kind::Pawn);
            if strict && square.ranks_ahead(color) < kind.ranks_needed() {
                return Err(ImpossiblePosition::DeadPiece(kind, square));
            }
        }
        for kind in Kind::IN_HAND {
            if totals[kind.index()] + self.in_hand(Color::Black, kind) + self.in_hand(Color::White, kind)
                > kind.in_set()
            {
                return Err(ImpossiblePosition::TooMany(kind));
            }
        }
        for color in Color::ALL {
            if kings[color.index()] > 1 {
                return Err(ImpossiblePosition::TwoKings(color));
            }
            if let Some(file) = pawns[color.index()].iter().position(|&count| strict && count > 1) {
                return Err(ImpossiblePosition::DoublePawn(color, file as u8 + 1));
            }
        }
        if kings == [0, 0] {
            return Err(ImpossiblePosition::NoKing);
        }
        let waiting = !self.turn();
        if self.king(waiting).is_some_and(|king| self.attackers(!waiting, king, self.occupied()).any()) {
            return Err(ImpossiblePosition::KingCapturable(waiting));
        }
        self.find_checkers();
        match self.checkers().len() {
            0..=2 => Ok(self),
            checkers => Err(ImpossiblePosition::TooManyCheckers(checkers)),
        }
    }

    /// The position after a move, or why the move is illegal.
    pub fn play(&self, m: Move) -> Result<Position, IllegalMove> {
        self.check_move(m).map(|()| self.after(m))
    }

    pub(crate) fn check_move(&self, m: Move) -> Result<(), IllegalMove> {
        let us = self.turn();
        let to = m.to();
        let mut occupied = self.occupied();
        let mut king = self.king(us);
        match m.origin() {
            Origin::Hand(kind) if !self.hand(us).has(kind) => return Err(IllegalMove::NotInHand(us, kind)),
            Origin::Hand(_) if occupied.has(to) => return Err(IllegalMove::Occupied(to)),
            Origin::Hand(_) => {}
            Origin::Board(from) => {
                self.check_board_move(from, m)?;
                occupied ^= Bitboard::of(from);
                king = king.map(|king| if king == from { to } else { king });
            }
        }
        let landed = self.lander(m);
        if !playable_squares(us, landed).has(to) {
            return Err(IllegalMove::DeadPiece(landed, to));
        }
        let pawn_drop = matches!(m.origin(), Origin::Hand(Kind::Pawn));
        if pawn_drop && !(self.side(us) & self.group(Group::Pawns)).vacant_files().has(to) {
            return Err(IllegalMove::DoublePawn);
        }
        let destination = Bitboard::of(to);
        if king.is_some_and(|king| (self.attackers(!us, king, occupied | destination) & !destination).any()) {
            return Err(IllegalMove::KingInCheck);
        }
        if pawn_drop && self.pawn_drop_mates(to) {
            return Err(IllegalMove::PawnDropMate);
        }
        Ok(())
    }

    fn check_board_move(&self, from: Square, m: Move) -> Result<(), IllegalMove> {
        let us = self.turn();
        let to = m.to();
        let kind = self.kind_at(from).filter(|_| self.side(us).has(from)).ok_or(IllegalMove::NoPiece(us, from))?;
        if !attacks::of(us, kind, from, self.occupied()).has(to) {
            return Err(IllegalMove::OutOfReach(kind, to));
        }
        if self.side(us).has(to) {
            return Err(IllegalMove::Occupied(to));
        }
        let zone = Bitboard::zone(us);
        if m.promotes() && !(kind.promoted().is_some() && (zone.has(from) || zone.has(to))) {
            return Err(IllegalMove::CannotPromote(kind));
        }
        Ok(())
    }
}
