//! The answer to a mate problem: as text, as JSON, and its proofs as files.

use std::path::Path;

use anyhow::Result;
use indicatif::HumanCount;
use serde::Serialize;
use tr::tr;
use tracing::warn;
use yomiai_core::jobs::mate::{Cook, CookKind};
use yomiai_engine::shogi::{Game, Kind};

use super::problem::{Answer, Mate, Problem, Verdict};
use crate::cli::files;
use crate::render::json::{self, WorkerJson};
use crate::render::{print, terminal};
use crate::settings::Settings;

/// The letters of [`Kind::IN_HAND`].
const LETTERS: &str = "PLNSBRG";

#[derive(Serialize)]
struct MateJson<'a> {
    id: &'a str,
    verdict: &'static str,
    line: Vec<String>,
    shortest: bool,
    length: Option<usize>,
    length_proved: bool,
    main_line: Vec<String>,
    left_in_hand: Vec<char>,
    #[serde(flatten)]
    cooks: Option<CooksJson>,
    cached: bool,
    nodes: u64,
    seconds: f64,
    workers: Vec<WorkerJson>,
}

#[derive(Serialize)]
struct CooksJson {
    cooks: Vec<CookJson>,
    sound: Option<bool>,
}

#[derive(Serialize)]
struct CookJson {
    ply: usize,
    r#move: String,
    kind: &'static str,
    line: Vec<String>,
}

impl CookJson {
    fn new(cook: &Cook) -> CookJson {
        let kind = match cook.kind {
            CookKind::Cook => "cook",
            CookKind::LastMove => "last-move",
            CookKind::Promotion => "promotion",
            CookKind::Distance => "distance",
            CookKind::Detour => "detour",
            CookKind::Unknown => "unknown",
        };
        CookJson { ply: cook.ply, r#move: cook.check.to_string(), kind, line: print::names(&cook.line) }
    }
}

fn kind_name(kind: CookKind) -> String {
    match kind {
        CookKind::Cook => tr!("cook"),
        CookKind::LastMove => tr!("dual on the last move"),
        CookKind::Promotion => tr!("choice of promotion"),
        CookKind::Distance => tr!("choice of distance"),
        CookKind::Detour => tr!("detour"),
        CookKind::Unknown => tr!("not decided in time"),
    }
}

/// Whether it has no true cook and leaves no piece in hand. `None` if that is not known.
fn is_sound(mate: &Mate) -> Option<bool> {
    let cooks = mate.cooks.as_ref()?;
    let has = |kind| cooks.iter().any(|cook| cook.kind == kind);
    let has_fault = has(CookKind::Cook) || !mate.left_in_hand.is_empty();
    // On a line that is not proved to be the main one, only another first move is sure to be a fault.
    let is_sure = mate.is_length_proved || cooks.iter().any(|cook| cook.kind == CookKind::Cook && cook.ply == 1);
    if has_fault { is_sure.then_some(false) } else { (!has(CookKind::Unknown)).then_some(true) }
}

/// Names need not differ, so the number comes first.
fn proof_name(number: usize, name: &str) -> String {
    let name: String = name.chars().filter(|c| c.is_alphanumeric()).take(40).collect();
    if name == number.to_string() { format!("{number}.proof") } else { format!("{number}-{name}.proof") }
}

pub struct Output<'a> {
    /// Whether there is only one problem.
    pub is_alone: bool,
    pub wants_cooks: bool,
    pub proof_path: Option<&'a Path>,
    pub settings: &'a Settings,
    pub json: bool,
}

