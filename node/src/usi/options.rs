//! The USI options. A GUI sends them all at every start, so one that is left empty keeps what `config.toml` says.
//! `EvalFile`, `FV_SCALE` and `BookFile` show that as their defaults instead, so that they can be emptied.

use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use yomiai_core::jobs::analysis::Strategy;
use yomiai_core::jobs::book::Choice;
use yomiai_engine::eval::FvScale;
use yomiai_engine::shogi::EnteringKing;
use yomiai_protocol::limits;

use crate::platform;
use crate::runtime::Resources;
use crate::settings::values::within;
use crate::settings::{Flags, Settings};

const MEGABYTE: usize = 1 << 20;
const MAX_HASH: u64 = 1 << 20;
const MAX_DELAY: u64 = 10_000;
const MAX_WAIT: u64 = 1_000_000;
const MAX_BOOK_MOVES: u64 = 10_000;
const MAX_BOOK_NUMBER: u64 = 99_999;
const MAX_FV_SCALE: u64 = 128;
/// How USI writes a string that has nothing in it.
const EMPTY: &str = "<empty>";
/// How YaneuraOu's `BookFile` names none.
const NO_BOOK: &str = "no_book";

/// YaneuraOu's names, the default first.
const ENTERING_KING_RULES: [(&str, EnteringKing); 5] = [
    ("CSARule27", EnteringKing::Points27),
    ("CSARule27H", EnteringKing::Points27Handicap),
    ("CSARule24", EnteringKing::Points24),
    ("CSARule24H", EnteringKing::Points24Handicap),
    ("NoEnteringKing", EnteringKing::Never),
];

pub struct Options {
    pub settings: Settings,
    /// The flags and the file, before any option was set.
    given: Flags,
    pub resources: Resources,
    pub lines: u8,
    pub strategy: Strategy,
    pub entering_king: EnteringKing,
    pub book_choice: Choice,
    uses_book: bool,
    book_folder: PathBuf,
    /// What the GUI's own link adds to each move.
    pub delay: Duration,
    /// Whether the user has chosen the table's size. Otherwise it follows the number of threads.
    is_table_fixed: bool,
}

/// Values with a separator between them, or `given` if there are none.
fn list<T: FromStr<Err: Display> + Clone>(text: &str, separator: char, given: &[T]) -> Result<Vec<T>, String> {
    let values = text.split(separator).map(str::trim).filter(|word| !word.is_empty() && *word != "--join");
    let values =
        values.map(|word| word.parse().map_err(|why: T::Err| why.to_string())).collect::<Result<Vec<T>, _>>()?;
    Ok(if values.is_empty() { given.to_vec() } else { values })
}

/// A check box. One that is left as it was declared keeps `given`, which may be to follow the default.
fn switch(text: &str, given: Option<bool>) -> Result<Option<bool>, &'static str> {
    let is_on: bool = text.to_ascii_lowercase().parse().map_err(|_| "expected true or false")?;
    Ok(if is_on == (given == Some(true)) { given } else { Some(is_on) })
}

/// A path that may be in quotes, as Windows copies one, and may have a stray full-width space at either end.
fn path(text: &str) -> PathBuf {
    let exact = platform::path_on_disk(text.trim_matches('"'));
    if exact.exists() { exact } else { platform::path_on_disk(text.trim().trim_matches('"')) }
}

impl Options {
    pub fn new(settings: Settings) -> Options {
        Options {
            given: settings.flags.clone(),
            resources: settings.resources(0),
            lines: 1,
            strategy: Strategy::default(),
            entering_king: EnteringKing::default(),
            book_choice: Choice::default(),
            uses_book: true,
            book_folder: PathBuf::new(),
            delay: Duration::ZERO,
            is_table_fixed: settings.flags.memory.is_some(),
            settings,
        }
    }

    /// The settings with an outside engine or a network, but not both. What the GUI has set wins over what the node was
    /// started with, and if it has set both, the engine does.
    pub fn resolved(&self) -> Settings {
        let mut settings = self.settings.clone();
        let flags = &mut settings.flags;
        if flags.network_path().is_some() && flags.engine == self.given.engine {
            flags.drop_engine();
        } else if flags.engine_command().is_some() {
            flags.drop_network();
        }
        settings
    }

    /// The book to play from.
    pub fn book(&self) -> Option<PathBuf> {
        let file = self.settings.flags.book_path().filter(|&file| self.uses_book && file != NO_BOOK)?;
        Some(if self.given.book_path() == Some(file) { file.into() } else { self.book_folder.join(file) })
    }

