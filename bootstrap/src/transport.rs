//! The ways of making a connection, and what the failure of one says.

use std::error::Error;
use std::io;
use std::time::Duration;

use libp2p::core::muxing::StreamMuxerBox;
use libp2p::core::transport::timeout::TransportTimeout;
use libp2p::core::transport::{Boxed, OptionalTransport};
use libp2p::core::upgrade::Version;
use libp2p::futures::{AsyncRead, AsyncWrite};
use libp2p::identity::Keypair;
use libp2p::multiaddr::Protocol;
use libp2p::pnet::{PnetConfig, PreSharedKey};
use libp2p::swarm::DialError;
use libp2p::{Multiaddr, PeerId, Transport, TransportError, dns, noise, quic, relay, tcp, yamux};

use crate::Config;
use crate::one_port::OnePort;

/// The time for a TCP connection to open, and for that and its handshake together.
const CONNECT: Duration = Duration::from_secs(6);
const HANDSHAKE: Duration = Duration::from_secs(10);
/// Marks the failure to open a TCP connection at all, since libp2p keeps only the text of an error.
const UNREACHABLE: &str = "unreachable: ";

type Secured = Boxed<(PeerId, StreamMuxerBox)>;

pub fn build(key: &Keypair, config: &Config, relayed: relay::client::Transport) -> Secured {
    // A machine with no resolver settings can still dial numeric addresses.
    let direct =
        dns::tokio::Transport::system(direct(key, config)).map_or_else(|_| direct(key, config), Transport::boxed);
    secure(relayed, key).or_transport(direct).map(|either, _| either.into_inner()).boxed()
}

fn direct(key: &Keypair, config: &Config) -> Secured {
    let tcp = TransportTimeout::new(tcp::tokio::Transport::new(tcp::Config::default().nodelay(true)), CONNECT)
        .map_err(|why| io::Error::other(format!("{UNREACHABLE}{}", root_cause(&why))));
    let tcp = match config.secret.map(|secret| PnetConfig::new(PreSharedKey::new(secret.to_bytes()))) {
        Some(private) => secure(tcp.and_then(move |socket, _| private.handshake(socket)), key),
        None => secure(tcp, key),
    };
    // A pre-shared key cannot protect QUIC.
    let quic = match config.secret {
        None => OptionalTransport::some(OnePort {
            inner: quic::tokio::Transport::new(quic::Config::new(key)),
            is_prober: config.relay.is_some(),
        }),
        Some(_) => OptionalTransport::none(),
    };
    let quic = quic.map(|(peer, muxer), _| (peer, StreamMuxerBox::new(muxer)));
    quic.or_transport(tcp).map(|either, _| either.into_inner()).boxed()
}

fn secure<T>(transport: T, key: &Keypair) -> Secured
where
    T: Transport<Error: Send + Sync, Dial: Send, ListenerUpgrade: Send> + Send + Unpin + 'static,
    T::Output: AsyncRead + AsyncWrite + Send + Unpin,
{
    transport
        .upgrade(Version::V1Lazy)
        .authenticate(noise::Config::new(key).expect("an ed25519 key can always sign"))
        .multiplex(yamux::Config::default())
        .timeout(HANDSHAKE)
        .map(|(peer, muxer), _| (peer, StreamMuxerBox::new(muxer)))
        .boxed()
}

/// Whether a dial opened a TCP connection, and failed in the handshake.
pub fn is_refusal(error: &DialError) -> bool {
    let has_answered = |(address, error): &(Multiaddr, TransportError<io::Error>)| {
        let is_plain_tcp =
            address.iter().any(|part| matches!(part, Protocol::Tcp(_))) && !crate::listen::is_relayed(address);
        let (was_tried, text) = (matches!(error, TransportError::Other(_)), format!("{error:?}"));
        is_plain_tcp && was_tried && !text.contains(UNREACHABLE) && !text.contains("Resolve")
    };
    matches!(error, DialError::Transport(errors) if errors.iter().any(has_answered))
}

/// The likely cause of a failed dial.
pub fn diagnose(error: &DialError, is_private: bool) -> String {
    let errors = match error {
        DialError::WrongPeerId { .. } => return "another node is there now, so the invite is out of date".into(),
        DialError::LocalPeerId { .. } => return "that is this node itself".into(),
        DialError::Transport(errors) if !errors.is_empty() => errors,
        other => return root_cause(other),
    };
    match errors.iter().find(|(_, error)| matches!(error, TransportError::Other(_))) {
        None => "a private cluster runs over TCP, and that address is not a TCP one".into(),
        Some(_) if is_refusal(error) && is_private => {
            "it answers, but the handshake fails: wrong secret, or it is not in this cluster".into()
        }
        Some(_) if is_refusal(error) => {
            "it answers, but the handshake fails: a private cluster whose secret is missing, or no Yomiai node".into()
        }
        Some((_, error)) => {
            let cause = root_cause(error);
            format!("unreachable ({}): is it running, and does its firewall let it be reached?", cause)
        }
    }
}

/// libp2p wraps a system error in many layers that say nothing.
pub fn root_cause(error: &(dyn Error + 'static)) -> String {
    let texts = std::iter::successors(Some(error), |&error| error.source()).map(ToString::to_string);
    let innermost = texts.filter(|text| !text.is_empty()).last().unwrap_or_default();
    let last_line = innermost.trim_end().rsplit('\n').next().unwrap_or_default();
    last_line.trim_start_matches([' ', '-']).trim_start_matches(UNREACHABLE).to_owned()
}
