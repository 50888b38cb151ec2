//! The members that a node was told to join, and when to dial each again.

use std::error::Error;
use std::time::Duration;

use libp2p::PeerId;
use libp2p::swarm::dial_opts::{DialOpts, PeerCondition};
use libp2p::swarm::{ConnectionId, DialError};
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
}

pub struct Seeds(Vec<Seed>);

impl Seeds {
    pub fn new(invites: &[Invite]) -> Seeds {
        let seed = |invite: &Invite| Seed { invite: invite.clone(), state: State::Due(Instant::now()), failures: 0 };
        Seeds(invites.iter().map(seed).collect())
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.0.iter().filter_map(|seed| if let State::Due(when) = seed.state { Some(when) } else { None }).min()
    }

    /// The dials to make now. The outcome of each must come back to `connected` or `failed`.
    pub fn take_due(&mut self) -> Vec<DialOpts> {
        let due = self.0.iter_mut().filter(|seed| matches!(seed.state, State::Due(when) if when <= Instant::now()));
        let dial = |seed: &mut Seed| {
            let Invite { peer, addresses } = seed.invite.clone();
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
            (seed.state, seed.failures) = (State::Connected(peer), 0);
        }
    }

    pub fn failed(&mut self, connection: ConnectionId, error: &DialError) {
        let Some(seed) = self.dialled_as(connection) else { return };
        if seed.failures == 0 {
            warn!("cannot join {}: {}; trying again", seed.invite.addresses().join(" or "), cause(error));
        }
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
}

fn cause(error: &DialError) -> String {
    match error {
        DialError::WrongPeerId { .. } => "another node is there now, so the invite is out of date".into(),
        DialError::LocalPeerId { .. } => "that is this node itself".into(),
        DialError::Transport(errors) if !errors.is_empty() => root_cause(&errors[0].1),
        other => root_cause(other),
    }
}

/// libp2p wraps a system error in many layers that say nothing.
pub fn root_cause(error: &(dyn Error + 'static)) -> String {
    let texts = std::iter::successors(Some(error), |&error| error.source()).map(ToString::to_string);
    let innermost = texts.filter(|text| !text.is_empty()).last().unwrap_or_default();
    innermost.trim_end().rsplit('\n').next().unwrap_or_default().trim_start_matches([' ', '-']).to_owned()
}
