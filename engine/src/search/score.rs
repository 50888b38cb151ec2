//! What a position is worth.

use std::fmt;
use std::ops::Neg;

/// Inside the search a score is a bare integer on this same scale, since windows reach beyond every real score.
pub(super) type Value = i32;

pub(super) const MATE: Value = 32_000;
pub(super) const INFINITE: Value = MATE + 1;
/// Scores from here up are mates, `MATE` less the plies to go.
const LONGEST_MATE: Value = MATE - 1000;
/// Scores from here up come from the rules and not from the network.
pub(super) const DECISIVE: Value = 25_000;
/// The opponent repeats the position by perpetual check, or comes back to it with less in hand.
pub(super) const FORFEIT: Value = 28_000;

pub(super) fn is_decisive(value: Value) -> bool {
    value.abs() >= DECISIVE
}

/// The same value counted from `plies` nearer the root: mates get longer, and other scores stay.
pub(super) fn farther(value: Value, plies: Value) -> Value {
    if value.abs() >= LONGEST_MATE { value.signum() * (value.abs() - plies).clamp(LONGEST_MATE, MATE) } else { value }
}

/// Centipawns or a mate, for the side to move. Greater is better.
///
/// ```
/// use yomiai_engine::search::Score;
///
/// assert_eq!(Score::MATED.one_ply_up().mate(), Some(1));
/// assert_eq!(Score::from_code(-35).unwrap().one_ply_up().to_string(), "cp 35");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Score(i16);

impl Score {
    /// The side to move has lost.
    pub const MATED: Score = Score(-MATE as i16);

    pub(super) fn new(value: Value) -> Score {
        Score(value.clamp(-MATE, MATE) as i16)
    }

    /// Centipawns, or for a mate in `n` plies ±(32000 − `n`), with `n` at most 1000.
    pub const fn code(self) -> i16 {
        self.0
    }

    /// The score with this [`code`](Score::code), if there is one.
    pub fn from_code(code: i16) -> Option<Score> {
        (Value::from(code).abs() <= MATE).then_some(Score(code))
    }

    /// The plies to mate or declaration: positive if the side to move wins, otherwise not.
    pub fn mate(self) -> Option<i32> {
        let value = Value::from(self.0);
        (value.abs() >= LONGEST_MATE).then(|| value.signum() * (MATE - value.abs()))
    }

    /// The score of the move that led here, for the player who made it.
    pub fn one_ply_up(self) -> Score {
        Score::new(farther(-Value::from(self.0), 1))
    }
}

impl Neg for Score {
    type Output = Score;

    fn neg(self) -> Score {
        Score(-self.0)
    }
}

impl fmt::Display for Score {
    /// As in USI: `cp 35` or `mate -4`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.mate() {
            Some(plies) => write!(f, "mate {plies}"),
            None => write!(f, "cp {}", self.0),
        }
    }
}
