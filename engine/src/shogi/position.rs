//! A position, and playing a move in it.

use super::hand::Hand;
use super::moves::Origin;
use super::{Bitboard, Color, Kind, Move, Piece, Square, attacks, zobrist};

/// Pieces grouped by how they move. Horses and dragons are in two groups.
#[derive(Clone, Copy)]
pub(crate) enum Group {
    Pawns,
    Lances,
    Knights,
    Silvers,
    Bishops,
    Rooks,
    Golds,
    /// Kings, horses and dragons: all that step in every direction.
    Steppers,
}

/// The board, the hands and the side to move. Either king may be missing, as in a mate problem, but not both.
///
/// ```
/// use yomiai_engine::shogi::Position;
///
/// let position = Position::start().play("7g7f".parse()?)?;
/// assert_eq!(position.legal_moves().len(), 30);
/// assert_eq!(position.to_string(), "lnsgkgsnl/1r5b1/ppppppppp/9/9/2P6/PP1PPPPPP/1B5R1/LNSGKGSNL w - 2");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Position {
    colors: [Bitboard; 2],
    groups: [Bitboard; 8],
    checkers: Bitboard,
    hands: [Hand; 2],
    /// Covers the board and the side to move.
    board_key: u64,
    hand_key: u64,
    /// By a move's origin: what stands on each square, and then each kind that can be dropped.
    kinds: [Option<Kind>; Move::ORIGINS],
    kings: [Option<Square>; 2],
    turn: Color,
    move_number: u32,
    /// Black's lead.
    material: i32,
}

/// What a piece adds to Black's lead. A king adds nothing, since one may be missing.
#[inline(always)]
fn worth(piece: Piece) -> i32 {
    const WORTHS: [i16; Piece::COUNT] = {
        let mut worths = [0; _];
        let mut index = 0;
        while index < Kind::COUNT {
            let value = if index == Kind::King.index() { 0 } else { Kind::ALL[index].value() as i16 };
            worths[index] = value;
            worths[Kind::COUNT + index] = -value;
            index += 1;
        }
        worths
    };
    WORTHS[piece.index()].into()
}

impl Position {
    /// An empty board, for a reader to fill and then [validate](Position::validated).
    pub(super) fn empty(turn: Color, move_number: u32) -> Position {
        Position {
            colors: Default::default(),
            groups: Default::default(),
            checkers: Bitboard::EMPTY,
            hands: Default::default(),
            board_key: if turn == Color::White { zobrist::WHITE_TO_MOVE } else { 0 },
            hand_key: 0,
            kinds: std::array::from_fn(|origin| Some(Kind::IN_HAND[origin.checked_sub(Square::COUNT)?])),
            kings: [None; 2],
            turn,
            move_number,
            material: 0,
        }
    }

    /// The side to move.
    pub fn turn(&self) -> Color {
        self.turn
    }

    /// The number of the next move, as SFEN counts: 1 at the start of a game.
    pub fn move_number(&self) -> u32 {
        self.move_number
    }

    /// The piece on a square.
    pub fn piece_at(&self, square: Square) -> Option<Piece> {
        let color = if self.side(Color::White).has(square) { Color::White } else { Color::Black };
        self.kind_at(square).map(|kind| Piece::new(color, kind))
    }

    /// How many pieces of a kind a player holds.
    pub fn in_hand(&self, color: Color, kind: Kind) -> u8 {
        if kind == kind.unpromoted() { self.hand(color).count(kind) } else { 0 }
    }

    /// Whether the side to move is in check.
    pub fn in_check(&self) -> bool {
        self.checkers.any()
    }

    /// The side to move's lead in material.
    pub(crate) fn material(&self) -> i32 {
        if self.turn == Color::Black { self.material } else { -self.material }
    }

    pub(crate) fn key(&self) -> u64 {
        self.board_key.wrapping_add(self.hand_key)
    }

    pub(crate) fn board_key(&self) -> u64 {
        self.board_key
    }

    /// The [`board_key`](Position::board_key) after a legal move, for less than playing it.
    #[inline(always)]
    pub(crate) fn board_key_after(&self, m: Move) -> u64 {
        let key = |color, kind, square| zobrist::on_board(Piece::new(color, kind), square);
        let lifted = match m.origin() {
            Origin::Hand(_) => 0,
            Origin::Board(from) => {
                key(self.turn, self.mover(m), from)
                    ^ self.kind_at(m.to()).map_or(0, |kind| key(!self.turn, kind, m.to()))
            }
        };
        self.board_key ^ zobrist::WHITE_TO_MOVE ^ lifted ^ key(self.turn, self.lander(m), m.to())
    }

