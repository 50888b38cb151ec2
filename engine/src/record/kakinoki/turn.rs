//! The ways to say whose turn it is. Texts are half-width and without spaces.

use crate::record::headers::eat_side;
use crate::record::notation::Written;
use crate::record::text::{self, eat, eat_any};
use crate::shogi::Color;

const TURN_WORDS: [&str; 8] = ["手番", "番", "から指す", "から始め", "tomove", "toplay", "sturn", "'sturn"];
const FILLERS: [&str; 6] = ["次", "の", "は", "側", "です", "から"];
/// Problems in which the defender moves first.
const DEFENDER_FIRST: [&str; 5] = ["受先", "受け先", "受方先", "玉方先", "逃先"];
/// What may stand before `図は`.
const DIAGRAM_NAMES: [&str; 6] = ["第", "問題", "途中", "上", "下", "局面"];

/// Whether a header of this name gives the side to move.
pub(super) fn is_header(name: &str) -> bool {
    ["手番", "次の手番", "tomove", "sidetomove"].iter().any(|known| name.eq_ignore_ascii_case(known))
}

/// The side in the value of such a header.
pub(super) fn side(value: &str) -> Option<Color> {
    match value.to_ascii_lowercase().as_str() {
        "b" | "+" | "先" => Some(Color::Black),
        "w" | "-" | "後" => Some(Color::White),
        value => eat_side(&mut text::skip_punctuation(value)),
    }
}

/// The side to move, if a line says that and nothing else: `後手番`, `手番は△`, `White to move`, `図は▲７六歩まで`.
pub(super) fn stated(line: &str) -> Option<Color> {
    let line = line.to_ascii_lowercase();
    let mut rest = text::skip_punctuation(&line);
    let mut named = None;
    let mut names_the_turn = line.ends_with("から");
    while !rest.is_empty() {
        if eat_any(&mut rest, &DEFENDER_FIRST) {
            named = Some(Color::White);
            names_the_turn = true;
        } else if let Some(side) = eat_side(&mut rest) {
            if named.replace(side) == Some(!side) {
                return None;
            }
        } else if eat_any(&mut rest, &TURN_WORDS) {
            names_the_turn = true;
        } else if !eat_any(&mut rest, &FILLERS) {
            return after_caption(&line);
        }
        rest = text::skip_punctuation(rest);
    }
    named.filter(|_| names_the_turn)
}

fn after_caption(line: &str) -> Option<Color> {
    let (name, mut rest) = line.split_once("図は")?;
    let last_mover = Written::eat(&mut rest)?.color?;
    let is_caption = text::consists_of(name, &DIAGRAM_NAMES) && text::consists_of(rest, &["まで", "の局面"]);
    is_caption.then_some(!last_mover)
}

/// The side that a sentence seems to give the move, as `後手番で次の一手は？` does.
pub(super) fn mentioned(line: &str) -> Option<Color> {
    let line = line.to_ascii_lowercase();
    line.char_indices().find_map(|(at, _)| {
        let mut rest = &line[at..];
        if eat_any(&mut rest, &["手番は", "手番:", "手番が", "turn:"]) {
            return eat_side(&mut rest);
        }
        let side = eat_side(&mut rest)?;
        eat(&mut rest, "の");
        eat_any(&mut rest, &TURN_WORDS).then_some(side)
    })
}
