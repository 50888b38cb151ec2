//! Writing CSA: version 2.2, which more programs read, unless a game needs 3.0.

use super::{HEADERS, OLD_HEADERS, code, sign};
use crate::record::diagram::{self, HAND_ORDER};
use crate::record::headers::PLAYERS;
use crate::record::text::put;
use crate::record::tree::{Action, Note, Played, Step};
use crate::record::{Reason, Record};
use crate::shogi::{Color, Origin, Piece, Position, Square};

pub fn write(records: &[Record]) -> String {
    let text = records.iter().map(game).collect::<Vec<_>>().join("/\n");
    // Without this line, the specification makes it Shift_JIS.
    if text.is_ascii() { text } else { format!("'CSA encoding=UTF-8\n{text}") }
}

fn game(record: &Record) -> String {
    let mut out = String::new();
    let mut needs_v3 = headers(&mut out, record);
    position(&mut out, &record.start);
    for Step { node, before, .. } in record.steps().take_while(|step| !step.branches) {
        match node.action {
            Action::Start => {}
            Action::Move(Played { color, kind, m, .. }) => {
                let from = if let Origin::Board(from) = m.origin() { place(from) } else { "00".to_owned() };
                let landed = kind.promoted().filter(|_| m.promotes()).unwrap_or(kind);
                put!(out, "{}{from}{}{}", sign(color), place(m.to()), code(landed));
            }
            Action::End(outcome) => {
                needs_v3 |= outcome.reason == Reason::MoveLimit;
                put!(out, "%{}", outcome.code(before.turn));
            }
        }
        if let Some(time) = node.time {
            needs_v3 |= time.subsec_millis() != 0;
            put!(out, "T{}", time.as_millis() as f64 / 1000.0);
        }
        for comment in node.notes.iter().filter_map(Note::comment) {
            put!(out, "'*{}", one_statement(comment));
        }
    }
    format!("V{}\n{out}", if needs_v3 { "3.0" } else { "2.2" })
}

/// Returns whether any header is new in version 3.0.
fn headers(out: &mut String, record: &Record) -> bool {
    let mut needs_v3 = false;
    let (players, others): (Vec<_>, Vec<_>) = record.headers().partition(|(name, _)| PLAYERS.contains(name));
    for color in Color::ALL {
        for (_, value) in players.iter().filter(|(name, _)| *name == PLAYERS[color.index()]) {
            put!(out, "N{}{}", sign(color), one_statement(value));
        }
    }
    for (name, value) in others {
        match HEADERS.iter().position(|&(key, known)| known == name && fits(key, value)) {
            Some(index) => {
                needs_v3 |= index >= OLD_HEADERS;
                put!(out, "${}:{}", HEADERS[index].0, one_statement(value));
            }
            None => put!(out, "'${}", one_statement(&format!("{name}:{value}"))),
        }
    }
    needs_v3
}

/// Whether a value has the form that the specification demands under a key. KIF's are free text.
fn fits(key: &str, value: &str) -> bool {
    let shape: String = value.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    match key {
        "START_TIME" | "END_TIME" => shape == "0000/00/00" || shape == "0000/00/00 00:00:00",
        "TIME_LIMIT" => shape.trim_end_matches('0') == "00:00+" && shape.ends_with('0'),
        "TIME" | "TIME+" | "TIME-" => shape.replace(['0', '.'], "") == "++",
        "MAX_MOVES" | "JISHOGI" => shape.bytes().all(|byte| byte == b'0'),
        _ => true,
    }
}

/// Some readers part statements at every comma, so one before anything like a statement is made full-width.
fn one_statement(text: &str) -> String {
    let dangerous = |rest: &str| match rest.trim_start().as_bytes() {
        [b'+' | b'-' | b'%' | b'$' | b'/', ..] | [b'P', b'I', ..] => true,
        [b'N' | b'P' | b'T' | b'V', next, ..] => next.is_ascii_digit() || matches!(next, b'+' | b'-'),
        _ => false,
    };
    text.char_indices().map(|(at, c)| if c == ',' && dangerous(&text[at + 1..]) { '，' } else { c }).collect()
}

fn position(out: &mut String, position: &Position) {
    if *position == diagram::even() {
        put!(out, "PI");
    } else {
        for rank in 0..9 {
            let cell = |square| match position.piece_at(square) {
                Some(Piece { color, kind }) => format!("{}{}", sign(color), code(kind)),
                None => " * ".to_owned(),
            };
            put!(out, "P{}{}", rank + 1, diagram::rank(rank).map(cell).collect::<String>());
        }
        for color in Color::ALL {
            let held = HAND_ORDER.map(|kind| format!("00{}", code(kind)).repeat(position.in_hand(color, kind).into()));
            if held.iter().any(|pieces| !pieces.is_empty()) {
                put!(out, "P{}{}", sign(color), held.concat());
            }
        }
    }
    put!(out, "{}", sign(position.turn()));
}

fn place(square: Square) -> String {
    format!("{}{}", square.file() + 1, square.rank() + 1)
}
