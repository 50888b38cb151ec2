//! The libp2p stack, with every default that does not suit a mesh set otherwise.

use std::num::NonZeroU32;
use std::time::Duration;

use libp2p::allow_block_list::{self, BlockedPeers};
use libp2p::core::upgrade::Version;
use libp2p::identity::Keypair;
use libp2p::request_response::{self, ProtocolSupport};
use libp2p::swarm::NetworkBehaviour;
use libp2p::swarm::behaviour::toggle::Toggle;
use libp2p::{StreamProtocol, Swarm, autonat, dcutr, gossipsub, identify, kad, mdns, ping, relay, upnp};
use tr::tr;
use tracing::warn;
use yomiai_protocol::Identity;

use crate::codec::Codec;
use crate::connection_limits::ConnectionLimits;
use crate::reachability::Reachability;
use crate::streams::Streams;
use crate::{Config, RelayLimits, lasting_streams, transport};

pub const WORK: StreamProtocol = StreamProtocol::new("/yomiai/work/1");
/// Carries the messages that need protocol 2. A node of protocol 1 refuses the stream, and so never sees one.
const WORK_2: StreamProtocol = StreamProtocol::new("/yomiai/work/2");
pub const ROUTING: StreamProtocol = StreamProtocol::new("/yomiai/kad/1");
pub const TOPIC: &str = "yomiai/announce/1";

/// A connection that no protocol has used for this long is closed.
const IDLE_TIMEOUT: Duration = Duration::from_secs(120);
/// Messages in flight on one connection, in both directions together.
const MAX_STREAMS: usize = 128;
const PING_INTERVAL: Duration = Duration::from_secs(10);
/// A connection is closed after two pings have gone unanswered for this long.
const PING_TIMEOUT: Duration = Duration::from_secs(15);
/// A question on the LAN can be lost, and is asked again this often.
const MDNS_INTERVAL: Duration = Duration::from_secs(10);
/// libp2p waits 5 s, and passes no announcement on before that.
const FIRST_GOSSIP_HEARTBEAT: Duration = Duration::from_millis(100);
/// A relay takes this many requests at once from one IP address, of reservations and of circuits each.
const RELAY_REQUEST_BURST: NonZeroU32 = NonZeroU32::new(1024).expect("it is not zero");
/// After those, it takes one this often.
const RELAY_REQUEST_INTERVAL: Duration = Duration::from_millis(100);

#[derive(NetworkBehaviour)]
pub struct Behaviour {
    // These two come first, so that no other behaviour hears of a connection that they refuse.
    pub bans: allow_block_list::Behaviour<BlockedPeers>,
    limits: ConnectionLimits,
    pub work: request_response::Behaviour<Codec>,
    /// Apart from `work`, since offering two protocols for one stream would cost every message a round trip.
    pub work_2: request_response::Behaviour<Codec>,
    pub team: Streams,
    pub team_2: Streams,
    pub file: Streams,
    pub gossip: gossipsub::Behaviour,
    pub routing: kad::Behaviour<kad::store::MemoryStore>,
    identify: identify::Behaviour,
    ping: ping::Behaviour,
    pub lan: Toggle<mdns::tokio::Behaviour>,
    upnp: Toggle<upnp::tokio::Behaviour>,
    relay_client: relay::client::Behaviour,
    pub hole_punching: dcutr::Behaviour,
    pub reachability: Toggle<Reachability>,
    relay_server: Toggle<relay::Behaviour>,
    autonat_server: Toggle<autonat::v2::server::Behaviour>,
}