impl Output<'_> {
    /// `number` is the problem's place, from 1.
    pub fn present(&self, number: usize, Problem { name, game, .. }: &Problem, answer: &Answer) -> Result<()> {
        let none = Mate::default();
        let (verdict, mate) = match &answer.verdict {
            Verdict::Mate(mate) => ("mate", mate),
            Verdict::NoMate => ("nomate", &none),
            Verdict::Unknown => ("unknown", &none),
        };
        if let Some(path) = self.proof_path.filter(|_| verdict == "mate") {
            let path = if self.is_alone { path.to_owned() } else { path.join(proof_name(number, name)) };
            write_proofs(&path, name, mate)?;
        }
        let nodes = answer.workers.values().copied().fold(0, u64::saturating_add);
        let seconds = answer.elapsed.as_secs_f64();
        if self.json {
            let letter = |kind: &Kind| {
                LETTERS.chars().zip(Kind::IN_HAND).find(|(_, known)| known == kind).map(|(letter, _)| letter)
            };
            let cooks = mate.cooks.iter().flatten().map(CookJson::new).collect();
            return Ok(terminal::say(json::line(&MateJson {
                id: name,
                verdict,
                line: print::names(&mate.line),
                shortest: mate.is_shortest,
                length: (verdict == "mate").then_some(mate.length),
                length_proved: mate.is_length_proved,
                main_line: print::names(&mate.main_line),
                left_in_hand: mate.left_in_hand.iter().filter_map(letter).collect(),
                cooks: self.wants_cooks.then_some(CooksJson { cooks, sound: is_sound(mate) }),
                cached: answer.is_cached,
                nodes,
                seconds,
                workers: answer.workers.iter().map(WorkerJson::new).collect(),
            }))?);
        }
        let mut lines = match &answer.verdict {
            Verdict::Mate(mate) => self.mate_lines(game, mate),
            Verdict::NoMate => vec![tr!("No mate")],
            Verdict::Unknown => vec![tr!("Unknown; more --time or --memory may settle it")],
        };
        let effort = match answer.is_cached {
            true => tr!("from the store"),
            false => tr!("{} nodes in {seconds} s", HumanCount(nodes), seconds = format!("{seconds:.2}")),
        };
        if self.is_alone {
            lines.push(effort);
        } else {
            lines[0] = format!("{name}: {} ({effort})", lines[0]);
        }
        Ok(terminal::say(lines.join(if self.is_alone { "\n" } else { "\n  " }))?)
    }

    fn mate_lines(&self, game: &Game, mate: &Mate) -> Vec<String> {
        let notation = self.settings.notation(game);
        let (length, main_line) = (mate.length, notation.line(&mate.main_line));
        let mut lines = vec![match mate.is_length_proved {
            _ if length == 0 => tr!("Already mate"),
            true => tr!("Mate in {length}: {main_line}", length, main_line),
            false if mate.main_line.len() < length => {
                tr!(
                    "Mate in {length} at most; the likeliest line has {}: {main_line}",
                    mate.main_line.len(),
                    length,
                    main_line
                )
            }
            false => tr!("Mate in {length} at most: {main_line}", length, main_line),
        }];
        if mate.is_shortest {
            lines.push(tr!(
                "With every interposition, mate in {}, the shortest: {}",
                mate.line.len(),
                notation.line(&mate.line)
            ));
        }
        if !mate.left_in_hand.is_empty() && (self.is_alone || self.wants_cooks) {
            lines.push(tr!(
                "Left in hand: {}",
                Vec::from_iter(mate.left_in_hand.iter().map(Kind::to_string)).join(", ")
            ));
        }
        for cook in mate.cooks.iter().flatten() {
            let (before, line) = cook.line.split_at(cook.ply - 1);
            let game = game.followed_by(before).unwrap_or_else(|_| game.clone());
            lines.push(tr!(
                "Move {}, {}: {}",
                cook.ply,
                kind_name(cook.kind),
                self.settings.notation(&game).line(line)
            ));
        }
        lines.extend(self.wants_cooks.then(|| match is_sound(mate) {
            Some(true) => tr!("The problem is sound."),
            Some(false) => tr!("The problem is not sound."),
            None => tr!("Whether it is sound is not known; more --time may settle it."),
        }));
        lines
    }
}

/// The problem's proof, and beside it each cook's under that one's place in the list.
fn write_proofs(path: &Path, name: &str, mate: &Mate) -> Result<()> {
    match &mate.proof {
        Some(proof) => files::write(path, proof.as_bytes())?,
        None => {
            warn!("{}", tr!("no proof of problem {name} is written: a proof starts with a check, or from one", name))
        }
    }
    for (place, cook) in (1..).zip(mate.cooks.iter().flatten()) {
        if let Some(proof) = &cook.proof {
            files::write(&path.with_extension(format!("cook{place}.proof")), proof.as_bytes())?;
        }
    }
    Ok(())
}
