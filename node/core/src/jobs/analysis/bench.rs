//! The searches of `bench`. Their count of nodes is the engine's signature, and the same on every machine.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use yomiai_engine::eval::{Kernel, Network};
use yomiai_engine::search::{Limits, Searcher, Table};
use yomiai_engine::shogi::Game;

use crate::time::Instant;

/// From the engine's own games: openings, middle games and endings.
const POSITIONS: &str = include_str!("bench.sfen");
const TABLE_BYTES: usize = 16 << 20;

/// The nodes and the time of all searches. `begin` is told each position's number and their count.
pub fn run(
    network: &Arc<Network>,
    kernel: Kernel,
    depth: u8,
    now: impl Fn() -> Instant,
    begin: impl Fn(usize, usize),
) -> io::Result<(u64, Duration)> {
    let mut nodes = 0;
    let mut time = Duration::ZERO;
    for (number, sfen) in (1..).zip(POSITIONS.lines()) {
        begin(number, POSITIONS.lines().count());
        let game: Game = sfen.parse().expect("the positions are tested");
        let mut searcher = Searcher::with_network(Table::new(TABLE_BYTES)?.into(), network.clone(), kernel);
        let started = now();
        nodes += searcher.search(&game, &Limits::default().depth(depth), &mut ()).nodes;
        time += now() - started;
    }
    Ok((nodes, time))
}
