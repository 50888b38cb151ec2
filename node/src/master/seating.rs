//! Who gets which order: faster workers take the lower ranks, and workers stay where their tables are warm.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use yomiai_protocol::{EngineId, PeerKey};

use super::peer::Peer;
use super::{Order, OrderId};

/// A worker with a warm table keeps its work if it has this share of the fastest free worker's speed.
const WARM_ENOUGH: f64 = 0.7;
/// A running order moves only to a worker this many times faster, because it starts there with a cold table.
const WORTH_MOVING: f64 = 2.0;
/// A lease is left alone this long, so that speeds are known and orders do not bounce.
const SETTLING: Duration = Duration::from_secs(1);

type Peers = BTreeMap<PeerKey, Peer>;

/// The orders that nobody holds, lowest rank first.
pub fn vacant<'a>(peers: &Peers, orders: &BTreeMap<OrderId, &'a Order>) -> Vec<&'a Order> {
    let held: BTreeSet<_> = peers.values().flat_map(|peer| peer.leases.values()).map(|lease| lease.order).collect();
    let mut vacant: Vec<_> = orders.values().copied().filter(|order| !held.contains(&order.id)).collect();
    vacant.sort_by_key(|order| order.rank);
    vacant
}

/// Tells the worth of a peer's core. One that has not been measured is taken to be as fast as the others on average.
pub fn appraiser(peers: &Peers) -> impl Fn(&Peer) -> f64 + use<> {
    let speeds = peers.values().filter_map(|peer| peer.speed.nodes_per_second());
    let (sum, count) = speeds.fold((0.0, 0.0), |(sum, count), speed| (sum + speed, count + 1.0));
    let typical = if count > 0.0 { sum / count } else { 1.0 };
    move |peer| peer.worth().unwrap_or(typical * peer.nearness())
}

/// The peer that should take an order, given the one whose table is warm for it.
pub fn choose(peers: &Peers, engine: EngineId, warm: Option<PeerKey>) -> Option<PeerKey> {
    let speed = appraiser(peers);
    let mut free = peers.iter().filter(|(_, peer)| peer.has_room(engine));
    let nearer = |a: &Peer, b: &Peer| b.round_trip.mean.cmp(&a.round_trip.mean);
    let fastest = free.clone().max_by(|(_, a), (_, b)| speed(a).total_cmp(&speed(b)).then(nearer(a, b)))?;
    let warm = free.find(|&(&key, peer)| Some(key) == warm && speed(peer) >= WARM_ENOUGH * speed(fastest.1));
    Some(*warm.unwrap_or(fastest).0)
}

/// Running orders to lease afresh, because a much faster worker is idle or holds a higher rank.
pub fn misplaced(now: Instant, peers: &Peers, orders: &BTreeMap<OrderId, &Order>, engine: EngineId) -> Vec<OrderId> {
    // A speed, a rank and an order for each core. An idle one ranks after all.
    let mut seats = Vec::new();
    for peer in peers.values() {
        let Some(speed) = peer.worth() else { continue };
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
