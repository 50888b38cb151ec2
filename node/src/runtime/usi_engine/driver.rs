//! One copy of an engine, brought to the point where it can search, and kept there.

use std::time::Duration;

use yomiai_core::leasing::sendable;
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::{Dialect, Engine, EngineId};

use super::options::{self, Allowance, Declared};
use super::process::{Fault, Process};
use super::{Closing, Program};
use crate::platform::Group;

/// How long an engine may take to introduce itself.
const USIOK_WAIT: Duration = Duration::from_secs(40);
/// How long it may take to load its evaluation.
const READYOK_WAIT: Duration = Duration::from_secs(300);
/// How long it may take to obey `stop`.
pub const GRACE: Duration = Duration::from_secs(3);
/// How long it may take to answer `isready` later on, which makes some engines empty their table.
const READY: Duration = Duration::from_secs(15);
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
    program: Program,
    allowance: Allowance,
    closing: Closing,
    name: String,
    identity: EngineId,
    declared: Vec<Declared>,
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
        process.send("usi");
        process.until("usiok", USIOK_WAIT, |line| {
            line.strip_prefix("id name ").into_iter().for_each(|text| name = text.trim().into());
            declared.extend(Declared::parse(line).filter(|_| declared.len() < MOST_OPTIONS));
        })?;
        for (option, value) in options::plan(&declared, &program.settings, allowance) {
            process.send(format_args!("setoption name {option} value {value}"));
        }
        process.send("isready");
        let identity = program.identity(&name, &declared)?;
        process.until("readyok", READYOK_WAIT, |_| {})?;
        process.send("usinewgame");
        let skills = Skills { dialect: Dialect::Plain, ranks_moves: false };
        let was_stopped = false;
        let epoch = None;
        let lines = None;
        Ok(Driver {
            counts_nodes: false,
            process,
            skills,
            was_stopped,
            program,
            allowance,
            closing,
            name,
            identity,
            declared,
            epoch,
            lines,
        })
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

    pub(super) fn declared(&self) -> &[Declared] {
        &self.declared
    }

    pub fn group(&self) -> Group {
        self.process.group()
    }

    /// Waits until it has dealt with all that it was told, and shows what it says meanwhile.
    pub(super) fn settle(&mut self, see: impl FnMut(&str)) -> Result<(), Fault> {
        self.process.send("isready");
        self.was_stopped = false;
        self.process.until("readyok", READY, see).map(drop)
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
        let lines = multi.map_or(1, |option| i64::from(lines).min(option.range.1).min(moves.len() as i64).max(1) as u8);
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
