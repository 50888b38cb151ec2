//! The ways in which workers can share a position. Each is written `NAME` or `NAME:OPTION,OPTION`.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use tr::tr;
use yomiai_protocol::Dialect;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Teams on the positions of a prediction tree.
    Tree(Form),
    /// Figures 2 and 3 of Kaneko and Tanaka.
    Paper,
    /// Varied searches of the root, each of which names its best `candidates` moves.
    Vote { rule: Rule, candidates: u8 },
    /// Ito's speculative splitting along the principal variation.
    Split { speculation: Speculation, sound: bool },
    /// Yokoyama and Kitsuregawa's pool of tasks, with or without windows and cancellation.
    Pool { windows: bool, sound: bool },
}

/// How far the rows of a principal variation are searched before the value below them is final.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Speculation {
    /// How many may be searched at once. One is plain PVSplit.
    pub rows: usize,
    /// Whether a running task goes on when the value so far would cut it off.
    pub finishes_suspended: bool,
    /// Whether a row that has an α as well as a higher α′ searches with α′.
    pub uses_hope: bool,
}

impl Speculation {
    pub const USUAL: Speculation = Speculation { rows: usize::MAX, finishes_suspended: true, uses_hope: true };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Teams,
    /// One team at the root, however many workers there are.
    Flat,
    /// Half of the workers on the positions most likely to follow, for a game whose next move is not ours to choose.
    Ahead,
    /// No exchange of table entries between machines.
    Silent,
    /// Plain shared-table search, as a yardstick: no variation, and the first worker's move.
    Plain,
}

/// How searches of one position decide among their moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Majority,
    /// The highest score.
    Best,
    /// By score and depth.
    Weighted,
    /// The search that is not varied.
    Lead,
}

