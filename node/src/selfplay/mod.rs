//! The planner for self-play: seeds go out in batches, and games come back to be [checked](escrow).

mod escrow;

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

use yomiai_engine::search::selfplay::ScoredGame;
use yomiai_protocol::{EngineId, Finding, GamesTask, PeerKey, Report, SignedReport, Task, Trust, limits};

use crate::master::{Guild, Impossible, Order, OrderId, Planner, Verdict};
use escrow::Escrow;
pub use escrow::Played;

/// A batch should take a few seconds. A game takes about this many times the nodes asked for a move.
const BATCH_NODES: u64 = 3_000_000;
const NODES_OF_A_GAME: u64 = 250;
/// No seeds go out while so many games wait for their check.
const BACKLOG: usize = 10_000;

struct Batch {
    order: Order,
    seeds: Vec<u64>,
}

pub struct Tournament {
    /// A seed gives the same game only with the same engine, and the checks rely on that.
    engine: EngineId,
    nodes: u32,
    /// The seeds that have never been given out, and earlier ones that must be again.
    fresh: Range<u64>,
    again: Vec<u64>,
    batches: BTreeMap<OrderId, Batch>,
    orders: u64,
    escrow: Escrow,
    /// An audit takes the master's own core. If it did so in the middle of a batch, that batch might never be finished.
    is_between_batches: bool,
}

impl Tournament {
    /// One game for each seed. `salt` decides which are played again, and must not be guessable.
    pub fn new(engine: EngineId, seeds: Range<u64>, nodes: u32, salt: u64) -> Tournament {
        let (again, batches, orders, is_between_batches) = Default::default();
        Tournament {
            engine,
            nodes,
            fresh: seeds,
            again,
            batches,
            orders,
            escrow: Escrow::new(salt),
            is_between_batches,
        }
    }

    /// The games that have passed their checks since the last call.
    pub fn take_games(&mut self) -> Vec<Played> {
        std::mem::take(&mut self.escrow.released)
    }

    fn unplayed(&self) -> u64 {
        self.fresh.end - self.fresh.start + self.again.len() as u64
    }

    fn post(&mut self, seeds: Vec<u64>, suspect: Option<PeerKey>) {
        self.orders += 1;
        let id = OrderId(self.orders);
        let engine = Some(self.engine);
        let task = Task::Games(GamesTask { seeds: seeds.clone(), nodes: self.nodes });
        let order = Order { id, task, engine, rank: 0, team: None, follows: None, movable: suspect.is_none(), suspect };
        self.batches.insert(id, Batch { order, seeds });
    }

    fn working(&self) -> usize {
        self.batches.values().filter(|batch| batch.order.suspect.is_none()).count()
    }
}

impl Planner for Tournament {
    fn plan(&mut self, _: Instant, guilds: &[Guild], held: &[OrderId]) {
        let guild = guilds.iter().find(|guild| guild.engine.id == self.engine);
        let crew = guild.map(|guild| guild.crew).unwrap_or_default();
        let surplus = self.working().saturating_sub(crew.cores);
        let orphans = self.batches.extract_if(.., |id, batch| batch.order.suspect.is_none() && !held.contains(id));
        self.again.extend(orphans.take(surplus).flat_map(|(_, batch)| batch.seeds));

        let usual = (BATCH_NODES / (NODES_OF_A_GAME * u64::from(self.nodes.max(1)))).clamp(1, limits::GAMES as u64);
        while self.working() < crew.cores && self.unplayed() > 0 && self.escrow.waiting() < BACKLOG {
            let size = usual.min(self.unplayed().div_ceil((crew.cores - self.working()) as u64));
            let seeds = (0..size).filter_map(|_| self.again.pop().or_else(|| self.fresh.next())).collect();
            self.post(seeds, None);
        }

        let is_at_rest = self.working() == 0;
        let is_convenient = std::mem::take(&mut self.is_between_batches) || is_at_rest || crew.cores == crew.remote;
        if is_convenient && let Some((suspect, seeds)) = self.escrow.begin_audit(is_at_rest) {
            self.post(seeds, Some(suspect));
        }
    }

    fn orders(&self) -> impl Iterator<Item = &Order> {
        self.batches.values().map(|batch| &batch.order)
    }

    fn absorb(&mut self, id: OrderId, report: &Report, signed: &SignedReport, trust: Trust) -> Result<(), Impossible> {
        let Some(Batch { order, seeds }) = self.batches.get(&id).filter(|_| report.finished) else { return Ok(()) };
        let games = games(report, seeds.len())?.into_iter().zip(seeds);
        let games = games.map(|(game, &seed)| Played { seed, game, by: signed.signer() }).collect();
        match order.suspect {
            Some(_) => self.again.extend(self.escrow.end_audit(games)),
            None => self.escrow.deposit(games, signed.signer(), trust),
        }
        self.batches.remove(&id);
        self.is_between_batches |= trust == Trust::Vouched;
        Ok(())
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        std::mem::take(&mut self.escrow.verdicts)
    }

    fn discredit(&mut self, peer: PeerKey, _: bool) {
        self.again.extend(self.escrow.expunge(peer));
    }

    fn wake_at(&self) -> Option<Instant> {
        None
    }

    fn is_done(&self) -> bool {
        self.unplayed() == 0 && self.batches.is_empty() && self.escrow.waiting() == 0
    }
}

/// The games of a finished report, each replayed under the rules.
pub fn games(report: &Report, count: usize) -> Result<Vec<ScoredGame>, Impossible> {
    match &report.finding {
        Finding::Games(games) if games.len() == count => {
            games.iter().map(|bytes| ScoredGame::from_bytes(bytes).map_err(|why| Impossible(why.to_string()))).collect()
        }
        _ => Err(Impossible(format!("a result that is not {count} games"))),
    }
}