    /// The lines that declare them.
    pub fn declarations(&self) -> Vec<String> {
        let spin = |name, default: usize, min, max: u64| {
            format!("option name {name} type spin default {default} min {min} max {max}")
        };
        let string = |name| format!("option name {name} type string default {EMPTY}");
        let eval_file = self.given.network_path().map_or(EMPTY.into(), |path| path.display().to_string());
        let book_file = self.given.book_path().map_or(EMPTY.into(), |path| path.display().to_string());
        let choice = Choice::default();
        let fv_scale = self.given.fv_scale.map_or(0, |scale| scale.get() as usize);
        let mut strategies: Vec<String> = Strategy::all().iter().map(|strategy| format!(" var {strategy}")).collect();
        strategies.sort_by_key(|choice| (!choice.contains("tree"), choice.clone()));
        let strategies = strategies.concat();
        let rules: String = ENTERING_KING_RULES.iter().map(|(name, _)| format!(" var {name}")).collect();
        vec![
            string("Invite"),
            spin("Threads", self.resources.cores, 0, limits::CORES as u64),
            spin("USI_Hash", self.resources.table_bytes.div_ceil(MEGABYTE).max(1), 1, MAX_HASH),
            spin("MultiPV", 1, 1, limits::LINES as u64),
            "option name USI_Ponder type check default false".into(),
            format!("option name Lan type check default {}", self.given.lan == Some(true)),
            spin("WaitFor", self.given.wait_for.unwrap_or(0) as usize, 0, MAX_WAIT),
            spin("NetworkDelay", 0, 0, MAX_DELAY),
            format!("option name Strategy type combo default {}{strategies}", Strategy::default()),
            format!("option name EnteringKingRule type combo default {}{rules}", ENTERING_KING_RULES[0].0),
            format!("option name EvalFile type filename default {eval_file}"),
            spin("FV_SCALE", fv_scale, 0, MAX_FV_SCALE),
            format!("option name ShareNetwork type check default {}", self.given.share_network == Some(true)),
            "option name USI_OwnBook type check default true".into(),
            format!("option name BookFile type filename default {book_file}"),
            string("BookDir"),
            spin("BookMoves", choice.last_move_number as usize, 0, MAX_BOOK_MOVES),
            spin("BookEvalDiff", choice.margin as usize, 0, MAX_BOOK_NUMBER),
            spin("BookDepthLimit", choice.least_depth as usize, 0, MAX_BOOK_NUMBER),
            format!("option name Engine type filename default {EMPTY}"),
            string("EngineOptions"),
            string("OnlyEngine"),
            string("Weights"),
        ]
    }

    pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        // A full-width space may end the name of a folder, but of nothing else.
        let verbatim = if ["", EMPTY].contains(&value.trim()) { "" } else { value };
        let value = verbatim.trim();
        let flags = &mut self.settings.flags;
        let given = &self.given;
        match name.to_ascii_lowercase().as_str() {
            "threads" | "cores" => {
                let cores = within::<0, { limits::CORES as u64 }>(value)? as usize;
                let usual = Resources::new(cores, self.resources.cpu_percent, cores * Resources::DEFAULT_MEMORY);
                self.resources = if self.is_table_fixed { Resources { cores, ..self.resources } } else { usual };
            }
            "usi_hash" | "hash" => {
                self.resources.table_bytes = within::<1, MAX_HASH>(value)? as usize * MEGABYTE;
                self.is_table_fixed = true;
            }
            "multipv" => self.lines = within::<1, { u64::MAX }>(value)?.min(limits::LINES as u64) as u8,
            "strategy" => self.strategy = if value.is_empty() { Strategy::default() } else { value.parse()? },
            "enteringkingrule" => {
                let known = ENTERING_KING_RULES.iter().find(|(name, _)| name.eq_ignore_ascii_case(value));
                self.entering_king = known.ok_or("there is no such rule")?.1;
            }
            "invite" | "join" => flags.join = list(value, ' ', &given.join)?,
            "lan" => flags.lan = switch(value, given.lan)?,
            "sharenetwork" => flags.share_network = switch(value, given.share_network)?,
            "waitfor" => flags.wait_for = Some(within::<0, MAX_WAIT>(value)?),
            "networkdelay" => self.delay = Duration::from_millis(within::<0, MAX_DELAY>(value)?),
            "evalfile" => flags.network = Some(path(verbatim)),
            // 0 is no scale, and leaves it to the network's own files.
            "fv_scale" => flags.fv_scale = FvScale::new(within::<0, MAX_FV_SCALE>(value)? as u32),
            "engine" => flags.engine = if value.is_empty() { given.engine.clone() } else { Some(value.into()) },
            "engineoptions" => flags.engine_option = list(value, ';', &given.engine_option)?,
            "onlyengine" => flags.only_engine = list(value, '\n', given.only_engine.as_slice())?.pop(),
            "weights" => flags.weight = list(value, ';', &given.weight)?,
            "usi_ownbook" | "ownbook" => self.uses_book = !value.eq_ignore_ascii_case("false"),
            "bookfile" => flags.book = Some(path(verbatim)),
            "bookdir" => self.book_folder = path(verbatim),
            "bookmoves" => self.book_choice.last_move_number = within::<0, MAX_BOOK_MOVES>(value)? as u32,
            "bookevaldiff" => self.book_choice.margin = within::<0, MAX_BOOK_NUMBER>(value)? as u32,
            "bookdepthlimit" => self.book_choice.least_depth = within::<0, MAX_BOOK_NUMBER>(value)? as u32,
            // Whether to send `go ponder` is the GUI's own business.
            "usi_ponder" => {}
            _ => return Err("there is no such option".into()),
        }
        Ok(())
    }
}
