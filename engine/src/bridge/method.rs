//! How cards are judged, and which method gave the figures.

use std::fmt;
use std::str::FromStr;

use tr::tr;

/// What the side on turn plays for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scoring {
    /// `make`: the chance to make the contract, or to beat it.
    Make,
    /// `imps`: IMPs against the card that does best in each world.
    #[default]
    Imps,
    /// `mp`: matchpoints against a field that plays each distinct card equally often.
    Matchpoints,
}

impl Scoring {
    const NAMES: [(Self, &str); 3] = [(Self::Make, "make"), (Self::Imps, "imps"), (Self::Matchpoints, "mp")];
}

impl fmt::Display for Scoring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES[*self as usize].1)
    }
}

/// The text names no scoring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("expected make, imps or mp"))]
#[non_exhaustive]
pub struct ParseScoringError;

impl FromStr for Scoring {
    type Err = ParseScoringError;

    fn from_str(text: &str) -> Result<Self, ParseScoringError> {
        let named = Self::NAMES.into_iter().find(|(_, name)| text.eq_ignore_ascii_case(name));
        named.map(|(scoring, _)| scoring).ok_or(ParseScoringError)
    }
}

/// Where a tally's figures come from. `Display` explains it in a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Every hand is known, so one solved world gives exact figures.
    DoubleDummy,
    /// Random worlds are solved one by one, which takes every later guess to go right.
    Sampling(Skipped),
    /// All the worlds of an ending were searched together; none is left to solve.
    AlphaMu,
}

impl Method {
    /// `double-dummy`, `sampling` or `alpha-mu`.
    pub fn name(self) -> &'static str {
        match self {
            Self::DoubleDummy => "double-dummy",
            Self::Sampling(_) => "sampling",
            Self::AlphaMu => "alpha-mu",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let why = match self {
            Self::DoubleDummy => return f.write_str(&tr!("double dummy, with every hand known")),
            Self::AlphaMu => {
                return f.write_str(&tr!("αμ search of every possible world, where a guess counts as a guess"));
            }
            Self::Sampling(Skipped::TooEarly) => tr!("too many cards are left for αμ"),
            Self::Sampling(Skipped::OverBudget) => tr!("αμ ran out of nodes"),
            Self::Sampling(Skipped::Stopped) => tr!("αμ was stopped"),
        };
        write!(f, "{}", tr!("double-dummy sampling, which takes every later guess to go right ({why})", why))
    }
}

/// Why the worlds were not searched together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Skipped {
    /// Too many tricks or worlds are left.
    TooEarly,
    /// The search used up its nodes.
    OverBudget,
    /// The caller stopped it.
    Stopped,
}
