//! The libp2p stack, with every default that does not suit a mesh set otherwise.

use std::time::Duration;

use libp2p::core::muxing::StreamMuxerBox;
use libp2p::core::transport::Boxed;
use libp2p::core::upgrade::Version;
use libp2p::identity::Keypair;
use libp2p::request_response::{self, ProtocolSupport};
use libp2p::swarm::NetworkBehaviour;
use libp2p::{PeerId, StreamProtocol, Swarm, Transport, dns, gossipsub, identify, kad, noise, ping, quic, tcp, yamux};
use yomiai_protocol::Identity;

use crate::codec::Codec;

pub const WORK: StreamProtocol = StreamProtocol::new("/yomiai/work/1");
pub const ROUTING: StreamProtocol = StreamProtocol::new("/yomiai/kad/1");
pub const TOPIC: &str = "yomiai/announce/1";

/// A connection that no protocol has used for this long is closed.
const IDLE: Duration = Duration::from_secs(120);
const HANDSHAKE: Duration = Duration::from_secs(10);
/// Messages in flight on one connection, in both directions together.
const STREAMS: usize = 512;

#[derive(NetworkBehaviour)]
pub struct Behaviour {
    pub work: request_response::Behaviour<Codec>,
    pub streams: libp2p_stream::Behaviour,
    pub gossip: gossipsub::Behaviour,
    pub routing: kad::Behaviour<kad::store::MemoryStore>,
    identify: identify::Behaviour,
    ping: ping::Behaviour,
}

pub fn build(identity: &Identity, listens: bool) -> Swarm<Behaviour> {
    let key = Keypair::ed25519_from_bytes(identity.seed()).expect("any 32 bytes are an ed25519 seed");
    let config = libp2p::swarm::Config::with_tokio_executor()
        .with_idle_connection_timeout(IDLE)
        // Every message opens a stream, and waiting to agree on its protocol would double the delay.
        .with_substream_upgrade_protocol_override(Version::V1Lazy);
    // A machine with no resolver settings can still dial numeric addresses.
    let transport = dns::tokio::Transport::system(transport(&key)).map_or_else(|_| transport(&key), Transport::boxed);
    Swarm::new(transport, behaviour(&key, listens), key.public().to_peer_id(), config)
}

fn transport(key: &Keypair) -> Boxed<(PeerId, StreamMuxerBox)> {
    let tcp = tcp::tokio::Transport::new(tcp::Config::default().nodelay(true))
        .upgrade(Version::V1Lazy)
        .authenticate(noise::Config::new(key).expect("an ed25519 key can always sign"))
        .multiplex(yamux::Config::default())
        .timeout(HANDSHAKE)
        .map(|(peer, muxer), _| (peer, StreamMuxerBox::new(muxer)));
    let quic =
        quic::tokio::Transport::new(quic::Config::new(key)).map(|(peer, muxer), _| (peer, StreamMuxerBox::new(muxer)));
    quic.or_transport(tcp).map(|either, _| either.into_inner()).boxed()
}

fn behaviour(key: &Keypair, listens: bool) -> Behaviour {
    let peer = key.public().to_peer_id();

    let gossip = gossipsub::ConfigBuilder::default()
        .heartbeat_initial_delay(Duration::from_millis(100))
        // Nothing is forwarded before it has been decoded, so a malformed announcement is always its sender's fault.
        .validate_messages()
        .build()
        .expect("these gossip settings are consistent");
    let mut gossip = gossipsub::Behaviour::new(gossipsub::MessageAuthenticity::Signed(key.clone()), gossip)
        .expect("signed messages suit strict validation");
    gossip.subscribe(&gossipsub::IdentTopic::new(TOPIC)).expect("no filter refuses the topic");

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

    let work = request_response::Config::default().with_max_concurrent_streams(STREAMS);
    Behaviour {
        work: request_response::Behaviour::new([(WORK, ProtocolSupport::Full)], work),
        streams: libp2p_stream::Behaviour::new(),
        gossip,
        routing,
        identify: identify::Behaviour::new(identify),
        ping: ping::Behaviour::default(),
    }
}
