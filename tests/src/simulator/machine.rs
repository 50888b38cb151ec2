//! One simulated computer.

use std::time::{Duration, Instant};

use yomiai_core::jobs;
use yomiai_core::jobs::analysis::{embedded_engine, embedded_generation, engine_with};
use yomiai_core::leasing::{Executors, Node, Planner, Reputations, Role, Run, SavedReputations, Setup, Vouched};
use yomiai_protocol::{Dialect, Engine, EngineId, Identity};

use super::core::Core;
use super::disk::Disk;
use super::liar::Liar;
use crate::networks::{DefaultNetwork, random_network};

/// What a machine is like.
#[derive(Clone, Copy, Debug)]
pub struct Hardware {
    pub cores: usize,
    /// Of each core.
    pub nodes_per_second: f64,
    /// From the machine to the middle of the network. A message takes its sender's and its receiver's.
    pub latency: Duration,
    /// What its link can carry upwards, and its owner's limit, in bytes a second.
    pub bandwidth: u64,
    pub upload: Option<u64>,
    /// Of its largest table.
    pub table_bytes: usize,
    /// What it says of its engine.
    pub engine: EngineId,
    pub dialect: Dialect,
    /// By default that of the embedded engine.
    pub engine_name: Option<&'static str>,
    pub default_network: DefaultNetwork,
    /// Has it evaluate with a network of random weights, and say so in place of all the above.
    pub network_seed: Option<u64>,
    /// Whether, as a master, it believes everyone, as in a private cluster.
    pub is_trusting: bool,
    /// Whether it is a worker in a browser, which connects to the master and to nobody else.
    pub is_tab: bool,
    /// Adds jobs to those that every node has.
    pub register: fn(&mut Executors),
}

impl Default for Hardware {
    /// One core that searches 30,000 nodes in 10 s, 200 ms from another such machine and back.
    fn default() -> Hardware {
        Hardware {
            cores: 1,
            nodes_per_second: 3000.0,
            latency: Duration::from_millis(50),
            bandwidth: 1_000_000,
            upload: None,
            table_bytes: 1 << 20,
            engine: embedded_engine().id,
            dialect: Dialect::Embedded,
            engine_name: None,
            default_network: DefaultNetwork::Scripted,
            network_seed: None,
            is_trusting: true,
            is_tab: false,
            register: |_| {},
        }
    }
}

impl Hardware {
    /// The default machine, but with the real embedded network, as measurements need.
    pub fn embedded() -> Hardware {
        Hardware { default_network: DefaultNetwork::Embedded, ..Hardware::default() }
    }
}

pub struct Machine<P> {
    pub node: Node<P>,
    pub identity: Identity,
    pub hardware: Hardware,
    pub liar: Option<Liar>,
    pub(super) disk: Disk,
    /// Each with the run that it is on, and when that began.
    pub(super) cores: Vec<(Core, Option<(Run, Instant)>)>,
    /// The time of the one wake-up that counts.
    pub(super) alarm: Option<Instant>,
    pub(super) frozen_until: Instant,
    /// When everything that it has sent will have left.
    pub(super) link_free: Instant,
    /// Only machines on the same side reach each other.
    pub(super) side: u8,
    pub bytes_sent: u64,
    pub messages_sent: u64,
    /// The real time that its node has taken over events, which leaves the searches out.
    pub handling: Duration,
}

impl<P: Planner> Machine<P> {
    pub(super) fn new(now: Instant, identity: Identity, session: u64, role: Role, hardware: Hardware) -> Machine<P> {
        let Hardware { cores, engine: id, dialect, upload, .. } = hardware;
        let network = hardware.network_seed.map_or_else(|| hardware.default_network.get(), random_network);
        let engine = match hardware.network_seed {
            Some(_) => engine_with(&network),
            None => Engine { id, dialect, name: hardware.engine_name.map_or(embedded_engine().name, String::from) },
        };
        let bytes = if role == Role::Donor { hardware.table_bytes / 10 * 16 } else { hardware.table_bytes };
        let mut equipment = jobs::equipment(role, engine, &network, cores, bytes).expect("a table can be mapped");
        (hardware.register)(&mut equipment.executors);
        let threads = equipment.threads;
        let vouched = if hardware.is_trusting { Vouched::Everyone } else { Vouched::default() };
        let reputations = Reputations::new(SavedReputations::default(), vouched);
        let setup = Setup {
            identity: identity.clone(),
            session,
            role,
            upload,
            reputations,
            generation_of: embedded_generation,
        };
        Machine {
            node: Node::new(now, setup, equipment),
            identity,
            hardware,
            liar: None,
            disk: Disk::default(),
            cores: (0..threads).map(|_| Default::default()).collect(),
            alarm: None,
            frozen_until: now,
            link_free: now,
            side: 0,
            bytes_sent: 0,
            messages_sent: 0,
            handling: Duration::ZERO,
        }
    }

    /// Has a donor that has just been switched on fetch what masters offer.
    pub fn fetch_into(&mut self, now: Instant, disk: Disk) {
        self.disk = disk.clone();
        self.node.fetch_into(now, Box::new(disk));
    }

    pub fn busy_cores(&self) -> usize {
        self.cores.iter().filter(|(_, run)| run.is_some()).count()
    }
}
