//! 右, 左, 直, 上, 寄 and 引: which of several like pieces moves.

use std::cmp::Ordering;

use crate::record::tree::Played;
use crate::shogi::{Color, Kind, Origin, Piece, Position, Square, attacks};

/// Where the piece stood, as its owner sees the board.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Left,
    /// Right behind its destination.
    Straight,
    Right,
}

/// The characters in Japanese, the usual one first, and the letter in JKF.
const SIDES: [(Side, &str, char); 3] = [(Side::Left, "左", 'L'), (Side::Straight, "直", 'C'), (Side::Right, "右", 'R')];
const MOTIONS: [(Ordering, &str, char); 3] =
    [(Ordering::Greater, "上行入", 'U'), (Ordering::Equal, "寄", 'M'), (Ordering::Less, "引下", 'D')];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Relative {
    side: Option<Side>,
    /// Greater is forward.
    motion: Option<Ordering>,
}

/// A piece that attacks the destination.
#[derive(Clone, Copy)]
struct Candidate {
    from: Square,
    /// By how many files it stands to the right of the destination.
    offset: i16,
    motion: Ordering,
}

/// Pinned pieces count too, as they do for Kifu for Windows and ShogiHome.
fn candidates(position: &Position, piece: Piece, to: Square) -> Vec<Candidate> {
    let Piece { color, kind } = piece;
    let right = if color == Color::Black { -1 } else { 1 };
    let sources = attacks::of(!color, kind, to, position.occupied()) & position.side(color);
    let candidate = |from: Square| Candidate {
        from,
        offset: right * (i16::from(from.file()) - i16::from(to.file())),
        motion: from.ranks_ahead(color).cmp(&to.ranks_ahead(color)),
    };
    sources.into_iter().filter(|&from| position.kind_at(from) == Some(kind)).map(candidate).collect()
}

/// Whether a piece on the board could go where one is dropped, so that the drop must say 打.
pub fn has_rival(position: &Position, Played { color, kind, m, .. }: Played) -> bool {
    !candidates(position, Piece { color, kind }, m.to()).is_empty()
}

/// These are 左 or 右 of each other, not of the destination, and never 直.
fn ranges(kind: Kind) -> bool {
    matches!(kind, Kind::Bishop | Kind::Rook | Kind::Horse | Kind::Dragon)
}

impl Relative {
    /// The least that tells a move from the others: the motion, else the side, else both.
    pub fn of(position: &Position, Played { color, kind, m, .. }: Played) -> Relative {
        let Origin::Board(from) = m.origin() else { return Relative::default() };
        let (ours, others): (Vec<_>, Vec<_>) =
            candidates(position, Piece { color, kind }, m.to()).into_iter().partition(|piece| piece.from == from);
        let (Some(ours), Some(other)) = (ours.first(), others.first()) else { return Relative::default() };
        if others.iter().all(|other| other.motion != ours.motion) {
            return Relative { side: None, motion: Some(ours.motion) };
        }
        let side = match ours.offset.cmp(&if ranges(kind) { other.offset } else { 0 }) {
            Ordering::Less => Side::Left,
            Ordering::Equal => Side::Straight,
            Ordering::Greater => Side::Right,
        };
        let shared = side != Side::Straight && others.iter().any(|other| other.offset == ours.offset);
        Relative { side: Some(side), motion: shared.then_some(ours.motion) }
    }

    /// Where the pieces stand that fit the description, which may say more than it needs to.
    pub fn select(self, position: &Position, piece: Piece, to: Square) -> Vec<Square> {
        let mut found = candidates(position, piece, to);
        found.retain(|candidate| self.motion.is_none_or(|motion| motion == candidate.motion));
        match self.side {
            None => {}
            Some(Side::Straight) => found.retain(|candidate| candidate.offset == 0 && candidate.motion.is_gt()),
            Some(side) => {
                let outward = |candidate: &Candidate| candidate.offset * if side == Side::Right { 1 } else { -1 };
                let most = found.iter().map(outward).max().filter(|&most| most >= 0 || ranges(piece.kind));
                found.retain(|candidate| Some(outward(candidate)) == most);
            }
        }
        found.iter().map(|candidate| candidate.from).collect()
    }

    /// This with one more Japanese character or JKF letter taken into account.
    pub fn and(self, c: char) -> Option<Relative> {
        fn meaning<T: Copy>(table: &[(T, &str, char)], c: char) -> Option<T> {
            table.iter().find(|(_, kanji, letter)| kanji.contains(c) || *letter == c).map(|row| row.0)
        }
        match (meaning(&SIDES, c), meaning(&MOTIONS, c)) {
            (side @ Some(_), _) if self.side.is_none() => Some(Relative { side, ..self }),
            (_, motion @ Some(_)) if self.motion.is_none() => Some(Relative { motion, ..self }),
            _ => None,
        }
    }

    pub fn japanese(self) -> impl Iterator<Item = char> {
        self.spellings().filter_map(|(kanji, _)| kanji.chars().next())
    }

    pub fn letters(self) -> impl Iterator<Item = char> {
        self.spellings().map(|(_, letter)| letter)
    }

    fn spellings(self) -> impl Iterator<Item = (&'static str, char)> {
        let side = SIDES.iter().find(|row| Some(row.0) == self.side).map(|row| (row.1, row.2));
        side.into_iter().chain(MOTIONS.iter().find(|row| Some(row.0) == self.motion).map(|row| (row.1, row.2)))
    }
}
