//! The board diagram and the hands.

use crate::record::diagram::{self, Diagram, HAND_ORDER};
use crate::record::error::Cause;
use crate::record::notation::{NUMERALS, eat_kind, numeral, symbol};
use crate::record::text::{eat, eat_char, eat_number, put};
use crate::shogi::{Color, Piece, Position};

const FRAME: &str = "+---------------------------+";

/// Reads what follows the first `|` of a rank, counted from 0.
pub(super) fn read_rank(diagram: &mut Diagram, rank: u8, text: &str) -> Result<(), Cause> {
    let broken = || Cause::expected("a rank of nine squares", text);
    let rest = &mut &*text;
    for square in diagram::rank(rank) {
        let white = eat_char(rest, |c| "vV^+".contains(c).then_some(c.is_alphabetic())).unwrap_or(false);
        if eat_char(rest, |c| "・･·.□".contains(c).then_some(())).is_none() {
            let kind = eat_kind(rest).ok_or_else(broken)?;
            *diagram.square(square) = Some(Piece { color: if white { Color::White } else { Color::Black }, kind });
        }
    }
    if !eat(rest, "|") && !rest.is_empty() {
        return Err(broken());
    }
    match eat_char(rest, numeral) {
        Some(label) if label != rank + 1 => Err(Cause::expected("the ranks in order, from 一 to 九", text)),
        _ => Ok(()),
    }
}

/// Reads `飛二金歩十八`, `なし`, or `残り全部` in any of its wordings.
pub(super) fn read_hand(diagram: &mut Diagram, color: Color, text: &str) -> Result<(), Cause> {
    let rest = &mut &*text;
    while !["", "なし", "ナシ", "無し", "無", "-"].contains(rest) {
        if ["残", "のこり", "全部", "全て", "すべて"].iter().any(|word| rest.starts_with(word)) {
            diagram.rest = Some(color);
            break;
        } else if eat_char(rest, |c| ",、・".contains(c).then_some(())).is_none() {
            let kind = eat_kind(rest).ok_or_else(|| Cause::expected("pieces in hand", text))?;
            let count = eat_number(rest).unwrap_or_else(|| {
                let tens = if eat(rest, "十") { 10 } else { 0 };
                (tens + eat_char(rest, numeral).map_or(0, u32::from)).max(1)
            });
            eat(rest, "枚");
            diagram.give(color, kind, count)?;
        }
    }
    Ok(())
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
