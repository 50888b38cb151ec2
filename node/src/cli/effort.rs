//! The flags that say how hard to search.

use std::time::Duration;

use yomiai_core::jobs::analysis::Limit;
use yomiai_engine::search::MAX_DEPTH;

use crate::settings::values;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Search a position this long, as in 500ms or 2m
    #[arg(long, short, value_parser = values::time)]
    time: Option<Duration>,
    /// Search this many nodes of a position, among all its workers
    #[arg(long, value_name = "N", value_parser = values::within::<1, { u64::MAX }>)]
    nodes: Option<u64>,
    /// Search this many plies deep
    #[arg(long, value_name = "D", value_parser = values::within::<1, { MAX_DEPTH as u64 }>)]
    depth: Option<u64>,
    /// Neither read nor write the store
    #[arg(long)]
    pub no_cache: bool,
}

impl Args {
    pub fn limit_or(&self, usual: Duration) -> Limit {
        let limit = Limit { time: self.time, nodes: self.nodes, depth: self.depth.map(|depth| depth as u8) };
        if limit == Limit::default() { Limit::time(usual) } else { limit }
    }
}
