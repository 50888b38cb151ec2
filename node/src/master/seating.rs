//! Who gets which order: faster workers take the lower ranks, and workers stay where their tables are warm.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use yomiai_protocol::{EngineId, PeerKey, Trust};

use super::peer::Peer;
use super::{Order, OrderId};

/// A worker with a warm table keeps its work if it has this share of the fastest free worker's speed.
const WARM_ENOUGH: f64 = 0.7;
/// A running order moves only to a worker this many times faster, because it starts there with a cold table.
const WORTH_MOVING: f64 = 2.0;
/// A lease is left alone this long, so that speeds are known and orders do not bounce.
const SETTLING: Duration = Duration::from_secs(1);
/// A peer that is not vouched for counts as no more than this many times as fast as the usual one, whatever it claims.
/// That is too little to take an order from the usual one.
const CREDIBLE: f64 = 1.9;

type Peers = BTreeMap<PeerKey, Peer>;

/// The orders that nobody holds: audits, and then the lowest rank first.
pub fn vacant<'a>(peers: &Peers, orders: &BTreeMap<OrderId, &'a Order>) -> Vec<&'a Order> {
    let leases = peers.values().flat_map(|peer| peer.leases.values());
    // An order that was set aside for an audit waits for its holder.
    let held: BTreeSet<_> = leases.flat_map(|lease| [Some(lease.order), lease.displaced]).flatten().collect();
    let mut vacant: Vec<_> = orders.values().copied().filter(|order| !held.contains(&order.id)).collect();
    vacant.sort_by_key(|order| (order.suspect.is_none(), order.rank));
    vacant
}

/// Tells the worth of a core among those of an engine. One that has not been measured is taken to be as fast as the others
/// on average.
pub fn appraiser(peers: &Peers, engine: Option<EngineId>) -> impl Fn(&Peer) -> f64 + use<> {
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
pub fn auditor(peers: &Peers, engine: Option<EngineId>, suspect: PeerKey) -> Option<PeerKey> {
    let able = peers.iter().filter(|&(&key, peer)| key != suspect && peer.can_audit(engine));
    able.max_by_key(|(_, peer)| (peer.is_own, peer.trust, peer.has_room(engine))).map(|(&key, _)| key)
}

/// The peer that should take an order, given the one whose table is warm for it.
pub fn choose(
    peers: &Peers,
    engine: Option<EngineId>,
    warm: Option<PeerKey>,
    speed: &impl Fn(&Peer) -> f64,
) -> Option<PeerKey> {
    let mut free = peers.iter().filter(|(_, peer)| peer.has_room(engine));
    let nearer = |a: &Peer, b: &Peer| b.round_trip.mean.cmp(&a.round_trip.mean);
    let fastest = free.clone().max_by(|(_, a), (_, b)| speed(a).total_cmp(&speed(b)).then(nearer(a, b)))?;
    let warm = free.find(|&(&key, peer)| Some(key) == warm && speed(peer) >= WARM_ENOUGH * speed(fastest.1));
    Some(*warm.unwrap_or(fastest).0)
}

/// Running orders to lease afresh, because a much faster worker is idle or holds a higher rank.
pub fn misplaced(
    now: Instant,
    peers: &Peers,
    orders: &BTreeMap<OrderId, &Order>,
    engine: Option<EngineId>,
) -> Vec<OrderId> {
    // A speed, a rank and an order for each core. An idle one ranks after all.
    let (mut seats, worth) = (Vec::new(), appraiser(peers, engine));
    for peer in peers.values().filter(|peer| peer.runs(engine) && peer.speed.nodes_per_second().is_some()) {
        let speed = worth(peer);
        let movable = |order| orders.get(&order).is_some_and(|order| order.movable);
        let settled = peer.leases.values().filter(|lease| movable(lease.order) && now >= lease.granted + SETTLING);
        seats.extend(settled.map(|lease| (speed, lease.rank, Some(lease.order))));
        seats.extend(peer.has_room(engine).then_some((speed, usize::MAX, None)));
    }
    let fastest = seats.iter().map(|seat| seat.0).fold(0.0, f64::max);
    seats.sort_by_key(|&(_, rank, _)| rank);
    for &(slow, rank, order) in seats.iter().filter(|seat| seat.0 * WORTH_MOVING < fastest) {
        if let Some(&(.., other)) = seats.iter().rev().find(|seat| seat.1 > rank && seat.0 > slow * WORTH_MOVING) {
            return order.into_iter().chain(other).collect();
        }
    }
    Vec::new()
}
