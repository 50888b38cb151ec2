//! The ways of making a connection.

mod dns;
mod failure;
mod one_port;

use std::time::Duration;

use libp2p::core::muxing::StreamMuxerBox;
use libp2p::core::transport::timeout::{TransportTimeout, TransportTimeoutError};
use libp2p::core::transport::{Boxed, OptionalTransport};
use libp2p::core::upgrade::Version;
use libp2p::futures::{AsyncRead, AsyncWrite};
use libp2p::identity::Keypair;
use libp2p::pnet::{PnetConfig, PreSharedKey};
use libp2p::{PeerId, Transport, noise, quic, relay, tcp, yamux};

use crate::Config;
use dns::Resolving;
pub use failure::{Diagnosis, Failure, diagnose, root_cause};
use one_port::OnePort;

/// The time for a TCP connection to open.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(6);
/// The time that a node gives the handshake of a connection that it has accepted.
const ACCEPT_TIMEOUT: Duration = Duration::from_secs(10);
/// The time for a dial with its handshake. Two nodes with different secrets may each wait for the other, so this is longer
/// than `ACCEPT_TIMEOUT`: a peer that is running has then hung up, and only a frozen one has not.
const DIAL_TIMEOUT: Duration = Duration::from_secs(13);

type Output = (PeerId, StreamMuxerBox);

pub fn build(key: &Keypair, config: &Config, circuits: relay::client::Transport) -> Boxed<Output> {
    let relayed = secure(circuits.map_err(Failure::unreachable), key);
    let direct = Resolving::new(first_that_fits(quic(key, config), tcp(key, config)));
    first_that_fits(relayed, direct.boxed())
}

fn first_that_fits(first: Boxed<Output>, second: Boxed<Output>) -> Boxed<Output> {
    first.or_transport(second).map(|output, _| output.into_inner()).map_err(|error| error.into_inner()).boxed()
}

fn tcp(key: &Keypair, config: &Config) -> Boxed<Output> {
    let tcp = tcp::tokio::Transport::new(tcp::Config::default().nodelay(true));
    let tcp = TransportTimeout::new(tcp, CONNECT_TIMEOUT).map_err(Failure::unreachable);
    let Some(secret) = config.secret else { return secure(tcp, key) };
    let cluster = PnetConfig::new(PreSharedKey::new(secret.to_bytes()));
    let encrypted = tcp.and_then(move |socket, _| cluster.handshake(socket));
    secure(encrypted.map_err(|error| error.left_or(Failure::Refused)), key)
}

fn quic(key: &Keypair, config: &Config) -> Boxed<Output> {
    let quic = match config.secret {
        // A pre-shared key cannot protect QUIC.
        Some(_) => OptionalTransport::none(),
        None => OptionalTransport::some(OnePort {
            inner: quic::tokio::Transport::new(quic::Config::new(key)),
            is_autonat_server: config.relay.is_some(),
        }),
    };
    quic.map(|(peer, muxer), _| (peer, StreamMuxerBox::new(muxer))).map_err(Failure::unreachable).boxed()
}

fn secure<T>(transport: T, key: &Keypair) -> Boxed<Output>
where
    T: Transport<Error = Failure, Dial: Send, ListenerUpgrade: Send> + Send + Unpin + 'static,
    T::Output: AsyncRead + AsyncWrite + Send + Unpin,
{
    let secured = transport
        .upgrade(Version::V1Lazy)
        .authenticate(noise::Config::new(key).expect("an ed25519 key can always sign"))
        .multiplex(yamux::Config::default())
        .map(|(peer, muxer), _| (peer, StreamMuxerBox::new(muxer)))
        // Each of the two upgrades puts its own error on the right, and that of the layer below on the left.
        .map_err(|error| error.left().and_then(|error| error.left()).unwrap_or(Failure::Refused));
    let timed = TransportTimeout::with_ingoing_timeout(secured, ACCEPT_TIMEOUT).map_err(silent_if_late);
    TransportTimeout::with_outgoing_timeout(timed, DIAL_TIMEOUT).map_err(silent_if_late).boxed()
}

fn silent_if_late(error: TransportTimeoutError<Failure>) -> Failure {
    match error {
        TransportTimeoutError::Other(failure) => failure,
        TransportTimeoutError::Timeout | TransportTimeoutError::TimerError(_) => Failure::Silent,
    }
}