/// An option's name, and how it changes a strategy that it applies to.
type Choice = (&'static str, fn(Strategy) -> Option<Strategy>);

/// Sets one field of one variant.
macro_rules! choice {
    ($name:literal, $variant:ident . $field:tt $(. $part:ident)? = $value:expr) => {
        ($name, |mut strategy| match &mut strategy {
            Strategy::$variant { $field: field, .. } => {
                (*field)$(.$part)? = $value;
                Some(strategy)
            }
            _ => None,
        })
    };
}

const NAMES: [(&str, Strategy); 5] = [
    ("tree", Strategy::Tree(Form::Teams)),
    ("paper", Strategy::Paper),
    ("vote", Strategy::Vote { rule: Rule::Weighted, candidates: 1 }),
    ("split", Strategy::Split { speculation: Speculation::USUAL, sound: false }),
    ("pool", Strategy::POOL),
];

const CHOICES: &[Choice] = &[
    choice!("flat", Tree.0 = Form::Flat),
    choice!("ahead", Tree.0 = Form::Ahead),
    choice!("silent", Tree.0 = Form::Silent),
    choice!("plain", Tree.0 = Form::Plain),
    choice!("majority", Vote.rule = Rule::Majority),
    choice!("best", Vote.rule = Rule::Best),
    choice!("weighted", Vote.rule = Rule::Weighted),
    choice!("top1", Vote.candidates = 1),
    choice!("top2", Vote.candidates = 2),
    choice!("top3", Vote.candidates = 3),
    choice!("plain", Split.speculation.rows = 1),
    choice!("two-row", Split.speculation.rows = 2),
    choice!("all-row", Split.speculation.rows = usize::MAX),
    choice!("finish", Split.speculation.finishes_suspended = true),
    choice!("cancel", Split.speculation.finishes_suspended = false),
    choice!("alpha", Split.speculation.uses_hope = false),
    choice!("alpha-prime", Split.speculation.uses_hope = true),
    choice!("sound", Split.sound = true),
    choice!("plain", Pool.windows = false),
    choice!("windows", Pool.windows = true),
    choice!("sound", Pool.sound = true),
];

impl Strategy {
    pub const AHEAD: Strategy = Strategy::Tree(Form::Ahead);
    pub const POOL: Strategy = Strategy::Pool { windows: true, sound: false };

    /// What comes nearest to it with an engine, in a job of this time. One from outside exchanges no table entries and answers
    /// no queries. The published tree was made for the engine that has `ignore_moves`, and needs time for its probes.
    /// Otherwise a vote does better.
    pub fn for_dialect(self, dialect: Dialect, time: Option<Duration>) -> Strategy {
        const LONG_ENOUGH: Duration = Duration::from_secs(5);
        match (self, dialect) {
            (Strategy::Paper | Strategy::Vote { .. }, _) | (_, Dialect::Embedded) => self,
            (_, Dialect::IgnoreMoves) if time.is_none_or(|time| time >= LONG_ENOUGH) => Strategy::Paper,
            _ => Strategy::Tree(Form::Silent),
        }
    }

    /// What its user should be told, if it has measured weaker than one worker alone.
    pub fn warning(self) -> Option<String> {
        matches!(self, Strategy::Paper | Strategy::Split { .. }).then(|| {
            tr!("the strategy {self} is for comparison: with eight workers it measures weaker than one worker with tree", self)
        })
    }

    /// Whether its searches leave out all pruning that could change a score.
    pub fn is_sound(self) -> bool {
        matches!(self, Strategy::Split { sound: true, .. } | Strategy::Pool { sound: true, .. })
    }

    /// Each strategy, and each with one option.
    pub fn all() -> Vec<Strategy> {
        let with_options =
            |plain| CHOICES.iter().filter_map(move |(_, apply)| apply(plain)).filter(move |&form| form != plain);
        NAMES.iter().flat_map(|&(_, plain)| with_options(plain).chain([plain])).collect()
    }
}

impl Default for Strategy {
    fn default() -> Strategy {
        NAMES[0].1
    }
}

impl FromStr for Strategy {
    type Err = String;

    fn from_str(text: &str) -> Result<Strategy, String> {
        let text = text.trim().to_ascii_lowercase();
        let (name, options) = text.split_once(':').unwrap_or((&text, ""));
        let unknown = || tr!("the strategies are {}", NAMES.map(|(name, _)| name).join(", "));
        let &(_, plain) = NAMES.iter().find(|&&(known, _)| known == name).ok_or_else(unknown)?;
        options.split([',', ':']).filter(|option| !option.is_empty()).try_fold(plain, |strategy, option| {
            let fitting = CHOICES.iter().filter_map(|&(known, apply)| Some((known, apply(strategy)?)));
            fitting.clone().find(|&(known, _)| known == option).map(|(_, chosen)| chosen).ok_or_else(|| {
                match fitting.map(|(known, _)| known).collect::<Vec<_>>().join(", ") {
                    known if known.is_empty() => tr!("{name} has no options", name),
                    known => tr!("the options of {name} are {known}", name, known),
                }
            })
        })
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_same_kind =
            |(_, plain): &&(&str, Strategy)| std::mem::discriminant(plain) == std::mem::discriminant(self);
        let &(name, plain) = NAMES.iter().find(is_same_kind).ok_or(fmt::Error)?;
        f.write_str(name)?;
        let is_set = |(_, apply): &&Choice| apply(*self) == Some(*self) && apply(plain) != Some(plain);
        CHOICES
            .iter()
            .filter(is_set)
            .enumerate()
            .try_for_each(|(index, (option, _))| write!(f, "{}{option}", if index == 0 { ':' } else { ',' }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_strategy_survives_its_text() {
        assert!(Strategy::all().iter().all(|strategy| strategy.to_string().parse() == Ok(*strategy)));
        assert_eq!("Vote:top3,best".parse(), Ok(Strategy::Vote { rule: Rule::Best, candidates: 3 }));
        assert_eq!("tree:best".parse::<Strategy>(), Err("the options of tree are flat, ahead, silent, plain".into()));
    }
}
