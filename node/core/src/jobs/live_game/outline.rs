//! The part of a hosted game that two hosts keep alike, and the changes that lead from one state of it to another.

use serde::{Deserialize, Serialize};
use yomiai_engine::shogi::Move;

use crate::jobs::shogi::codes;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct MeshPlay {
    pub black: bool,
    pub white: bool,
    /// For a move.
    pub millis: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Setting {
    /// As SFEN.
    pub start: String,
    pub players: [Option<String>; 2],
    pub title: Option<String>,
    pub mesh: MeshPlay,
}

/// Every line starts at the start of the game.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Outline {
    pub setting: Setting,
    pub main: Vec<Move>,
    pub variations: Vec<Vec<Move>>,
    /// With the ply at which it leaves the main line.
    pub shown: Option<(usize, Vec<Move>)>,
}

/// It is stored and sent, so no variant is ever removed or moved. Moves are their codes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Change {
    /// The author leads from here on, in a new term.
    TakeOver,
    Set(Setting),
    /// The main line is so many of its moves, and then these.
    Line {
        kept: usize,
        moves: Vec<u16>,
    },
    AddVariation(Vec<u16>),
    RemoveVariation(Vec<u16>),
    Show(Option<(usize, Vec<u16>)>),
}

pub fn decode(codes: &[u16]) -> Vec<Move> {
    codes.iter().map_while(|&code| Move::from_code(code)).collect()
}

impl Outline {
    pub fn apply(&mut self, change: &Change) {
        match change {
            Change::TakeOver => {}
            Change::Set(setting) => self.setting = setting.clone(),
            Change::Line { kept, moves } => {
                self.main.truncate(*kept);
                self.main.extend(decode(moves));
            }
            Change::AddVariation(line) => self.variations.push(decode(line)),
            Change::RemoveVariation(line) => self.variations.retain(|kept| codes(kept) != *line),
            Change::Show(shown) => self.shown = shown.as_ref().map(|(ply, line)| (*ply, decode(line))),
        }
    }

    /// What makes this into another. A line is added before the one that it extends is removed, so no step loses a move.
    pub fn changes_to(&self, next: &Outline) -> Vec<Change> {
        let missing_from = |others: &[Vec<Move>], lines: &[Vec<Move>]| -> Vec<Vec<u16>> {
            lines.iter().filter(|line| !others.contains(line)).map(|line| codes(line)).collect()
        };
        let kept = self.main.iter().zip(&next.main).take_while(|(old, new)| old == new).count();
        let shown = next.shown.as_ref().map(|(ply, line)| (*ply, codes(line)));
        let mut changes = Vec::from_iter((self.setting != next.setting).then(|| Change::Set(next.setting.clone())));
        changes.extend(missing_from(&self.variations, &next.variations).into_iter().map(Change::AddVariation));
        changes.extend((self.main != next.main).then(|| Change::Line { kept, moves: codes(&next.main[kept..]) }));
        changes.extend(missing_from(&next.variations, &self.variations).into_iter().map(Change::RemoveVariation));
        changes.extend((self.shown != next.shown).then_some(Change::Show(shown)));
        changes
    }
}
