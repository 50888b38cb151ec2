//! An engine's options: those that it declares, those that the donor sets, and those that make it a good worker.

use std::collections::BTreeMap;
use std::path::{Path, absolute};
use std::str::FromStr;

use anyhow::{Result, bail};

const THREADS: [&str; 4] = ["threads", "thread", "usi_threads", "num_threads"];
const HASH: [&str; 2] = ["usi_hash", "hash"];
/// Books and pondering are turned off, since a worker must search what it is given and nothing else.
const OFF: [&str; 6] = ["usi_ownbook", "ownbook", "usebook", "usi_ponder", "ponder", "stochastic_ponder"];
/// These go to their least: the book's reach, the margins that the master keeps itself, and the wait between lines.
const LEAST: [&str; 10] = [
    "bookdepth",
    "bookmoves",
    "networkdelay",
    "networkdelay2",
    "move overhead",
    "byoyomi_margin",
    "time_margin",
    "minimumthinkingtime",
    "minimum thinking time",
    "pvinterval",
];
/// An option with one of these in its name changes no score.
const NEUTRAL: [&str; 8] = ["book", "log", "verbose", "multipv", "save", "csafile", "largepage", "numa"];
const EVALUATION: [&str; 5] = ["eval", "model", "weight", "nnue", "network"];
const KEYWORDS: [&str; 5] = ["type", "default", "min", "max", "var"];

/// `NAME=VALUE`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    name: String,
    value: String,
}

impl FromStr for Setting {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Setting, &'static str> {
        let parts =
            text.split_once('=').filter(|(name, _)| !name.trim().is_empty() && !text.contains(char::is_control));
        let (name, value) = parts.ok_or("write NAME=VALUE on one line, as in EvalDir=eval")?;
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
    default: Option<String>,
    pub range: (i64, i64),
    is_number: bool,
    choices: Vec<String>,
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
            range: (bound("min").unwrap_or(0), bound("max").unwrap_or(i64::MAX)),
            is_number: values("type").any(|kind| kind == "spin"),
            choices: values("var").collect(),
        })
    }

    fn nearest(&self, number: i64) -> String {
        number.min(self.range.1).max(self.range.0).to_string()
    }
}

/// What one copy of an engine may use.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub threads: usize,
    pub megabytes: usize,
}

fn is_among(name: &str, names: &[&str]) -> bool {
    names.iter().any(|known| name.eq_ignore_ascii_case(known))
}

fn has_among(name: &str, parts: &[&str]) -> bool {
    parts.iter().any(|part| name.to_ascii_lowercase().contains(part))
}

pub fn names_evaluation(name: &str) -> bool {
    has_among(name, &EVALUATION)
}

fn chosen<'a>(settings: &'a [Setting], names: &[&str]) -> Option<&'a str> {
    settings.iter().rfind(|setting| is_among(&setting.name, names)).map(|setting| setting.value.as_str())
}

/// The threads that the donor wants in each copy.
pub fn threads(settings: &[Setting]) -> Option<usize> {
    chosen(settings, &THREADS)?.parse().ok()
}

/// The names and values to set. The donor's own win, except that threads and hash stay within the allowance.
pub fn plan(declared: &[Declared], settings: &[Setting], allowance: Allowance) -> Vec<(String, String)> {
    let hash =
        chosen(settings, &HASH).and_then(|value| value.parse().ok()).unwrap_or(usize::MAX).min(allowance.megabytes);
    let value = |option: &Declared| match option.name.as_str() {
        name if is_among(name, &THREADS) => Some(option.nearest(allowance.threads as i64)),
        name if is_among(name, &HASH) => Some(option.nearest(hash as i64)),
        name if let Some(value) = chosen(settings, &[name]) => Some(value.to_owned()),
        name if is_among(name, &OFF) => Some("false".into()),
        name if is_among(name, &LEAST) => Some(option.nearest(0)),
        _ => option.choices.iter().find(|choice| *choice == "no_book").cloned(),
    };
    let mut plan: Vec<_> = declared.iter().filter_map(|option| Some((option.name.clone(), value(option)?))).collect();
    // Every engine must take this one, declared or not.
    plan.extend(
        (!declared.iter().any(|option| is_among(&option.name, &HASH))).then(|| ("USI_Hash".into(), hash.to_string())),
    );
    let is_new = |setting: &&Setting| {
        !is_among(&setting.name, &[&THREADS[..], &HASH].concat()) && find(declared, &setting.name).is_none()
    };
    plan.extend(settings.iter().filter(is_new).map(|setting| (setting.name.clone(), setting.value.clone())));
    plan
}

pub fn find<'a>(declared: &'a [Declared], name: &str) -> Option<&'a Declared> {
    declared.iter().find(|option| option.name.eq_ignore_ascii_case(name))
}

/// Refuses a value that the engine says it cannot take, and remarks on names that it does not declare.
pub fn review(declared: &[Declared], settings: &[Setting]) -> Result<Vec<String>> {
    let mut remarks = Vec::new();
    for Setting { name, value } in settings.iter().filter(|setting| !is_among(&setting.name, &HASH)) {
        match find(declared, name) {
            Some(Declared { is_number: true, range: (least, most), .. })
                if !value.parse().is_ok_and(|number| (*least..=*most).contains(&number)) =>
            {
                bail!("its option {name} takes a number from {least} to {most}, not '{value}'")
            }
            Some(_) => {}
            None => {
                let names: Vec<&str> = declared.iter().map(|option| option.name.as_str()).collect();
                remarks.push(format!("the engine declares no option {name}; it has: {}", names.join(", ")));
            }
        }
    }
    Ok(remarks)
}

/// The options that can change a score, by their names in lower case, with the values in force.
pub fn scoring(declared: &[Declared], settings: &[Setting]) -> BTreeMap<String, String> {
    let defaults = declared.iter().filter_map(|option| Some((&option.name, option.default.as_ref()?)));
    let all = defaults.chain(settings.iter().map(|setting| (&setting.name, &setting.value)));
    let managed = [&THREADS[..], &HASH, &OFF, &LEAST].concat();
    let scoring = all.filter(|(name, _)| !is_among(name, &managed) && !has_among(name, &NEUTRAL));
    scoring.map(|(name, value)| (name.to_ascii_lowercase(), value.clone())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_engine_is_held_to_its_allowance_whatever_the_donor_sets() {
        let declared = [
            "Threads type spin default 4 min 1 max 512",
            "USI_Hash type spin default 1024 min 1 max 99999",
            "Move Overhead type spin default 30 min 5 max 5000",
            "BookFile type combo default standard_book.db var no_book var standard_book.db",
            "USI_OwnBook type check default true",
            "Skill Level type spin default 20 min -20 max 20",
            "Clear Hash type button",
        ]
        .map(|text| Declared::parse(&format!("option name {text}")).unwrap());
        let settings = ["Threads=8", "Hash=4096", "skill level=3", "Secret=a b"].map(|text| text.parse().unwrap());
        let plan = plan(&declared, &settings, Allowance { threads: 2, megabytes: 54 });
        assert_eq!(
            plan.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(", "),
            "Threads=2, USI_Hash=54, Move Overhead=5, BookFile=no_book, USI_OwnBook=false, Skill Level=3, Secret=a b"
        );
        assert_eq!(review(&declared, &settings).unwrap().len(), 1);
        assert!(review(&declared, &["Skill Level=21".parse().unwrap()]).is_err());
        assert!("a=b\nquit".parse::<Setting>().is_err());
    }
}
