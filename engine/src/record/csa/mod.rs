//! The format of the Computer Shogi Association, from version 1 to 3.0.

mod read;
mod setup;
mod statement;
mod write;

pub(super) use read::{is_header, is_play, mentions_play, read};
pub(super) use write::write;

use crate::shogi::{Color, IllegalMove, Kind, Move, Origin, Position, Square};

/// In the order of [`Kind::ALL`]. JKF uses them too.
const PIECES: [&str; Kind::COUNT] =
    ["FU", "KY", "KE", "GI", "KA", "HI", "KI", "OU", "TO", "NY", "NK", "NG", "UM", "RY"];

/// The headers of the specification, and their names in KIF.
const HEADERS: [(&str, &str); 12] = [
    ("EVENT", "棋戦"),
    ("SITE", "場所"),
    ("START_TIME", "開始日時"),
    ("END_TIME", "終了日時"),
    ("TIME_LIMIT", "持ち時間"),
    ("OPENING", "戦型"),
    ("TIME", "持ち時間"),
    ("TIME+", "先手持ち時間"),
    ("TIME-", "後手持ち時間"),
    ("MAX_MOVES", "最大手数"),
    ("JISHOGI", "持将棋"),
    ("NOTE", "備考"),
];

/// So many of the headers were there before version 3.0.
const OLD_HEADERS: usize = 6;

/// A legal move as CSA writes it, such as `+7776FU`.
pub fn csa_move(position: &Position, m: Move) -> Result<String, IllegalMove> {
    position.play(m)?;
    let digits = |square: Square| format!("{}{}", square.file() + 1, square.rank() + 1);
    let from = if let Origin::Board(from) = m.origin() { digits(from) } else { "00".into() };
    Ok(format!("{}{from}{}{}", sign(position.turn()), digits(m.to()), code(position.lander(m))))
}

pub(super) fn code(kind: Kind) -> &'static str {
    PIECES[kind.index()]
}

pub(super) fn kind(name: &str) -> Option<Kind> {
    Kind::ALL.into_iter().find(|&kind| code(kind) == name)
}

fn sign(color: Color) -> char {
    ['+', '-'][color.index()]
}

fn signed(c: char) -> Option<Color> {
    Color::ALL.into_iter().find(|&color| sign(color) == c)
}

/// Takes two digits off `text`: a square, or `00` for the hand.
fn eat_place(text: &mut &str) -> Option<Option<Square>> {
    let (digits, rest) = text.split_at_checked(2)?;
    let place = match *digits.as_bytes() {
        [b'0', b'0'] => None,
        [file, rank] => Some(Square::new(file.wrapping_sub(b'1'), rank.wrapping_sub(b'1'))?),
        _ => return None,
    };
    *text = rest;
    Some(place)
}

fn eat_kind(text: &mut &str) -> Option<Kind> {
    let (name, rest) = text.split_at_checked(2)?;
    let kind = kind(name)?;
    *text = rest;
    Some(kind)
}