    /// The [`key`](Position::key) after a legal move, for less than playing it.
    #[inline(always)]
    pub(crate) fn key_after(&self, m: Move) -> u64 {
        let held = |kind: Kind| zobrist::in_hand(self.turn, kind.unpromoted());
        let gained = match m.origin() {
            Origin::Hand(kind) => held(kind).wrapping_neg(),
            Origin::Board(_) => self.kind_at(m.to()).map_or(0, held),
        };
        self.board_key_after(m).wrapping_add(self.hand_key).wrapping_add(gained)
    }

    pub(crate) fn hand(&self, color: Color) -> Hand {
        self.hands[color.index()]
    }

    pub(crate) fn king(&self, color: Color) -> Option<Square> {
        self.kings[color.index()]
    }

    pub(crate) fn kind_at(&self, square: Square) -> Option<Kind> {
        self.kinds[square.index()]
    }

    pub(crate) fn side(&self, color: Color) -> Bitboard {
        self.colors[color.index()]
    }

    pub(crate) fn group(&self, group: Group) -> Bitboard {
        self.groups[group as usize]
    }

    pub(crate) fn occupied(&self) -> Bitboard {
        self.colors[0] | self.colors[1]
    }

    pub(crate) fn checkers(&self) -> Bitboard {
        self.checkers
    }

    /// The squares whose contents differ between two positions.
    #[inline(always)]
    pub(crate) fn differences(&self, other: &Position) -> Bitboard {
        let pairs = self.groups.iter().zip(&other.groups).chain([(&self.colors[0], &other.colors[0])]);
        let mut changed = pairs.fold(Bitboard::EMPTY, |changed, (&ours, &theirs)| changed | ours ^ theirs);
        // Five kinds share this group.
        for square in self.group(Group::Golds) {
            if self.kind_at(square) != other.kind_at(square) {
                changed |= Bitboard::of(square);
            }
        }
        changed
    }

    /// What a legal move moves, before any promotion.
    pub(crate) fn mover(&self, m: Move) -> Kind {
        self.kinds[m.origin_index()].unwrap_or(Kind::Pawn)
    }

    /// What a legal move leaves on its destination.
    pub(crate) fn lander(&self, m: Move) -> Kind {
        self.mover(m).promoted_if(m.promotes())
    }

    /// The pieces of `color` that attack a square, if the board held only `occupied`.
    #[inline(always)]
    pub(crate) fn attackers(&self, color: Color, square: Square, occupied: Bitboard) -> Bitboard {
        let stepping = |kind, group| attacks::reach(!color, kind, square) & self.group(group);
        let along_lines = self.group(Group::Rooks) | stepping(Kind::Lance, Group::Lances);
        let all = stepping(Kind::Pawn, Group::Pawns)
            | stepping(Kind::Knight, Group::Knights)
            | stepping(Kind::Silver, Group::Silvers)
            | stepping(Kind::Gold, Group::Golds)
            | stepping(Kind::King, Group::Steppers)
            | attacks::bishop(square, occupied) & self.group(Group::Bishops)
            | attacks::rook(square, occupied) & along_lines;
        all & self.side(color)
    }

    /// The sliders of `color` that would attack a square if nothing stood between.
    #[inline(always)]
    pub(crate) fn snipers(&self, color: Color, square: Square) -> Bitboard {
        let aimed = |kind, group| attacks::reach(!color, kind, square) & self.group(group);
        (aimed(Kind::Lance, Group::Lances) | aimed(Kind::Bishop, Group::Bishops) | aimed(Kind::Rook, Group::Rooks))
            & self.side(color)
    }

    /// The pieces of either side that alone stand between the king of `color` and an enemy slider.
    #[inline(always)]
    pub(crate) fn king_blockers(&self, color: Color) -> Bitboard {
        let mut king_blockers = Bitboard::EMPTY;
        if let Some(king) = self.king(color) {
            for sniper in self.snipers(!color, king) {
                let in_between = attacks::between(king, sniper) & self.occupied();
                if !in_between.several() {
                    king_blockers |= in_between;
                }
            }
        }
        king_blockers
    }

