//! One copy of an engine, brought to the point where it can search, and kept there.

use std::time::Duration;

use anyhow::Result;
use tr::tr;
use yomiai_core::leasing::sendable;
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::{Dialect, Engine, EngineId};

use super::allowance::{self, Allowance};
use super::options::{self, Declared, Setting};
use super::overrides::{self, Override};
use super::process::{Fault, Process};
use super::{Closing, Program, setup};
use crate::platform::Group;

/// How long an engine may take to introduce itself.
const USIOK_WAIT: Duration = Duration::from_secs(40);
/// How long it may take to load its evaluation.
const READYOK_WAIT: Duration = Duration::from_secs(300);
/// How long it may take to obey `stop`.
pub const GRACE: Duration = Duration::from_secs(3);
/// How long it may take to answer `isready` later on, which makes some engines empty their table.
const SETTLE_WAIT: Duration = Duration::from_secs(15);
const MOST_OPTIONS: usize = 4096;

/// What an engine has been found to obey.
#[derive(Clone, Copy)]
pub struct Skills {
    pub dialect: Dialect,
    /// `genmove_probability`.
    pub ranks_moves: bool,
}

pub struct Driver {
    pub(super) process: Process,
    pub(super) skills: Skills,
    /// Whether its last search was sent a `stop`, which may yet bring a second `bestmove`.
    pub(super) was_stopped: bool,
    /// Whether it has ever stated a count of nodes.
    pub(super) counts_nodes: bool,
    /// The depth beyond which its own options keep it from going.
    pub(super) depth_limit: Option<u8>,
    program: Program,
    allowance: Allowance,
    closing: Closing,
    name: String,
    identity: EngineId,
    declared: Vec<Declared>,
    overrides: Vec<Override>,
    /// Changes with the master that it searches for.
    epoch: Option<u64>,
    /// What its `MultiPV` has been set to.
    lines: Option<u8>,
}

impl Driver {
    pub(super) fn start(program: Program, allowance: Allowance, closing: Closing) -> Result<Driver, Fault> {
        let mut process = Process::start(program.command(), closing.clone())?;
        let mut name = String::new();
        let mut declared = Vec::new();
        let mut reported = Vec::new();
        let mut hear =
            |line: &str| reported.extend(overrides::parse_report(line).filter(|_| reported.len() < MOST_OPTIONS));
        process.send("usi");
        process.until("usiok", USIOK_WAIT, |line| {
            line.strip_prefix("id name ").into_iter().for_each(|text| name = text.trim().into());
            declared.extend(Declared::parse(line).filter(|_| declared.len() < MOST_OPTIONS));
            hear(line);
        })?;

        // The files are read first, since the engine would take the memory that they name as soon as it has told of them.
        let is_known = |fixed: &Override| {
            allowance::is_hash(&fixed.setting.name) || options::find(&declared, &fixed.setting.name).is_some()
        };
        let mut overrides: Vec<Override> = program.own_overrides().into_iter().filter(is_known).collect();
        // The evaluation's own overrides are not among these, because its folder counts by its content.
        let mut identifying = overrides::applied(&program.settings, &overrides);
        for fixed in program.evaluation_overrides(&declared, &identifying).into_iter().filter(is_known) {
            overrides::add(&mut overrides, fixed);
        }
        let plan = setup::plan(&declared, &program.settings, allowance);
        overrides::check(&plan, &overrides, allowance)?;

        for Setting { name, value } in &plan {
            process.send(format_args!("setoption name {name} value {value}"));
        }
        process.send("isready");
        // The files are hashed while the engine loads them.
        let mut identity = program.identity(&name, &declared, &identifying)?;
        process.until("readyok", READYOK_WAIT, hear)?;
        reported.retain(|fixed| overrides::add(&mut overrides, fixed.clone()));
        if !reported.is_empty() {
            overrides::check(&plan, &overrides, allowance)?;
            identifying = overrides::applied(&identifying, &reported);
            identity = program.identity(&name, &declared, &identifying)?;
        }
        process.send("usinewgame");

        let in_force = overrides::applied(&plan, &overrides);
        let depth_limit = options::chosen(&in_force, &["DepthLimit"]).and_then(|value| value.parse().ok());
        Ok(Driver {
            process,
            skills: Skills { dialect: Dialect::Plain, ranks_moves: false },
            was_stopped: false,
            counts_nodes: false,
            depth_limit: depth_limit.filter(|&depth| depth > 0),
            program,
            allowance,
            closing,
            name,
            identity,
            declared,
            overrides,
            epoch: None,
            lines: None,
        })
    }

