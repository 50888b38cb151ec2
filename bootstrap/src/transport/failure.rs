//! Why a dial failed, and what to tell the user of it.

use std::error::Error;
use std::io;

use libp2p::swarm::DialError;
use libp2p::{Multiaddr, TransportError};
use tr::tr;

use crate::address::is_relayed;

/// How far the dial of one address came. A later variant came further.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Failure {
    /// None of this node's transports dials such an address.
    #[error("{}", tr!("no transport fits the address"))]
    Unsupported,
    /// The name gave no IP address.
    #[error("{}", tr!("the name {name} cannot be looked up ({cause})", name, cause))]
    Unresolved { name: String, cause: String },
    /// No connection opened.
    #[error("{0}")]
    Unreachable(String),
    /// A connection opened, but its handshake neither finished nor failed.
    #[error("{}", tr!("no answer to the handshake"))]
    Silent,
    /// A connection opened, and its handshake failed.
    #[error("{}", tr!("the handshake fails"))]
    Refused,
}

impl Failure {
    pub(super) fn unreachable(error: impl Error + 'static) -> Failure {
        Failure::Unreachable(root_cause(&error))
    }

    /// The failure of whichever address came furthest.
    pub fn of(error: &DialError) -> Option<Failure> {
        let DialError::Transport(errors) = error else { return None };
        errors.iter().map(|(address, error)| Failure::at(address, error)).max()
    }

    pub(super) fn at(address: &Multiaddr, error: &TransportError<io::Error>) -> Failure {
        let TransportError::Other(error) = error else { return Failure::Unsupported };
        match Failure::inside(error) {
            // A circuit that breaks says nothing of the peer's secret.
            Failure::Refused if is_relayed(address) => Failure::Unreachable(tr!("the relay broke off")),
            failure => failure,
        }
    }

    /// Each boxed transport wraps the error of the one below.
    fn inside(error: &io::Error) -> Failure {
        let inner = error.get_ref();
        if let Some(failure) = inner.and_then(|inner| inner.downcast_ref::<Failure>()) {
            return failure.clone();
        }
        match inner.and_then(|inner| inner.downcast_ref::<io::Error>()) {
            Some(inner) => Failure::inside(inner),
            None => Failure::Unreachable(root_cause(error)),
        }
    }
}

/// The likely cause of a failure to join. It is put into words only when it is told, since listeners differ in language.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Diagnosis {
    #[error("{}", tr!("another node is there now, so the invite is out of date"))]
    OtherNode,
    #[error("{}", tr!("that is this node itself"))]
    ThisNode,
    #[error("{}", tr!("a private cluster runs over TCP, and that address is not a TCP one"))]
    NotTcp,
    #[error("{}", tr!("that address cannot be dialled: it needs a host and a port other than 0"))]
    BadAddress,
    #[error("{}", tr!("{}: is it spelt right, and is this machine online?", .0))]
    BadName(Failure),
    #[error("{}", tr!("unreachable ({}): is it running, and does its firewall let it be reached?", .0))]
    Unreachable(String),
    #[error("{}", tr!("it takes the connection, but does not answer: it is frozen or overloaded, or no Yomiai node"))]
    Silent,
    #[error("{}", tr!("it answers, but the handshake fails: wrong secret, or it is not in this cluster"))]
    WrongSecret,
    #[error("{}", tr!("it answers, but the handshake fails: a private cluster whose secret is missing, or no Yomiai node"))]
    MissingSecret,
    #[error("{}", tr!("it runs {}, with another protocol version; upgrade the older", format!("{:?}", .0)))]
    OtherProtocol(String),
    #[error("{0}")]
    Other(String),
}

pub fn diagnose(error: &DialError, is_private: bool) -> Diagnosis {
    match (Failure::of(error), error) {
        (None, DialError::WrongPeerId { .. }) => Diagnosis::OtherNode,
        (None, DialError::LocalPeerId { .. }) => Diagnosis::ThisNode,
        (None, other) => Diagnosis::Other(root_cause(other)),
        (Some(Failure::Unsupported), _) if is_private => Diagnosis::NotTcp,
        (Some(Failure::Unsupported), _) => Diagnosis::BadAddress,
        (Some(failure @ Failure::Unresolved { .. }), _) => Diagnosis::BadName(failure),
        (Some(Failure::Unreachable(cause)), _) => Diagnosis::Unreachable(cause),
        (Some(Failure::Silent), _) => Diagnosis::Silent,
        (Some(Failure::Refused), _) if is_private => Diagnosis::WrongSecret,
        (Some(Failure::Refused), _) => Diagnosis::MissingSecret,
    }
}

/// libp2p wraps a system error in many layers that say nothing.
pub fn root_cause(error: &(dyn Error + 'static)) -> String {
    let texts = std::iter::successors(Some(error), |&error| error.source()).map(ToString::to_string);
    texts.filter(|text| !text.is_empty()).last().unwrap_or_default()
}
