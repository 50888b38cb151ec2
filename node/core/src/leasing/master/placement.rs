//! Who gets which order: faster workers take the lower ranks, and workers stay where their tables are warm.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use yomiai_protocol::{EngineId, PeerKey, Trust};

use super::peer::Peer;
use crate::leasing::planner::{Order, OrderId};
use crate::time::Instant;

/// A worker with a warm table keeps its work if it has this share of the fastest free worker's speed.
const WARM_ENOUGH: f64 = 0.7;
/// A running order moves only to a worker this many times faster, because it starts there with a cold table.
const WORTH_MOVING: f64 = 2.0;
/// A lease is left alone this long, so that speeds are known and orders do not bounce.
const SETTLING: Duration = Duration::from_secs(1);
/// A peer that is not vouched for counts as no more than this many times as fast as the usual one, whatever it claims.
/// That is too little to take an order from the usual one.
const CREDIBLE: f64 = 1.9;

pub type Peers = BTreeMap<PeerKey, Peer>;
pub type Orders<'a> = BTreeMap<OrderId, &'a Order>;

/// The orders that nobody holds: audits, and then the lowest rank first.
pub fn vacant<'a>(peers: &Peers, orders: &Orders<'a>) -> Vec<&'a Order> {
    let leases = peers.values().flat_map(|peer| peer.leases.values());
    // An order that was set aside for an audit waits for its holder.
    let held: BTreeSet<_> = leases.flat_map(|lease| [Some(lease.order), lease.displaced]).flatten().collect();
    let mut vacant: Vec<_> = orders.values().copied().filter(|order| !held.contains(&order.id)).collect();
    vacant.sort_by_key(|order| (order.suspect.is_none(), order.rank));
    vacant
}

/// Tells the speed that counts for a core among those of an engine. One that has not been measured is taken to be as fast as the others
/// on average.
pub fn speed_estimator(peers: &Peers, engine: Option<EngineId>) -> impl Fn(&Peer) -> f64 + use<> {
    let peers = peers.values().filter(|peer| peer.runs(engine));
    let mut speeds: Vec<f64> = peers.clone().filter_map(|peer| peer.speed.nodes_per_second()).collect();
    speeds.sort_by(f64::total_cmp);
    let vouched = peers.filter(|peer| peer.trust == Trust::Vouched);
    let known = vouched.filter_map(|peer| peer.speed.nodes_per_second());
    let ceiling =
        CREDIBLE * known.fold(speeds.get(speeds.len().saturating_sub(1) / 2).copied().unwrap_or(1.0), f64::max);
    let typical = speeds.iter().map(|speed| speed.min(ceiling)).sum::<f64>().max(1.0) / speeds.len().max(1) as f64;
    move |peer| peer.speed.nodes_per_second().map_or(typical, |speed| speed.min(ceiling)) * peer.nearness()
}

/// The peer that should check a suspect's work. Never a stranger, or two of them could win trust from each other.
pub fn checker(peers: &Peers, order: &Order, suspect: PeerKey) -> Option<PeerKey> {
    let engine = order.engine;
    let able = peers.iter().filter(|&(&key, peer)| key != suspect && peer.can_audit(engine) && peer.takes(&order.task));
    able.max_by_key(|(_, peer)| (peer.is_own, peer.trust, peer.has_room(engine))).map(|(&key, _)| key)
}

/// The peer that should take an order, given the one whose table is warm for it.
pub fn choose(peers: &Peers, order: &Order, warm: Option<PeerKey>, speed: &impl Fn(&Peer) -> f64) -> Option<PeerKey> {
    let mut free = peers.iter().filter(|(_, peer)| peer.has_room(order.engine) && peer.takes(&order.task));
    let nearer = |a: &Peer, b: &Peer| b.round_trip.mean.cmp(&a.round_trip.mean);
    let fastest = free.clone().max_by(|(_, a), (_, b)| speed(a).total_cmp(&speed(b)).then(nearer(a, b)))?;
    let warm = free.find(|&(&key, peer)| Some(key) == warm && speed(peer) >= WARM_ENOUGH * speed(fastest.1));
    Some(*warm.unwrap_or(fastest).0)
}

/// Running orders to lease afresh, because a much faster worker is idle or holds a higher rank.
pub fn misplaced(now: Instant, peers: &Peers, orders: &Orders, engine: Option<EngineId>) -> Vec<OrderId> {
    struct CoreUse<'a> {
        peer: &'a Peer,
        speed: f64,
        /// An idle core ranks after all.
        rank: usize,
        order: Option<OrderId>,
    }
    let mut cores = Vec::new();
    let estimate = speed_estimator(peers, engine);
    for peer in peers.values().filter(|peer| peer.runs(engine) && peer.speed.nodes_per_second().is_some()) {
        let speed = estimate(peer);
        let movable = |order| orders.get(&order).is_some_and(|order| order.movable);
        let settled = peer.leases.values().filter(|lease| movable(lease.order) && now >= lease.granted + SETTLING);
        cores.extend(settled.map(|lease| CoreUse { peer, speed, rank: lease.rank, order: Some(lease.order) }));
        if peer.has_room(engine) {
            cores.push(CoreUse { peer, speed, rank: usize::MAX, order: None });
        }
    }
    let fastest = cores.iter().map(|core| core.speed).fold(0.0, f64::max);
    cores.sort_by_key(|core| core.rank);
    for slow in cores.iter().filter(|core| core.speed * WORTH_MOVING < fastest) {
        let can_take = |core: &CoreUse| slow.order.is_none_or(|order| core.peer.takes(&orders[&order].task));
        let is_better =
            |core: &&CoreUse| core.rank > slow.rank && core.speed > slow.speed * WORTH_MOVING && can_take(core);
        if let Some(fast) = cores.iter().rev().find(is_better) {
            return slow.order.into_iter().chain(fast.order).collect();
        }
    }
    Vec::new()
}