    /// Refuses a setting that the engine cannot take, and says where it will not do as the donor has asked.
    pub(super) fn warnings(&self) -> Result<Vec<String>> {
        let settings = &self.program.settings;
        let mut warnings = setup::review(&self.declared, settings)?;
        for Override { setting, file } in &self.overrides {
            if options::chosen(settings, &[&setting.name]).is_some_and(|value| value != setting.value) {
                warnings.push(tr!("{} fixes {setting}, so --engine-option cannot change it", file.display(), setting));
            }
        }
        let plan = setup::plan(&self.declared, settings, self.allowance);
        let needed = allowance::usage(&overrides::applied(&plan, &self.overrides)).megabytes;
        if needed > self.allowance.megabytes {
            let allowed = self.allowance.megabytes;
            warnings.push(tr!(
                "each copy of the engine needs {needed} MB at the least, and will use that in place of {allowed}",
                needed,
                allowed
            ));
        }
        Ok(warnings)
    }

    pub(super) fn overrides(&self) -> &[Override] {
        &self.overrides
    }

    pub fn end(&mut self) {
        self.process.end();
    }

    pub fn restart(&mut self) -> Result<(), Fault> {
        self.end();
        let fresh = Driver::start(self.program.clone(), self.allowance, self.closing.clone())?;
        if fresh.identity != self.identity {
            return Err(Fault::Changed);
        }
        *self = Driver { skills: self.skills, ..fresh };
        Ok(())
    }

    pub(super) fn engine(&self) -> Engine {
        let name = if self.name.is_empty() { "unnamed".into() } else { sendable(&self.name) };
        Engine { id: self.identity, name, dialect: self.skills.dialect }
    }

    pub fn group(&self) -> Group {
        self.process.group()
    }

    /// Waits until it has dealt with all that it was told, and shows what it says meanwhile.
    pub(super) fn settle(&mut self, see: impl FnMut(&str)) -> Result<(), Fault> {
        self.process.send("isready");
        self.was_stopped = false;
        self.process.until("readyok", SETTLE_WAIT, see).map(drop)
    }

    /// Has it forget what it searched for another master. Some engines do that on one of these commands, and some on the other.
    pub(super) fn serve(&mut self, epoch: u64) -> Result<(), Fault> {
        if self.epoch.replace(epoch).is_some_and(|last| last != epoch) {
            self.settle(|_| {})?;
            self.process.send("usinewgame");
        }
        Ok(())
    }

    /// Starts a search that only `stop` should end, which is the one kind that every engine knows. Returns how many lines
    /// it will give.
    pub(super) fn go(&mut self, game: &Game, moves: &[Move], lines: u8) -> u8 {
        self.process.discard();
        let multi = options::find(&self.declared, "MultiPV");
        let lines = multi.map_or(1, |option| {
            option.nearest(lines.into()).min(moves.len() as i64).clamp(1, lines.max(1).into()) as u8
        });
        if let Some(option) = multi.filter(|_| self.lines.replace(lines) != Some(lines)) {
            self.process.send(format_args!("setoption name {} value {lines}", option.name));
        }
        // One engine hangs on `startpos` after `sfen`, and a game prints as the latter.
        self.process.send(format_args!("position {game}"));
        let mut others = game.position().legal_moves();
        others.retain(|m| !moves.contains(m));
        let list = |moves: &[Move]| moves.iter().map(|m| format!(" {m}")).collect::<String>();
        self.process.send(match self.skills.dialect {
            Dialect::SearchMoves if !others.is_empty() => format!("go infinite searchmoves{}", list(moves)),
            Dialect::IgnoreMoves if !others.is_empty() => format!("ignore_moves{}\ngo infinite", list(&others)),
            _ => "go infinite".into(),
        });
        lines
    }
}

/// The legal moves of an answer to `genmove_probability`, the likeliest first. Each is followed by its cost.
pub fn ranked_moves(line: &str, legal: &[Move]) -> Vec<Move> {
    let words: Vec<&str> = line.strip_prefix("genmove_probability ").unwrap_or_default().split_whitespace().collect();
    let cost = |m: &Move| words.windows(2).find(|pair| pair[0].parse() == Ok(*m))?[1].parse::<i64>().ok();
    let mut ranked: Vec<_> = legal.iter().filter_map(|m| Some((cost(m)?, *m))).collect();
    ranked.sort();
    ranked.into_iter().map(|(_, m)| m).collect()
}
