//! The planner for self-play: seeds go out in batches, and games come back.
//!
//! A peer's games are held back until one of them, drawn by lot, has been played again and come out the same.

use std::collections::BTreeMap;
use std::ops::Range;

use tr::tr;
use yomiai_engine::search::selfplay::ScoredGame;
use yomiai_protocol::{EngineId, Finding, GamesTask, PeerKey, Report, SignedReport, Task, Trust, limits};

use crate::leasing::{Auditor, EnginePool, Impossible, Order, OrderId, Outcome, Planner, Verdict, results_per_check};
use crate::time::Instant;

/// A batch should take a few seconds. A game takes about this many times the nodes asked for a move.
const BATCH_NODES: u64 = 3_000_000;
const NODES_OF_A_GAME: u64 = 250;
/// No seeds go out while so many games wait for their check.
const BACKLOG: usize = 10_000;

#[derive(Clone)]
pub struct Played {
    pub seed: u64,
    pub game: ScoredGame,
    pub by: PeerKey,
}

/// One peer's games that wait for a check.
#[derive(Default)]
struct Unchecked {
    games: Vec<Played>,
    /// Whether they are enough for one.
    is_due: bool,
}

struct Batch {
    order: Order,
    seeds: Vec<u64>,
}

pub struct SelfPlayPlanner {
    /// A seed gives the same game only with the same engine, and the checks rely on that.
    engine: EngineId,
    nodes: u32,
    /// The seeds that have never been given out, and earlier ones that must be again.
    fresh: Range<u64>,
    again: Vec<u64>,
    batches: BTreeMap<OrderId, Batch>,
    orders: u64,
    unchecked: BTreeMap<PeerKey, Unchecked>,
    /// A claim is some games of one peer, with the one that was drawn first.
    auditor: Auditor<Vec<Played>>,
    accepted: Vec<Played>,
    /// An audit takes the master's own core. If it did so in the middle of a batch, that batch might never be finished.
    is_between_batches: bool,
}

impl SelfPlayPlanner {
    /// One game for each seed. `salt` decides which are played again, and must not be guessable.
    pub fn new(engine: EngineId, seeds: Range<u64>, nodes: u32, salt: u64) -> SelfPlayPlanner {
        SelfPlayPlanner {
            engine,
            nodes,
            fresh: seeds,
            again: Vec::new(),
            batches: BTreeMap::new(),
            orders: 0,
            unchecked: BTreeMap::new(),
            auditor: Auditor::new(salt),
            accepted: Vec::new(),
            is_between_batches: false,
        }
    }

    /// The games that have passed their checks since the last call.
    pub fn take_games(&mut self) -> Vec<Played> {
        std::mem::take(&mut self.accepted)
    }

    fn unplayed(&self) -> u64 {
        self.fresh.end - self.fresh.start + self.again.len() as u64
    }

    /// The games that are held back.
    fn backlog(&self) -> usize {
        let unchecked: usize = self.unchecked.values().map(|unchecked| unchecked.games.len()).sum();
        unchecked + self.auditor.pending().iter().map(|check| check.claim.len()).sum::<usize>()
    }

    fn order_for(&mut self, seeds: Vec<u64>) -> Order {
        self.orders += 1;
        let task = Task::Games(GamesTask { seeds, nodes: self.nodes });
        Order { engine: Some(self.engine), ..Order::new(OrderId(self.orders), task) }
    }

    fn post(&mut self, seeds: Vec<u64>) {
        let order = Order { movable: true, ..self.order_for(seeds.clone()) };
        self.batches.insert(order.id, Batch { order, seeds });
    }

    /// Has one game played again of each peer that is due, or of every peer.
    fn start_audit(&mut self, of_everyone: bool) {
        let due = self.unchecked.extract_if(.., |_, unchecked| of_everyone || unchecked.is_due);
        for (peer, Unchecked { mut games, .. }) in due.take(limits::GAMES) {
            let drawn = (0..games.len()).min_by_key(|&index| self.auditor.draw(games[index].seed));
            games.swap(0, drawn.expect("a batch has a game"));
            self.auditor.request(peer, games);
        }
        let seeds: Vec<u64> = self.auditor.pending().iter().map(|check| check.claim[0].seed).collect();
        if !seeds.is_empty() {
            let order = self.order_for(seeds);
            self.auditor.start(limits::GAMES, |_| order);
        }
    }

