//! The shape of a JKF file, for reading. What can be wrong in a well-formed file stays raw text at first, since its
//! place in the file gives its line.

use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::shogi::{Color, Square};

#[derive(Deserialize)]
pub(super) struct Game<'a> {
    #[serde(borrow)]
    pub header: Option<Pairs<'a>>,
    #[serde(borrow)]
    pub initial: Option<&'a RawValue>,
    #[serde(borrow)]
    pub moves: Vec<Entry<'a>>,
}

#[derive(Deserialize)]
pub(super) struct Entry<'a> {
    #[serde(borrow, rename = "move")]
    pub play: Option<&'a RawValue>,
    #[serde(borrow)]
    pub special: Option<&'a RawValue>,
    pub time: Option<Times>,
    pub comments: Option<Vec<String>>,
    /// Each replaces this entry.
    #[serde(borrow)]
    pub forks: Option<Vec<Vec<Entry<'a>>>>,
}

#[derive(Deserialize)]
pub(super) struct Play {
    pub color: Option<Side>,
    pub from: Option<Place>,
    pub to: Option<Place>,
    pub same: Option<bool>,
    pub piece: String,
    pub promote: Option<bool>,
    pub relative: Option<String>,
}

#[derive(Clone, Copy, Deserialize)]
pub(super) struct Place {
    pub x: u8,
    pub y: u8,
}

impl Place {
    pub fn square(self) -> Option<Square> {
        Square::new(self.x.checked_sub(1)?, self.y.checked_sub(1)?)
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "u8")]
pub(super) struct Side(pub Color);

impl TryFrom<u8> for Side {
    type Error = &'static str;

    fn try_from(number: u8) -> Result<Side, &'static str> {
        Color::ALL.get(usize::from(number)).map(|&color| Side(color)).ok_or("a color is 0 or 1")
    }
}

#[derive(Deserialize)]
pub(super) struct Times {
    pub now: Option<Time>,
}

#[derive(Deserialize)]
pub(super) struct Time {
    pub h: Option<f32>,
    pub m: Option<f32>,
    pub s: Option<f32>,
}

#[derive(Deserialize)]
pub(super) struct Initial<'a> {
    pub preset: Option<String>,
    #[serde(borrow)]
    pub data: Option<Data<'a>>,
}

#[derive(Deserialize)]
pub(super) struct Data<'a> {
    pub color: Side,
    /// By file, then by rank.
    pub board: [[Option<Cell>; 9]; 9],
    #[serde(borrow)]
    pub hands: [Pairs<'a>; 2],
}

#[derive(Deserialize)]
pub(super) struct Cell {
    pub color: Option<Side>,
    pub kind: Option<String>,
}

/// An object, in the file's order.
pub(super) struct Pairs<'a>(pub Vec<(String, &'a RawValue)>);

impl<'de: 'a, 'a> Deserialize<'de> for Pairs<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(PairsVisitor)
    }
}

struct PairsVisitor;

impl<'de> Visitor<'de> for PairsVisitor {
    type Value = Pairs<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Pairs<'de>, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Pairs)
    }
}