    #[inline(always)]
    fn toggle(&mut self, piece: Piece, square: Square) {
        const GROUPS: [usize; Kind::COUNT] = [0, 1, 2, 3, 4, 5, 6, 7, 6, 6, 6, 6, 4, 5];
        let bit = Bitboard::of(square);
        self.colors[piece.color.index()] ^= bit;
        self.groups[GROUPS[piece.kind.index()] & 7] ^= bit;
        if matches!(piece.kind, Kind::Horse | Kind::Dragon) {
            self.groups[Group::Steppers as usize] ^= bit;
        }
        self.board_key ^= zobrist::on_board(piece, square);
    }

    #[inline(always)]
    pub(super) fn put(&mut self, piece: Piece, square: Square) {
        self.toggle(piece, square);
        self.material += worth(piece);
        self.kinds[square.index()] = Some(piece.kind);
        if piece.kind == Kind::King {
            self.kings[piece.color.index()] = Some(square);
        }
    }

    #[inline(always)]
    pub(super) fn give(&mut self, color: Color, kind: Kind) {
        self.hands[color.index()].add(kind);
        self.material += worth(Piece::new(color, kind));
        self.hand_key = self.hand_key.wrapping_add(zobrist::in_hand(color, kind));
    }

    #[inline(always)]
    fn lift(&mut self, piece: Piece, square: Square) {
        self.toggle(piece, square);
        self.material -= worth(piece);
    }

    #[inline(always)]
    fn take(&mut self, color: Color, kind: Kind) {
        self.hands[color.index()].remove(kind);
        self.hand_key = self.hand_key.wrapping_sub(zobrist::in_hand(color, kind));
        self.material -= worth(Piece::new(color, kind));
    }

    /// Moves a piece that `color` holds into the other hand.
    pub(crate) fn hand_over(&mut self, color: Color, kind: Kind) {
        self.take(color, kind);
        self.give(!color, kind);
    }

    pub(super) fn find_checkers(&mut self) {
        self.checkers =
            self.king(self.turn).map_or(Bitboard::EMPTY, |king| self.attackers(!self.turn, king, self.occupied()));
    }

    /// Plays a move that is known to be legal.
    #[inline(always)]
    pub(crate) fn apply(&mut self, m: Move) {
        let us = self.turn;
        let to = m.to();
        let landed = self.lander(m);
        let mut vacated = None;
        match m.origin() {
            Origin::Hand(kind) => self.take(us, kind),
            Origin::Board(from) => {
                self.lift(Piece::new(us, self.mover(m)), from);
                self.kinds[from.index()] = None;
                vacated = Some(from);
                if let Some(captured) = self.kind_at(to) {
                    self.lift(Piece::new(!us, captured), to);
                    self.give(us, captured.unpromoted());
                }
            }
        }
        self.put(Piece::new(us, landed), to);
        self.pass();

        // Most moves are nowhere near a line to the king, and skip the search for checkers.
        self.checkers = Bitboard::EMPTY;
        if let Some(king) = self.king(!us) {
            let may_uncover = vacated.is_some_and(|from| (attacks::ray(king, from) & self.snipers(us, king)).any());
            if may_uncover || attacks::reach(us, landed, to).has(king) {
                self.find_checkers();
            }
        }
    }

    /// The position after a move that is known to be legal.
    #[inline(always)]
    pub(crate) fn after(&self, m: Move) -> Position {
        let mut next = *self;
        next.apply(m);
        next
    }

    /// The same position with left and right exchanged.
    pub(crate) fn mirrored(&self) -> Position {
        let mut mirrored =
            Position { hands: self.hands, hand_key: self.hand_key, ..Position::empty(self.turn, self.move_number) };
        for color in Color::ALL {
            for square in self.side(color) {
                let (Some(kind), Some(image)) = (self.kind_at(square), Square::new(8 - square.file(), square.rank()))
                else {
                    continue;
                };
                mirrored.put(Piece::new(color, kind), image);
            }
        }
        mirrored.material = self.material;
        mirrored.find_checkers();
        mirrored
    }

    /// Hands the turn over. The side to move must not be in check.
    #[inline(always)]
    pub(crate) fn pass(&mut self) {
        self.turn = !self.turn;
        self.board_key ^= zobrist::WHITE_TO_MOVE;
        self.move_number = self.move_number.saturating_add(1);
    }
}