    fn end_audit(&mut self, replays: &[Played]) {
        self.auditor.stop();
        for check in self.auditor.take(|_| true) {
            let drawn = &check.claim[0];
            let is_same = replays.iter().any(|replay| replay.seed == drawn.seed && replay.game == drawn.game);
            self.auditor.judge(check.suspect, Outcome::exact(is_same));
            if is_same {
                self.accepted.extend(check.claim);
            } else {
                self.again.extend(check.claim.iter().map(|played| played.seed));
            }
        }
    }

    fn hold_back(&mut self, games: Vec<Played>, by: PeerKey, trust: Trust) {
        let Some(enough) = results_per_check(trust) else { return self.accepted.extend(games) };
        let unchecked = self.unchecked.entry(by).or_default();
        unchecked.games.extend(games);
        unchecked.is_due = unchecked.games.len() as u64 >= enough;
    }
}

impl Planner for SelfPlayPlanner {
    fn plan(&mut self, _: Instant, pools: &[EnginePool], held: &[OrderId]) {
        let pool = pools.iter().find(|pool| pool.engine.id == self.engine);
        let capacity = pool.map(|pool| pool.capacity).unwrap_or_default();
        let surplus = self.batches.len().saturating_sub(capacity.cores);
        let orphans = self.batches.extract_if(.., |id, _| !held.contains(id));
        self.again.extend(orphans.take(surplus).flat_map(|(_, batch)| batch.seeds));

        let usual = (BATCH_NODES / (NODES_OF_A_GAME * u64::from(self.nodes.max(1)))).clamp(1, limits::GAMES as u64);
        while self.batches.len() < capacity.cores && self.unplayed() > 0 && self.backlog() < BACKLOG {
            let size = usual.min(self.unplayed().div_ceil((capacity.cores - self.batches.len()) as u64));
            let seeds = (0..size).filter_map(|_| self.again.pop().or_else(|| self.fresh.next())).collect();
            self.post(seeds);
        }

        let is_at_rest = self.batches.is_empty();
        let is_convenient =
            std::mem::take(&mut self.is_between_batches) || is_at_rest || capacity.cores == capacity.remote;
        if is_convenient && self.auditor.running().is_none() {
            self.start_audit(is_at_rest);
        }
    }

    fn orders(&self) -> Vec<&Order> {
        self.batches.values().map(|batch| &batch.order).chain(self.auditor.order()).collect()
    }

    fn on_report(
        &mut self,
        id: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        let order = self.orders().into_iter().find(|order| order.id == id).filter(|_| report.finished);
        let Some(Order { task: Task::Games(task), .. }) = order else { return Ok(()) };
        let games = games(report, task.seeds.len())?.into_iter().zip(&task.seeds);
        let games: Vec<Played> = games.map(|(game, &seed)| Played { seed, game, by: signed.signer() }).collect();
        match self.batches.remove(&id) {
            Some(_) => self.hold_back(games, signed.signer(), trust),
            None => self.end_audit(&games),
        }
        self.is_between_batches |= trust == Trust::Vouched;
        Ok(())
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.auditor.take_verdicts()
    }

    fn discredit(&mut self, peer: PeerKey, _: bool) {
        let audited = self.auditor.take(|check| check.suspect == peer).into_iter().flat_map(|check| check.claim);
        let unchecked = self.unchecked.remove(&peer).unwrap_or_default().games;
        self.again.extend(audited.chain(unchecked).map(|played| played.seed));
    }

    fn is_done(&self) -> bool {
        self.unplayed() == 0 && self.orders().is_empty() && self.backlog() == 0
    }
}

/// The games of a finished report, each replayed under the rules.
pub fn games(report: &Report, count: usize) -> Result<Vec<ScoredGame>, Impossible> {
    match &report.finding {
        Finding::Games(games) if games.len() == count => {
            games.iter().map(|bytes| ScoredGame::from_bytes(bytes).map_err(|why| Impossible(why.to_string()))).collect()
        }
        _ => Err(Impossible(tr!("a result that is not {count} games", count))),
    }
}
