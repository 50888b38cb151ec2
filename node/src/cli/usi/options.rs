//! The USI options.

use yomiai_protocol::limits;

use crate::analysis::Strategy;
use crate::cli::values::within;
use crate::runtime::Resources;

const MEGABYTE: usize = 1 << 20;
const MAX_HASH: u64 = 1 << 20;

pub struct Options {
    pub resources: Resources,
    pub lines: u8,
    pub strategy: Strategy,
    /// Whether the user has chosen the table's size. Otherwise it follows the number of threads.
    is_table_fixed: bool,
    /// With a mesh, a node may lead without searching.
    least_threads: usize,
}

impl Options {
    pub fn new(resources: Resources, is_table_fixed: bool, has_mesh: bool) -> Options {
        Options {
            resources,
            lines: 1,
            strategy: Strategy::default(),
            is_table_fixed,
            least_threads: usize::from(!has_mesh),
        }
    }

    /// The lines that declare them.
    pub fn declarations(&self) -> [String; 5] {
        let spin =
            |name, default, min, max| format!("option name {name} type spin default {default} min {min} max {max}");
        [
            spin("Threads", self.resources.cores, self.least_threads, limits::CORES),
            spin("USI_Hash", self.resources.table_bytes.div_ceil(MEGABYTE).max(1), 1, MAX_HASH as usize),
            spin("MultiPV", 1, 1, limits::LINES),
            format!("option name Strategy type string default {}", Strategy::default()),
            "option name USI_Ponder type check default false".into(),
        ]
    }

    pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        match name.to_ascii_lowercase().as_str() {
            "threads" => {
                let cores = within::<0, { limits::CORES as u64 }>(value)? as usize;
                if cores < self.least_threads {
                    return Err("0 threads need a mesh to do the searching".into());
                }
                let usual = Resources::new(cores, self.resources.cpu_percent, cores * Resources::DEFAULT_MEMORY);
                self.resources = if self.is_table_fixed { Resources { cores, ..self.resources } } else { usual };
            }
            "usi_hash" | "hash" => {
                self.resources.table_bytes = within::<1, MAX_HASH>(value)? as usize * MEGABYTE;
                self.is_table_fixed = true;
            }
            "multipv" => self.lines = within::<1, { u64::MAX }>(value)?.min(limits::LINES as u64) as u8,
            "strategy" => self.strategy = value.parse()?,
            // It is the GUI that decides whether to send `go ponder`.
            "usi_ponder" => {}
            _ => return Err("there is no such option".into()),
        }
        Ok(())
    }
}
