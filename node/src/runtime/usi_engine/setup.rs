//! Which options make an engine a good worker, and which of them can change a score.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use tr::tr;

use super::allowance::{self, Allowance};
use super::options::{Declared, Setting, chosen, find, has_among, is_among};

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

/// What to set. The donor's own settings win, except that threads and memory stay within the allowance.
pub fn plan(declared: &[Declared], settings: &[Setting], allowance: Allowance) -> Vec<Setting> {
    let value = |option: &Declared| match option.name.as_str() {
        name if allowance::is_limit(name) => None,
        name if let Some(value) = chosen(settings, &[name]) => Some(value.to_owned()),
        name if is_among(name, &OFF) => Some("false".into()),
        name if is_among(name, &LEAST) => Some(option.nearest(0).to_string()),
        _ => option.choices.iter().find(|choice| *choice == "no_book").cloned(),
    };
    let is_undeclared =
        |setting: &&Setting| !allowance::is_limit(&setting.name) && find(declared, &setting.name).is_none();
    let mut plan = allowance.settings(declared, settings);
    plan.extend(declared.iter().filter_map(|option| Some(Setting::new(&option.name, value(option)?))));
    plan.extend(settings.iter().filter(is_undeclared).cloned());
    plan
}

/// Refuses a value that the engine says it cannot take, and remarks on names that it does not declare.
pub fn review(declared: &[Declared], settings: &[Setting]) -> Result<Vec<String>> {
    let mut remarks = Vec::new();
    for Setting { name, value } in settings.iter().filter(|setting| !allowance::is_hash(&setting.name)) {
        match find(declared, name) {
            Some(Declared { is_number: true, least, most, .. })
                if !value.parse().is_ok_and(|number| (*least..=*most).contains(&number)) =>
            {
                bail!(tr!(
                    "its option {name} takes a number from {least} to {most}, not '{value}'",
                    name,
                    least,
                    most,
                    value
                ))
            }
            Some(_) => {}
            None => {
                let names: Vec<&str> = declared.iter().map(|option| option.name.as_str()).collect();
                remarks.push(tr!("the engine declares no option {name}; it has: {}", names.join(", "), name));
            }
        }
    }
    Ok(remarks)
}

/// The options that can change a score, by their names in lower case, with the values in force.
pub fn scoring(declared: &[Declared], settings: &[Setting]) -> BTreeMap<String, String> {
    let defaults = declared.iter().filter_map(|option| Some((&option.name, option.default.as_ref()?)));
    let all = defaults.chain(settings.iter().map(|setting| (&setting.name, &setting.value)));
    let is_managed = |name: &str| allowance::is_limit(name) || is_among(name, &OFF) || is_among(name, &LEAST);
    let scoring = all.filter(|(name, _)| !is_managed(name) && !has_among(name, &NEUTRAL));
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
            plan.iter().map(Setting::to_string).collect::<Vec<_>>().join(", "),
            "Threads=2, USI_Hash=54, Move Overhead=5, BookFile=no_book, USI_OwnBook=false, Skill Level=3, Secret=a b"
        );
        assert_eq!(review(&declared, &settings).unwrap().len(), 1);
        assert!(review(&declared, &["Skill Level=21".parse().unwrap()]).is_err());
        assert!("a=b\nquit".parse::<Setting>().is_err());
    }
}
