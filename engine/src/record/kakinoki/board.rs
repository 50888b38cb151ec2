//! The board diagram and the hands.

use crate::record::diagram::{self, Diagram, HAND_ORDER};
use crate::record::error::Cause;
use crate::record::notation::{NUMERALS, eat_kind, numeral, symbol};
use crate::record::text::{eat, eat_char, put};
use crate::shogi::{Color, Piece, Position};

const FRAME: &str = "+---------------------------+";
const EMPTY_SQUARES: [char; 5] = ['・', '･', '·', '.', '□'];

/// The squares of a half-width line without spaces, if it is meant as a rank. Other tables have bars too, and a web
/// page may have lost those of a diagram.
pub(super) fn rank_in(line: &str) -> Option<&str> {
    let count_squares = |text: &mut &str| std::iter::from_fn(|| eat_square(text)).take(9).count();
    if let Some(squares) = line.strip_prefix('|') {
        return (count_squares(&mut &*squares) > 2 || squares.matches('・').count() > 2).then_some(squares);
    }
    let mut rest = line;
    let is_rank = count_squares(&mut rest) == 9 && rest.trim_start_matches('|').starts_with(NUMERALS);
    is_rank.then_some(line).filter(|_| rest.chars().count() <= 2)
}

fn eat_square(text: &mut &str) -> Option<Option<Piece>> {
    let is_white = eat_char(text, |c| "vV^+".contains(c).then_some(c.is_alphabetic())).unwrap_or(false);
    if eat_char(text, |c| EMPTY_SQUARES.contains(&c).then_some(())).is_some() {
        return Some(None);
    }
    Some(Some(Piece { color: if is_white { Color::White } else { Color::Black }, kind: eat_kind(text)? }))
}

/// Reads the squares of a rank, counted from 0.
pub(super) fn read_rank(diagram: &mut Diagram, rank: u8, text: &str) -> Result<(), Cause> {
    let broken = || Cause::expected("a rank of nine squares", text);
    let mut rest = text;
    for square in diagram::rank(rank) {
        *diagram.square(square) = eat_square(&mut rest).ok_or_else(broken)?;
    }
    let has_bar = eat(&mut rest, "|");
    let label = eat_char(&mut rest, numeral);
    // A hand or the side to move that is drawn beside the board would be lost.
    let has_more =
        rest.contains(['駒', '番']) || rest.char_indices().any(|(at, _)| eat_kind(&mut &rest[at..]).is_some());
    if has_more || !has_bar && !rest.is_empty() {
        Err(broken())
    } else if label.is_some_and(|label| label != rank + 1) {
        Err(Cause::expected("the ranks in order, from 一 to 九", text))
    } else {
        Ok(())
    }
}

pub(super) fn write(out: &mut String, position: &Position, sides: [&str; 2]) {
    put!(out, "{}の持駒：{}", sides[1], hand(position, Color::White));
    put!(out, "  ９ ８ ７ ６ ５ ４ ３ ２ １\n{FRAME}");
    for (rank, label) in (0..).zip(NUMERALS) {
        let cell = |square| match position.piece_at(square) {
            Some(Piece { color, kind }) => [[' ', 'v'][color.index()], symbol(kind)],
            None => [' ', '・'],
        };
        put!(out, "|{}|{label}", diagram::rank(rank).flat_map(cell).collect::<String>());
    }
    put!(out, "{FRAME}\n{}の持駒：{}", sides[0], hand(position, Color::Black));
    if position.move_number() > 1 {
        put!(out, "手数＝{}", position.move_number() - 1);
    }
    put!(out, "{}番", sides[position.turn().index()]);
}

fn hand(position: &Position, color: Color) -> String {
    let mut text = String::new();
    for kind in HAND_ORDER {
        let count = usize::from(position.in_hand(color, kind));
        if count > 0 {
            text.push(symbol(kind));
            text.extend((count >= 10).then_some('十'));
            text.extend((count > 1 && count != 10).then(|| NUMERALS[count % 10 - 1]));
            text.push('\u{3000}');
        }
    }
    if text.is_empty() { "なし".to_owned() } else { text }
}
