//! The members that a node was told to join, and when to dial each again.

use std::time::Duration;

use libp2p::swarm::ConnectionId;
use libp2p::swarm::dial_opts::{DialOpts, PeerCondition};
use libp2p::{Multiaddr, PeerId};
use tokio::time::Instant;
use tr::tr;
use tracing::{info, warn};

use crate::Invite;
use crate::transport::Diagnosis;

/// The wait between two tries doubles from this.
const FIRST_RETRY: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
/// So much is shown of what another program calls itself.
const PROGRAM_NAME_LETTERS: usize = 40;

#[derive(PartialEq)]
enum State {
    Due(Instant),
    Dialling(ConnectionId),
    Connected(PeerId),
}

struct Seed {
    /// Unknown if a multiaddr left it out.
    peer: Option<PeerId>,
    /// Never empty.
    addresses: Vec<Multiaddr>,
    state: State,
    /// Failures since the last success.
    failures: u32,
    /// The likely cause of the last.
    trouble: Option<Diagnosis>,
}

impl Seed {
    fn due(&self) -> Option<Instant> {
        if let State::Due(when) = self.state { Some(when) } else { None }
    }

    fn dial(&mut self) -> DialOpts {
        // From its listening port, a node that is being dialled back at that moment would fail both handshakes.
        let options = match self.peer {
            Some(peer) => DialOpts::peer_id(peer)
                .condition(PeerCondition::Always)
                .addresses(self.addresses.clone())
                .allocate_new_port()
                .build(),
            None => DialOpts::unknown_peer_id().address(self.addresses[0].clone()).allocate_new_port().build(),
        };
        self.state = State::Dialling(options.connection_id());
        options
    }

    /// Warns once of each new cause.
    fn note_trouble(&mut self, cause: &Diagnosis) {
        if self.trouble.replace(cause.clone()).as_ref() != Some(cause) {
            warn!("{}", self.describe(cause));
        }
    }

    fn describe(&self, cause: &Diagnosis) -> String {
        let addresses: Vec<_> = self.addresses.iter().map(Multiaddr::to_string).collect();
        tr!("cannot join {}: {cause}", addresses.join(&tr!(" or ")), cause)
    }
}

pub struct Seeds(Vec<Seed>);

impl Seeds {
    pub fn new(invites: &[Invite]) -> Seeds {
        let seed = |invite: &Invite| Seed {
            peer: invite.peer,
            addresses: invite.addresses.clone(),
            state: State::Due(Instant::now()),
            failures: 0,
            trouble: None,
        };
        Seeds(invites.iter().filter(|invite| !invite.addresses.is_empty()).map(seed).collect())
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.0.iter().filter_map(Seed::due).min()
    }

    /// The dials to make now. The outcome of each must come back to `connected` or `failed`.
    pub fn take_due(&mut self, now: Instant) -> Vec<DialOpts> {
        self.0.iter_mut().filter(|seed| seed.due().is_some_and(|when| when <= now)).map(Seed::dial).collect()
    }

    fn in_state(&mut self, state: State) -> impl Iterator<Item = &mut Seed> {
        self.0.iter_mut().filter(move |seed| seed.state == state)
    }

    pub fn connected(&mut self, connection: ConnectionId, peer: PeerId) {
        for seed in self.in_state(State::Dialling(connection)) {
            if seed.failures > 0 {
                info!("{}", tr!("joined {peer}", peer));
            }
            seed.state = State::Connected(peer);
            seed.failures = 0;
            seed.trouble = None;
        }
    }

    pub fn failed(&mut self, connection: ConnectionId, cause: &Diagnosis) {
        for seed in self.in_state(State::Dialling(connection)) {
            seed.note_trouble(cause);
            let wait = FIRST_RETRY.saturating_mul(2_u32.saturating_pow(seed.failures));
            seed.state = State::Due(Instant::now() + wait.min(LONGEST_RETRY));
            seed.failures = seed.failures.saturating_add(1);
        }
    }

    pub fn disconnected(&mut self, peer: PeerId) {
        for seed in self.in_state(State::Connected(peer)) {
            seed.state = State::Due(Instant::now() + FIRST_RETRY);
        }
    }

    pub fn is_connected_to(&self, peer: PeerId) -> bool {
        self.0.iter().any(|seed| seed.state == State::Connected(peer))
    }

    pub fn note_other_protocol(&mut self, peer: PeerId, program: &str) {
        let program: String = program.chars().take(PROGRAM_NAME_LETTERS).collect();
        for seed in self.in_state(State::Connected(peer)) {
            seed.note_trouble(&Diagnosis::OtherProtocol(program.clone()));
        }
    }

    /// Ends every wait, as when the network has changed.
    pub fn retry_now(&mut self) {
        for seed in self.0.iter_mut().filter(|seed| seed.due().is_some()) {
            seed.state = State::Due(Instant::now());
        }
    }

    pub fn troubles(&self) -> Vec<String> {
        self.0.iter().filter_map(|seed| Some(seed.describe(seed.trouble.as_ref()?))).collect()
    }
}