pub fn build(identity: &Identity, config: &Config) -> Swarm<Behaviour> {
    let key = Keypair::ed25519_from_bytes(identity.seed()).expect("any 32 bytes are an ed25519 seed");
    let peer = key.public().to_peer_id();
    let listens = !config.listen.is_empty();
    let (circuits, relay_client) = relay::client::new(peer);

    let mut routing = kad::Config::new(ROUTING);
    // Kademlia only finds peers here. It stores nothing for strangers.
    routing.set_record_filtering(kad::StoreInserts::FilterBoth);
    let mut routing = kad::Behaviour::with_config(peer, kad::store::MemoryStore::new(peer), routing);
    // Left to itself Kademlia serves only once it has a public address, which on a LAN is never.
    routing.set_mode(Some(if listens { kad::Mode::Server } else { kad::Mode::Client }));

    let identify = identify::Config::new("/yomiai/1".into(), key.public())
        .with_agent_version(concat!("yomiai/", env!("CARGO_PKG_VERSION")).into())
        // Its cache would hand addresses to the dialler before they have been filtered.
        .with_cache_size(0)
        .with_push_listen_addr_updates(true);
    let lan = || {
        let lan = mdns::Behaviour::new(mdns::Config { query_interval: MDNS_INTERVAL, ..Default::default() }, peer);
        lan.inspect_err(|why| warn!("{}", tr!("cannot look for peers on the LAN: {why}", why))).ok()
    };
    let work = request_response::Config::default().with_max_concurrent_streams(MAX_STREAMS);

    let behaviour = Behaviour {
        bans: Default::default(),
        limits: ConnectionLimits::default(),
        work: request_response::Behaviour::new([(WORK, ProtocolSupport::Full)], work.clone()),
        work_2: request_response::Behaviour::new([(WORK_2, ProtocolSupport::Full)], work),
        team: Streams::new(lasting_streams::TEAM),
        team_2: Streams::new(lasting_streams::TEAM_2),
        file: Streams::new(lasting_streams::FILE),
        gossip: gossip(&key),
        routing,
        identify: identify::Behaviour::new(identify),
        ping: ping::Behaviour::new(ping::Config::new().with_interval(PING_INTERVAL).with_timeout(PING_TIMEOUT)),
        lan: config.lan.then(lan).flatten().into(),
        upnp: config.upnp.then(Default::default).into(),
        relay_client,
        hole_punching: dcutr::Behaviour::new(peer),
        reachability: listens.then(Default::default).into(),
        relay_server: config.relay.map(|limits| relay::Behaviour::new(peer, relay_config(limits))).into(),
        autonat_server: config.relay.map(|_| Default::default()).into(),
    };
    let swarm = libp2p::swarm::Config::with_tokio_executor()
        .with_idle_connection_timeout(IDLE_TIMEOUT)
        // Every message opens a stream, and waiting to agree on its protocol would double the delay.
        .with_substream_upgrade_protocol_override(Version::V1Lazy);
    Swarm::new(transport::build(&key, config, circuits), behaviour, peer, swarm)
}

fn gossip(key: &Keypair) -> gossipsub::Behaviour {
    let config = gossipsub::ConfigBuilder::default()
        .heartbeat_initial_delay(FIRST_GOSSIP_HEARTBEAT)
        // Nothing is forwarded before it has been decoded, so a malformed announcement is always its sender's fault.
        .validate_messages()
        .build()
        .expect("these gossip settings are consistent");
    let mut gossip = gossipsub::Behaviour::new(gossipsub::MessageAuthenticity::Signed(key.clone()), config)
        .expect("signed messages suit strict validation");
    gossip.subscribe(&gossipsub::IdentTopic::new(TOPIC)).expect("no filter refuses the topic");
    gossip
}

/// libp2p's own limits suit a relay that only helps to punch holes. This one must carry the work where that fails.
fn relay_config(limits: RelayLimits) -> relay::Config {
    let config = relay::Config {
        max_reservations: limits.reservations,
        max_circuits: limits.circuits,
        max_circuits_per_peer: limits.circuits.div_ceil(2),
        max_circuit_duration: limits.circuit_time,
        max_circuit_bytes: limits.circuit_bytes(),
        reservation_rate_limiters: Vec::new(),
        circuit_src_rate_limiters: Vec::new(),
        ..Default::default()
    };
    config
        .reservation_rate_per_ip(RELAY_REQUEST_BURST, RELAY_REQUEST_INTERVAL)
        .circuit_src_per_ip(RELAY_REQUEST_BURST, RELAY_REQUEST_INTERVAL)
}
