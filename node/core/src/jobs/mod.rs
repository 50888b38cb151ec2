//! The kinds of job. Each has a folder with its planner, the executors of its tasks, and its stored record.
//!
//! `review` and `live_game` are made of analyses, so they have no tasks of their own.

pub mod analysis;
pub mod book;
pub mod bridge;
mod evidence;
pub mod live_game;
pub mod mate;
mod named_task;
pub mod review;
pub mod selfplay;
mod shogi;

use std::io;
use std::sync::Arc;

use yomiai_engine::eval::Network;
use yomiai_engine::search::Table;
use yomiai_protocol::{Dialect, Engine};

use crate::leasing::{Equipment, Executors, Role, SharedTable, Toolkit, table_sizes};
pub use evidence::Evidence;
pub use shogi::{codes, search_finding};

/// Registers every job whose tasks a worker can do, given what its engine can be asked.
pub fn executors(dialect: Dialect, network: &Arc<Network>) -> Executors {
    let mut executors = Executors::default();
    analysis::register(&mut executors, dialect, network);
    book::register(&mut executors, network);
    bridge::register(&mut executors);
    mate::register(&mut executors);
    selfplay::register(&mut executors, dialect, network);
    executors
}

/// What a worker needs to serve a master with that master's network.
pub fn toolkit(network: &Arc<Network>) -> Toolkit {
    Toolkit { engine: analysis::engine_with(network), executors: executors(Dialect::Embedded, network) }
}

/// What a worker needs for every job, with `table_bytes` of tables in all.
///
/// A master that lends itself no core still has one thread, on which it checks strangers' work.
pub fn equipment(
    role: Role,
    engine: Engine,
    network: &Arc<Network>,
    cores: usize,
    table_bytes: usize,
) -> io::Result<Equipment> {
    let mut tables: Vec<Arc<dyn SharedTable>> = Vec::new();
    for bytes in table_sizes(role, table_bytes) {
        tables.push(Arc::new(Table::new(bytes)?));
    }
    let threads = if role == Role::Master { cores.max(1) } else { cores };
    Ok(Equipment { executors: executors(engine.dialect, network), engine, cores, threads, tables })
}
