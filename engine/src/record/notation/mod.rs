//! Moves in Japanese, by the rules of the Japan Shogi Association.

mod glyphs;
mod relative;
mod written;

pub(super) use glyphs::{NUMERALS, eat_kind, mark, marked, may_go_on, numeral, symbol};
pub(super) use relative::{Relative, has_rival};
pub(super) use written::{Source, Written};

use super::text::tight;
use super::tree::{Played, Situation};
use crate::shogi::{Bitboard, IllegalMove, Move, Origin, Position, Square};

/// A move as newspapers and KI2 print it. `previous` is the move that led to the position, for 同.
///
/// ```
/// use yomiai_engine::record::japanese_move;
/// use yomiai_engine::shogi::Position;
///
/// assert_eq!(japanese_move(&Position::start(), "4i5h".parse()?, None)?, "▲５八金右");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn japanese_move(position: &Position, m: Move, previous: Option<Move>) -> Result<String, IllegalMove> {
    position.check_move(m)?;
    Ok(ki2(&Situation { last: previous.map(Move::to), ..Situation::new(*position) }, Played::legal(position, m)))
}

/// A line of moves with nothing between them (`▲７六歩△３四歩`), as far as it is legal.
pub fn japanese_line(position: &Position, moves: &[Move], previous: Option<Move>) -> String {
    let mut position = *position;
    let mut previous = previous;
    let next = |&m: &Move| {
        let text = japanese_move(&position, m, previous.replace(m)).ok()?;
        position.apply(m);
        Some(text)
    };
    moves.iter().map_while(next).collect()
}

pub(super) fn ki2(before: &Situation, played: Played) -> String {
    let relative = Relative::of(&before.position, played);
    let mut text = format!("{}{}", mark(played.color), destination_and_piece(before, played));
    text.extend(relative.japanese());
    match played.m.origin() {
        Origin::Hand(_) if !played.legal || has_rival(&before.position, played) => text.push('打'),
        Origin::Hand(_) => {}
        Origin::Board(from) => {
            text.push_str(promotion(played).map_or("", |promotes| if promotes { "成" } else { "不成" }));
            // An illegal move may be beyond the notation, which then takes KIF's origin.
            let understood = || Written::eat(&mut tight(&text).as_str())?.resolve(before).ok();
            if !played.legal && understood() != Some((played.kind, played.m)) {
                text.push_str(&origin(from));
            }
        }
    }
    text
}

/// KIF gives the origin in place of 右, 左 and the like, and never says 不成.
pub(super) fn kif(before: &Situation, played: Played) -> String {
    let mut text = String::from_iter((played.color != before.turn).then(|| mark(played.color)));
    text.push_str(&destination_and_piece(before, played));
    text.extend(played.m.promotes().then_some('成'));
    match played.m.origin() {
        Origin::Hand(_) => text + "打",
        Origin::Board(from) => text + &origin(from),
    }
}

/// Whether the piece promotes, if it could.
pub(super) fn promotion(Played { color, kind, m, .. }: Played) -> Option<bool> {
    let Origin::Board(from) = m.origin() else { return None };
    let zone = Bitboard::zone(color);
    (m.promotes() || kind.promoted().is_some() && (zone.has(from) || zone.has(m.to()))).then_some(m.promotes())
}

fn destination_and_piece(before: &Situation, Played { kind, m, .. }: Played) -> String {
    let destination = if before.last == Some(m.to()) { "同\u{3000}".to_owned() } else { glyphs::square_name(m.to()) };
    destination + glyphs::name(kind)
}

fn origin(from: Square) -> String {
    format!("({}{})", from.file() + 1, from.rank() + 1)
}
