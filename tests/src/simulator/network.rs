//! The virtual network: connections, gossip, and what becomes of a message on its way.

use std::time::Duration;

use yomiai_core::leasing::{Overhead, Planner, REQUEST_OVERHEAD, Route};
use yomiai_protocol::{Announcement, Message, PeerKey, Wire};

use super::{Event, Simulation};

/// Finding a peer and shaking hands with it takes this many one-way trips.
const TRIPS_TO_CONNECT: u32 = 6;

/// Machines that a message takes no longer than this between have addresses of one LAN.
const LAN_TRIP: Duration = Duration::from_millis(2);

/// What the network does to messages.
#[derive(Clone, Copy, Debug, Default)]
pub struct Weather {
    /// The chance that one is lost.
    pub loss: f64,
    /// The chance that one arrives twice.
    pub duplication: f64,
    /// The most by which one is delayed further, which also reorders them.
    pub jitter: Duration,
}

impl<P: Planner> Simulation<P> {
    /// Cuts these machines off from all the others, and heals any earlier partition.
    pub fn partition(&mut self, side: &[PeerKey]) {
        self.machines.iter_mut().for_each(|(key, machine)| machine.side = side.contains(key).into());
    }

    /// Sends any bytes as if `from` had sent them.
    pub fn transmit(&mut self, from: PeerKey, to: PeerKey, bytes: Vec<u8>) {
        self.carry(from, to, bytes, REQUEST_OVERHEAD, false);
    }

    pub(super) fn send(&mut self, from: PeerKey, to: PeerKey, message: &Message) {
        self.carry(from, to, message.encode(), Overhead::of(message), Route::of(message) == Route::File);
    }

    pub(super) fn is_tab(&self, key: PeerKey) -> bool {
        self.machines.get(&key).is_some_and(|machine| machine.hardware.is_tab)
    }

    pub(super) fn is_one_lan(&self, a: PeerKey, b: PeerKey) -> bool {
        self.trip(a, b).is_some_and(|trip| trip <= LAN_TRIP)
    }

    /// The blocks of a file keep their order, as on their real stream. Anything else may be overtaken.
    fn carry(&mut self, from: PeerKey, to: PeerKey, bytes: Vec<u8>, overhead: Overhead, keeps_order: bool) {
        let Some(sender) = self.machines.get_mut(&from).filter(|sender| sender.node.connected().contains(&to)) else {
            return;
        };
        let size = (bytes.len() + overhead.sender) as u64;
        sender.bytes_sent += size;
        sender.messages_sent += 1;
        sender.link_free =
            sender.link_free.max(self.now) + Duration::from_secs_f64(size as f64 / sender.hardware.bandwidth as f64);
        let left = sender.link_free;
        let Some(trip) = self.trip(from, to) else { return };
        self.machines.entry(to).and_modify(|receiver| receiver.bytes_sent += overhead.receiver as u64);
        for _ in 0..1 + usize::from(self.rng.f64() < self.weather.duplication) {
            if self.rng.f64() >= self.weather.loss {
                let delay = if keeps_order { Duration::ZERO } else { self.weather.jitter.mul_f64(self.rng.f64()) };
                self.schedule(left + trip + delay, to, Event::Arrival(from, bytes.clone()));
            }
        }
    }

    pub(super) fn gossip(&mut self, from: PeerKey, announcement: Announcement) {
        let hears = |&to: &PeerKey| to != from && !self.is_tab(to) && !self.is_tab(from);
        for to in self.machines.keys().copied().filter(hears).collect::<Vec<_>>() {
            // It usually passes through one other peer.
            if let Some(trip) = self.trip(from, to) {
                self.schedule(self.now + 2 * trip, to, Event::Gossip(from, announcement.clone()));
            }
        }
    }

    /// Connects two machines, if they can reach each other.
    pub fn connect(&mut self, a: PeerKey, b: PeerKey) {
        if let Some(trip) = self.trip(a, b).filter(|_| self.links.insert([a.min(b), a.max(b)])) {
            self.schedule(self.now + trip * TRIPS_TO_CONNECT, a, Event::Connected(b));
            self.schedule(self.now + trip * TRIPS_TO_CONNECT, b, Event::Connected(a));
        }
    }

    pub(super) fn disconnect(&mut self, [a, b]: [PeerKey; 2]) {
        if self.links.remove(&[a, b]) {
            let is_link = |target: PeerKey, peer: PeerKey| [target.min(peer), target.max(peer)] == [a, b];
            self.events
                .retain(|_, (target, event)| !matches!(event, Event::Connected(peer) if is_link(*target, *peer)));
            let trip = self.trip(a, b).unwrap_or_default();
            self.schedule(self.now + trip, a, Event::Disconnected(b));
            self.schedule(self.now + trip, b, Event::Disconnected(a));
        }
    }

    /// How long a message takes, if it can get there.
    fn trip(&self, from: PeerKey, to: PeerKey) -> Option<Duration> {
        let from = self.machines.get(&from)?;
        let to = self.machines.get(&to)?;
        (from.side == to.side).then_some(from.hardware.latency + to.hardware.latency)
    }
}
