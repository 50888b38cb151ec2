//! The characters for pieces, squares and players.

use crate::record::text::{eat, eat_char};
use crate::shogi::{Color, Kind, Square};

pub const NUMERALS: [char; 9] = ['一', '二', '三', '四', '五', '六', '七', '八', '九'];
const FILES: [char; 9] = ['１', '２', '３', '４', '５', '６', '７', '８', '９'];

/// In the order of [`Kind::ALL`].
const NAMES: [&str; Kind::COUNT] =
    ["歩", "香", "桂", "銀", "角", "飛", "金", "玉", "と", "成香", "成桂", "成銀", "馬", "龍"];
const SYMBOLS: [char; Kind::COUNT] =
    ['歩', '香', '桂', '銀', '角', '飛', '金', '玉', 'と', '杏', '圭', '全', '馬', '龍'];

/// A piece in a move.
pub fn name(kind: Kind) -> &'static str {
    NAMES[kind.index()]
}

/// A piece in a diagram, where it has room for one character.
pub fn symbol(kind: Kind) -> char {
    SYMBOLS[kind.index()]
}

fn kind_of(c: char) -> Option<Kind> {
    match c {
        '王' => Some(Kind::King),
        '竜' => Some(Kind::Dragon),
        '步' => Some(Kind::Pawn),
        '个' => Some(Kind::Tokin),
        _ => Kind::ALL.into_iter().find(|&kind| symbol(kind) == c),
    }
}

/// Takes a piece in any of its spellings off the front of `text`.
pub fn eat_kind(text: &mut &str) -> Option<Kind> {
    let mut rest = *text;
    let promoted = eat(&mut rest, "成");
    let kind = eat_char(&mut rest, kind_of)?;
    let kind = if promoted { kind.promoted()? } else { kind };
    *text = rest;
    Some(kind)
}

/// The value of a kanji numeral or half-width digit, from 1 to 9.
pub fn numeral(c: char) -> Option<u8> {
    (1..).zip(NUMERALS).find(|&(value, kanji)| c == kanji || c == char::from(b'0' + value)).map(|(value, _)| value)
}

pub fn square_name(square: Square) -> String {
    String::from_iter([FILES[usize::from(square.file())], NUMERALS[usize::from(square.rank())]])
}

pub fn mark(color: Color) -> char {
    ['▲', '△'][color.index()]
}

/// The player whose mark this is.
pub fn marked(c: char) -> Option<Color> {
    match c {
        '▲' | '▼' | '☗' | '⛊' => Some(Color::Black),
        '△' | '▽' | '☖' | '⛉' => Some(Color::White),
        _ => None,
    }
}

/// Whether a move that ends in this character could become another move by going on.
pub fn may_go_on(c: char) -> bool {
    kind_of(c).is_some() || "右左直上引寄行入下".contains(c)
}
