//! The user's constraints and their syntax, in which the bidding system is written too.

use std::ops::RangeInclusive;
use std::str::FromStr;

use tr::tr;

use super::WorldsError;
use super::condition::{Condition, Rule, all_shapes};
use crate::bridge::card::{Card, Suit};
use crate::bridge::{Seat, input};

const MAX_BYTES: usize = 1024;

/// What to assume of the hands as they were dealt. The default assumes only what the auction and the lead suggest.
///
/// Parsed from text such as `S: 15-17 hcp, balanced; W: 5+ hearts, has SQ`; `docs/bridge.md` lists the terms.
#[derive(Clone, Debug, Default)]
pub struct Constraints {
    pub(super) conditions: Vec<Condition>,
    pub(super) no_inferences: bool,
}

impl Constraints {
    /// Reads nothing into the auction or the opening lead.
    pub fn without_inferences(self) -> Self {
        Self { no_inferences: true, ..self }
    }
}

impl FromStr for Constraints {
    type Err = WorldsError;

    fn from_str(text: &str) -> Result<Self, WorldsError> {
        if text.len() > MAX_BYTES {
            return Err(WorldsError::Syntax(tr!("the text is longer than {MAX_BYTES} bytes", MAX_BYTES)));
        }
        let mut conditions = Vec::new();
        let mut seat = None;
        for mut term in input::plain(text).split([',', ';', '.', '\n']).map(str::trim) {
            if let Some((name, rest)) = term.split_once(':') {
                seat = Some(Seat::parse(name).ok_or_else(|| {
                    WorldsError::Syntax(tr!("{name} is not a seat (N, E, S or W)", name = format!("{name:?}")))
                })?);
                term = rest.trim();
            }
            if !term.is_empty() {
                let seat = seat.ok_or_else(|| {
                    WorldsError::Syntax(tr!(
                        "{term} needs a seat in front, as in \"W: 5+ hearts\"",
                        term = format!("{term:?}")
                    ))
                })?;
                let refusal = || {
                    tr!(
                        "{term} is not a term like 15-17 hcp, 5+ hearts, balanced, 4432, 5=4=3=1, has SQ or lacks SQ",
                        term = format!("{term:?}")
                    )
                };
                conditions.push(condition(seat, term).ok_or_else(|| WorldsError::Syntax(refusal()))?);
            }
        }
        Ok(Self { conditions, no_inferences: false })
    }
}

pub(super) fn condition(seat: Seat, term: &str) -> Option<Condition> {
    let lower = term.to_ascii_lowercase();
    let rule = match lower.split_whitespace().collect::<Vec<_>>()[..] {
        ["balanced"] => shapes("4333/4432/5332")?,
        [patterns] => shapes(patterns)?,
        [verb @ ("has" | "lacks"), card] => {
            let card = Card::parse(card)?;
            let held = verb == "has";
            Rule::holding(card.suit(), move |holding| (holding & card.bit() != 0) == held)
        }
        [first, second] => counted(first, second).or_else(|| counted(second, first))?,
        _ => return None,
    };
    Some(Condition { seat, rule, text: term.to_owned() })
}

fn counted(amount: &str, what: &str) -> Option<Rule> {
    let range = range(amount)?;
    if matches!(what, "hcp" | "points") {
        return Some(Rule::Points(range));
    }
    let suit = Suit::from_char(what.chars().next()?)?;
    let named = what.chars().count() == 1 || suit.name().starts_with(what);
    named.then(|| Rule::holding(suit, move |holding| range.contains(&(holding.count_ones() as u8))))
}

/// `5`, `5+`, `3-` or `4-6`.
fn range(text: &str) -> Option<RangeInclusive<u8>> {
    let range = match (text.strip_suffix('+'), text.split_once('-')) {
        (Some(least), _) => least.parse().ok()?..=u8::MAX,
        (_, Some((most, ""))) => 0..=most.parse().ok()?,
        (_, Some((least, most))) => least.parse().ok()?..=most.parse().ok()?,
        _ => text.parse().ok()?..=text.parse().ok()?,
    };
    (!range.is_empty()).then_some(range)
}

/// Patterns between slashes: `4432` in any order of suits, `4=4=3=2` from spades to clubs.
fn shapes(text: &str) -> Option<Rule> {
    let sorted = |mut shape: [u8; 4]| {
        shape.sort_unstable();
        shape
    };
    let mut shapes = Vec::new();
    for pattern in text.split('/') {
        let exact = pattern.contains('=');
        let lengths: Option<Vec<u8>> = if exact || pattern.contains('-') {
            pattern.split(['=', '-']).map(|length| length.parse().ok()).collect()
        } else {
            pattern.chars().map(|digit| digit.to_digit(10).map(|length| length as u8)).collect()
        };
        let lengths: [u8; 4] = lengths?.try_into().ok()?;
        let before = shapes.len();
        shapes.extend(all_shapes().filter(|&shape| shape == lengths || (!exact && sorted(shape) == sorted(lengths))));
        if shapes.len() == before {
            return None;
        }
    }
    Some(Rule::Shapes(shapes))
}
