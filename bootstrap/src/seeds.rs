//! The members that a node was told to join, and when to dial each again.

use std::time::Duration;

use libp2p::PeerId;
use libp2p::swarm::ConnectionId;
use libp2p::swarm::dial_opts::{DialOpts, PeerCondition};
use tokio::time::Instant;
use tracing::{info, warn};

use crate::Invite;

const FIRST_RETRY: Duration = Duration::from_millis(500);
const LAST_RETRY: Duration = Duration::from_secs(30);

enum State {
    Due(Instant),
    Dialling(ConnectionId),
    Connected(PeerId),
}

struct Seed {
    invite: Invite,
    state: State,
    /// Failures since the last success.
    failures: u32,
    /// The likely cause of the last.
    trouble: Option<String>,
}

impl Seed {
    fn note(&mut self, cause: &str) {
        let trouble = format!("cannot join {}: {cause}", self.invite.addresses().join(" or "));
        if self.trouble.is_none() {
            warn!("{trouble}");
        }
        self.trouble = Some(trouble);
    }
}

pub struct Seeds(Vec<Seed>);

impl Seeds {
    pub fn new(invites: &[Invite]) -> Seeds {
        let seed = |invite: &Invite| Seed {
            invite: invite.clone(),
            state: State::Due(Instant::now()),
            failures: 0,
            trouble: None,
        };
        Seeds(invites.iter().filter(|invite| !invite.addresses.is_empty()).map(seed).collect())
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.0.iter().filter_map(|seed| if let State::Due(when) = seed.state { Some(when) } else { None }).min()
    }

    /// The dials to make now. The outcome of each must come back to `connected` or `failed`.
    pub fn take_due(&mut self) -> Vec<DialOpts> {
        let due = self.0.iter_mut().filter(|seed| matches!(seed.state, State::Due(when) if when <= Instant::now()));
        let dial = |seed: &mut Seed| {
            let Invite { peer, addresses, .. } = seed.invite.clone();
            // From its listening port, a node that is being dialled back at that moment would fail both handshakes.
            let options = match peer {
                Some(peer) => DialOpts::peer_id(peer)
                    .condition(PeerCondition::Always)
                    .addresses(addresses)
                    .allocate_new_port()
                    .build(),
                None => DialOpts::unknown_peer_id().address(addresses[0].clone()).allocate_new_port().build(),
            };
            seed.state = State::Dialling(options.connection_id());
            options
        };
        due.map(dial).collect()
    }

    fn dialled_as(&mut self, connection: ConnectionId) -> Option<&mut Seed> {
        self.0.iter_mut().find(|seed| matches!(seed.state, State::Dialling(id) if id == connection))
    }

    pub fn connected(&mut self, connection: ConnectionId, peer: PeerId) {
        if let Some(seed) = self.dialled_as(connection) {
            if seed.failures > 0 {
                info!("joined {peer}");
            }
            (seed.state, seed.failures, seed.trouble) = (State::Connected(peer), 0, None);
        }
    }

    pub fn failed(&mut self, connection: ConnectionId, cause: String) {
        let Some(seed) = self.dialled_as(connection) else { return };
        seed.note(&cause);
        seed.state = State::Due(Instant::now() + (FIRST_RETRY * (1 << seed.failures.min(8))).min(LAST_RETRY));
        seed.failures = seed.failures.saturating_add(1);
    }

    pub fn disconnected(&mut self, peer: PeerId) {
        for seed in self.0.iter_mut().filter(|seed| matches!(seed.state, State::Connected(id) if id == peer)) {
            seed.state = State::Due(Instant::now() + FIRST_RETRY);
        }
    }

    pub fn includes(&self, peer: PeerId) -> bool {
        self.0.iter().any(|seed| matches!(seed.state, State::Connected(id) if id == peer))
    }

    /// Notes that a peer does not speak this protocol, and says whether it is a seed.
    pub fn speaks_otherwise(&mut self, peer: PeerId, program: &str) -> bool {
        let seed = self.0.iter_mut().find(|seed| matches!(seed.state, State::Connected(id) if id == peer));
        let program: String = program.chars().take(40).collect();
        seed.map(|seed| seed.note(&format!("it runs {program:?}, with another protocol version; upgrade the older")))
            .is_some()
    }

    /// Has those that are waiting dialled at once, as when the network has changed.
    pub fn hurry(&mut self) {
        let waiting = self.0.iter_mut().filter(|seed| matches!(seed.state, State::Due(_)));
        waiting.for_each(|seed| seed.state = State::Due(Instant::now()));
    }

    pub fn troubles(&self) -> Vec<String> {
        self.0.iter().filter_map(|seed| seed.trouble.clone()).collect()
    }
}
