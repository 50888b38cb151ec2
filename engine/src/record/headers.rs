//! A record's headers, kept in a form that every format can write as a header and as nothing else.

use super::{diagram, kakinoki, text};
use crate::shogi::{Color, Position};

/// The names of the players' headers, Black first.
pub(super) const PLAYERS: [&str; 2] = ["先手", "後手"];
const HANDICAP_PLAYERS: [&str; 2] = ["下手", "上手"];

/// What the players are called in a game from this position, Black first.
pub(super) fn sides(start: &Position) -> [&'static str; 2] {
    let handicap = start.turn() == Color::White && diagram::preset_of(start).is_some();
    if handicap { HANDICAP_PLAYERS } else { PLAYERS }
}

/// The player whom a text begins by naming.
pub(super) fn side_named(text: &str) -> Option<Color> {
    let names = |color: Color| [PLAYERS, HANDICAP_PLAYERS].map(|sides| sides[color.index()]);
    Color::ALL.into_iter().find(|&color| names(color).iter().any(|name| text.starts_with(name)))
}

/// Every word for a side, Black's first.
pub(super) const SIDE_WORDS: [&[&str]; 2] = [
    &["先手", "下手", "攻方", "攻め方", "詰方", "詰め方", "▲", "▼", "☗", "⛊", "black", "sente"],
    &["後手", "上手", "玉方", "王方", "受方", "受け方", "△", "▽", "☖", "⛉", "white", "gote"],
];

/// Takes any word for a side off the front of a text in lower case.
pub(super) fn eat_side(text: &mut &str) -> Option<Color> {
    Color::ALL.into_iter().find(|color| text::eat_any(text, SIDE_WORDS[color.index()]))
}

/// Names and values, none of them empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Headers(Vec<(String, String)>);

impl Headers {
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// As KIF and JKF write them for a game from `start`.
    pub fn written(&self, start: &Position) -> impl Iterator<Item = (&str, &str)> {
        let sides = sides(start);
        self.iter().map(move |(name, value)| {
            (PLAYERS.iter().position(|&player| player == name).map_or(name, |side| sides[side]), value)
        })
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let name = safe_name(name);
        self.iter().find(|&(known, _)| known == name).map(|(_, value)| value)
    }

    pub fn push(&mut self, name: &str, value: &str) {
        // KIF and CSA both spell a line end in a header like this.
        let value = text::safe_lines(value).join("\\n");
        if !text::trim(&value).is_empty() {
            self.0.push((safe_name(name), text::trim(&value).to_owned()));
        }
    }

    pub fn set(&mut self, name: &str, value: &str) {
        let name = safe_name(name);
        let mut rest = self.split_off(self.0.iter().take_while(|(known, _)| *known != name).count());
        rest.0.retain(|(known, _)| *known != name);
        self.push(&name, value);
        self.append(rest);
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn split_off(&mut self, at: usize) -> Headers {
        Headers(self.0.split_off(at))
    }

    pub fn append(&mut self, more: Headers) {
        self.0.extend(more.0);
    }
}

/// In KIF a header's name begins the line, where it could pass for a move, a hand or a comment.
fn safe_name(name: &str) -> String {
    let harmless = |c: char| if c.is_control() || matches!(text::narrow(c), ' ' | ':') { '_' } else { c };
    let name: String = text::trim(name).chars().map(harmless).collect();
    if let Some(side) = HANDICAP_PLAYERS.iter().position(|&player| player == name) {
        PLAYERS[side].to_owned()
    } else if name.starts_with(|c: char| c.is_alphanumeric() || c == '_') && kakinoki::is_header_name(&name) {
        name
    } else {
        format!("_{name}")
    }
}
