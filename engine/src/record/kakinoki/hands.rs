//! The lines that give the hands of a diagram. Texts are half-width and without spaces.

use crate::record::diagram::Diagram;
use crate::record::error::{Cause, ReadError};
use crate::record::headers::eat_side;
use crate::record::notation::{eat_kind, marked, numeral};
use crate::record::text::{self, eat, eat_any, eat_char, eat_number};
use crate::shogi::Color;

const HAND_WORDS: [&str; 6] = ["持駒", "持ち駒", "持ちゴマ", "持ちごま", "手駒", "inhand"];
const NOTHING: [&str; 7] = ["なし", "ナシ", "無し", "無", "ありません", "none", "です"];
/// The parts of `残り全部` and its other wordings.
const THE_REST: [&str; 7] = ["残", "のこり", "全部", "全て", "すべて", "り", "駒"];

/// Whom a line says that a hand belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    Side(Color),
    /// Someone's name. White's hand stands above the board, and Black's below.
    Player,
    /// A problem's only hand is the attacker's, wherever it stands.
    Unsaid,
}

/// The owner and the pieces, if the line gives a hand: `先手の持駒：金`, `☖持駒 なし`, `持ち駒は金`.
pub(super) fn line(line: &str) -> Option<(Owner, String)> {
    let line = line.to_ascii_lowercase();
    if let Some((name, pieces)) = line.split_once(':') {
        let (before, after) = around_hand_word(name)?;
        let owner = owner(&format!("{before}{after}")).filter(|&owner| owner != Owner::Player || after.is_empty())?;
        return Some((owner, pieces.to_owned()));
    }
    let (before, mut pieces) = around_hand_word(&line)?;
    let owner = owner(before).filter(|&owner| owner != Owner::Player)?;
    eat_any(&mut pieces, &["は", "が"]);
    starts_with_pieces(pieces).then(|| (owner, pieces.to_owned()))
}

/// The hand in a line that looks like a player's header: `先手：持駒 金`.
pub(super) fn in_header(line: &str) -> Option<(Owner, String)> {
    let (name, value) = line.split_once(':')?;
    let (before, pieces) = around_hand_word(value)?;
    let is_hand = is_side(name) && before.is_empty() && starts_with_pieces(pieces);
    Some((owner(name).filter(|_| is_hand)?, pieces.to_owned()))
}

/// Whether a line that was not understood seems to give pieces in hand: `羽生の持駒は金`, or `▲金歩二` alone.
pub(super) fn is_mentioned(line: &str) -> bool {
    let has_piece = |text: &str| text.char_indices().any(|(at, _)| eat_kind(&mut &text[at..]).is_some());
    if let Some((_, after)) = around_hand_word(line) {
        return starts_with_pieces(text::skip_punctuation(after).trim_start_matches(['は', 'が', 'に']));
    }
    let lower = line.to_ascii_lowercase();
    if let Some((name, pieces)) = lower.split_once(':') {
        let is_english = name.ends_with("hand") && (name == "hand" || eat_side(&mut &*name).is_some());
        // Without a mark it is a player's name, which may well be 金.
        return is_english
            || name.starts_with(|c| marked(c).is_some()) && is_mentioned(pieces.split(':').next().unwrap_or(pieces));
    }
    let mut pieces = text::skip_punctuation(line);
    while eat_side(&mut pieces).is_some() {}
    has_piece(pieces) && give(&mut Diagram::default(), Color::Black, pieces).is_ok()
}

fn is_side(mut name: &str) -> bool {
    eat_side(&mut name).is_some() && name.is_empty()
}

fn around_hand_word(text: &str) -> Option<(&str, &str)> {
    HAND_WORDS.iter().find_map(|word| text.split_once(word))
}

fn owner(words: &str) -> Option<Owner> {
    // Such a name has been made harmless for writing.
    if words.starts_with('_') {
        return None;
    }
    let mut words = text::skip_punctuation(words);
    Some(if words.is_empty() { Owner::Unsaid } else { eat_side(&mut words).map_or(Owner::Player, Owner::Side) })
}

