//! An engine's options: those that it declares, and those that the donor sets.

use std::fmt;
use std::path::{Path, absolute};
use std::str::FromStr;

use tr::tr;

const EVALUATION: [&str; 5] = ["eval", "model", "weight", "nnue", "network"];
const KEYWORDS: [&str; 5] = ["type", "default", "min", "max", "var"];

/// `NAME=VALUE`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    pub(super) name: String,
    pub(super) value: String,
}

impl Setting {
    pub(super) fn new(name: &str, value: impl ToString) -> Setting {
        Setting { name: name.into(), value: value.to_string() }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.name, self.value)
    }
}

impl FromStr for Setting {
    type Err = String;

    fn from_str(text: &str) -> Result<Setting, String> {
        let parts =
            text.split_once('=').filter(|(name, _)| !name.trim().is_empty() && !text.contains(char::is_control));
        let (name, value) = parts.ok_or(tr!("write NAME=VALUE on one line, as in EvalDir=eval"))?;
        let name = name.trim().to_owned();
        let mut value = value.trim().to_owned();
        // The engine may run in another folder than this.
        if names_evaluation(&name) && Path::new(&value).exists() {
            value = absolute(&value).map_or(value, |path| path.display().to_string());
        }
        Ok(Setting { name, value })
    }
}

/// An `option` line.
#[derive(Clone, Debug)]
pub struct Declared {
    pub name: String,
    /// `None` for a button.
    pub(super) default: Option<String>,
    pub(super) least: i64,
    pub(super) most: i64,
    pub(super) is_number: bool,
    pub(super) choices: Vec<String>,
}

impl Declared {
    pub fn parse(line: &str) -> Option<Declared> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let words = words.strip_prefix(&["option", "name"])?;
        let (name, rest) = words.split_at(words.iter().position(|&word| word == "type")?);
        let values = |keyword| {
            let fields = rest.chunk_by(|_, next| !KEYWORDS.contains(next));
            fields.filter(move |field| field[0] == keyword).map(|field| field[1..].join(" "))
        };
        let bound = |keyword| values(keyword).next()?.parse().ok();
        Some(Declared {
            name: name.join(" "),
            default: values("default").next(),
            least: bound("min").unwrap_or(0),
            most: bound("max").unwrap_or(i64::MAX),
            is_number: values("type").any(|kind| kind == "spin"),
            choices: values("var").collect(),
        })
    }

    /// The value in its range that is nearest to a number.
    pub(super) fn nearest(&self, number: i64) -> i64 {
        number.min(self.most).max(self.least)
    }
}

pub(super) fn is_among(name: &str, names: &[&str]) -> bool {
    names.iter().any(|known| name.eq_ignore_ascii_case(known))
}

pub(super) fn has_among(name: &str, parts: &[&str]) -> bool {
    parts.iter().any(|part| name.to_ascii_lowercase().contains(part))
}

pub fn names_evaluation(name: &str) -> bool {
    has_among(name, &EVALUATION)
}

/// The last value that is given to an option of one of these names.
pub(super) fn chosen<'a>(settings: &'a [Setting], names: &[&str]) -> Option<&'a str> {
    settings.iter().rfind(|setting| is_among(&setting.name, names)).map(|setting| setting.value.as_str())
}

pub fn find<'a>(declared: &'a [Declared], name: &str) -> Option<&'a Declared> {
    declared.iter().find(|option| option.name.eq_ignore_ascii_case(name))
}
