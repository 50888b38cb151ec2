//! How a node takes part in a mesh.

use std::time::Duration;

use crate::{Invite, ListenAddress, Secret};

/// Four times what a node sends in a second by default.
const CIRCUIT_BYTES_PER_SECOND: u64 = 200_000;

/// What to listen on and whom to join. The default does neither.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Config {
    /// Where to listen.
    pub listen: Vec<ListenAddress>,
    /// Where others reach this node, if a router forwards that to it.
    pub external: Vec<ListenAddress>,
    /// Members to stay connected to.
    pub join: Vec<Invite>,
    /// Members from an earlier run, as [`Mesh::known`](crate::Mesh::known) gave them.
    pub known: Vec<Invite>,
    /// Makes the mesh private. It then runs over TCP alone.
    pub secret: Option<Secret>,
    /// Whether to look for peers by mDNS.
    pub lan: bool,
    /// Whether to ask the router to forward the ports.
    pub upnp: bool,
    /// Set if the node relays for others, and tells them whether they can be reached.
    pub relay: Option<RelayLimits>,
}

/// How much a relay carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RelayLimits {
    /// Peers that can be reached through it.
    pub reservations: usize,
    /// Connections through it at once.
    pub circuits: usize,
    /// How long each lasts. Peers that are working together open the next before it ends.
    pub circuit_time: Duration,
}

impl RelayLimits {
    /// What a circuit carries before it is closed: four times what a node sends in that time by default.
    pub fn circuit_bytes(&self) -> u64 {
        self.circuit_time.as_secs().max(1).saturating_mul(CIRCUIT_BYTES_PER_SECOND)
    }
}

impl Default for RelayLimits {
    fn default() -> RelayLimits {
        RelayLimits { reservations: 1024, circuits: 1024, circuit_time: Duration::from_secs(120) }
    }
}