fn starts_with_pieces(text: &str) -> bool {
    let mut text = text::skip_punctuation(text);
    !text.starts_with('と') && eat_kind(&mut text).is_some() || eat_any(&mut text, &NOTHING) || is_the_rest(text)
}

fn is_the_rest(text: &str) -> bool {
    !text.is_empty() && text::consists_of(text, &THE_REST) && !text.contains(|c: char| c.is_ascii_digit())
}

/// Reads `飛二金歩十八`, `なし`, or `残り全部` in any of its wordings.
fn give(diagram: &mut Diagram, color: Color, pieces: &str) -> Result<(), Cause> {
    let mut rest = text::skip_punctuation(pieces);
    while !rest.is_empty() {
        if is_the_rest(rest) {
            diagram.rest = Some(color);
            break;
        } else if !eat_any(&mut rest, &NOTHING) {
            let kind = eat_kind(&mut rest).ok_or_else(|| Cause::expected("pieces in hand", pieces))?;
            // The second half of 飛車, 角行, 金将, 桂馬 or 歩兵, and a sign before the count.
            eat_any(&mut rest, &["車", "行", "将", "馬", "兵"]);
            eat_any(&mut rest, &["×", "x", "*", "("]);
            let count = eat_number(&mut rest).unwrap_or_else(|| {
                let tens = if eat(&mut rest, "十") { 10 } else { 0 };
                (tens + eat_char(&mut rest, numeral).map_or(0, u32::from)).max(1)
            });
            eat(&mut rest, "枚");
            diagram.give(color, kind, count)?;
        }
        rest = text::skip_punctuation(rest);
    }
    Ok(())
}

/// A line that gives a hand.
pub(super) struct HandLine {
    pub owner: Owner,
    pub pieces: String,
    pub is_above_board: bool,
    pub line: usize,
}

/// The hands of one diagram. Whose an unnamed one is shows only once all are known.
#[derive(Default)]
pub(super) struct Hands(Vec<HandLine>);

impl Hands {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether a further hand below the board could be this diagram's.
    pub fn has_room_for(&self, owner: Owner) -> bool {
        let clashes =
            |hand: &HandLine| hand.owner == owner && (matches!(owner, Owner::Side(_)) || !hand.is_above_board);
        self.0.len() < Color::ALL.len() && !self.0.iter().any(clashes)
    }

    pub fn push(&mut self, hand: HandLine) -> Result<(), Cause> {
        if self.0.len() == Color::ALL.len() {
            return Err(Cause::Twice("a hand"));
        }
        self.0.push(hand);
        Ok(())
    }

    /// The hand that belongs to a board which follows at once, in a collection with one hand above each board.
    pub fn split_off_next(&mut self) -> Hands {
        match &self.0[..] {
            [first, second] if first.owner == Owner::Unsaid && second.owner == Owner::Unsaid => {
                Hands(self.0.pop().into_iter().map(|hand| HandLine { is_above_board: true, ..hand }).collect())
            }
            _ => Hands::default(),
        }
    }

    pub fn give(&self, diagram: &mut Diagram) -> Result<(), ReadError> {
        let mut given = None;
        for (index, hand) in self.0.iter().enumerate() {
            let other = self.0.get(1 - index).map(|other| other.owner);
            let color = match (hand.owner, other) {
                (Owner::Side(color), _) => color,
                (_, Some(Owner::Side(color))) => !color,
                (Owner::Unsaid, None) => Color::Black,
                _ if hand.is_above_board => Color::White,
                _ => Color::Black,
            };
            if given.replace(color) == Some(color) {
                return Err(Cause::Twice("a hand").at(hand.line));
            }
            give(diagram, color, &hand.pieces).map_err(|cause| cause.at(hand.line))?;
        }
        Ok(())
    }
}
