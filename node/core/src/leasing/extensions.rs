//! The messages that travel as the protocol's extensions. Each is named by its kind, and its body is in postcard.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tr::tr;
use yomiai_protocol::{EngineId, Extension, Message};

use crate::encoding::encode;

/// The body of one kind of extension. A later release may add fields at its end.
pub trait Body: Serialize + DeserializeOwned {
    const KIND: &str;

    fn to_message(&self) -> Message {
        Message::Extension(Extension { kind: Self::KIND.into(), body: encode(self) })
    }

    /// Decodes an extension that is of this kind.
    fn read(extension: &Extension) -> Result<Self, Undecodable> {
        postcard::from_bytes(&extension.body).map_err(|_| Undecodable(Self::KIND))
    }

    /// The body, if a message is of this kind and sound.
    fn of(message: &Message) -> Option<Self> {
        match message {
            Message::Extension(extension) if extension.kind == Self::KIND => Self::read(extension).ok(),
            _ => None,
        }
    }
}

/// An extension of a known kind that does not decode.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("a malformed message of the kind {}", .0))]
pub struct Undecodable(&'static str);

/// Table entries for one teammate. Unlike the batch of protocol 1 they are not signed, since the connection says who sent them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entries {
    /// The tag of the master that they were found for.
    pub master: [u8; 8],
    pub engine: EngineId,
    pub timing: Timing,
    /// One entry after another, the costliest first.
    #[serde(with = "serde_bytes")]
    pub bytes: Vec<u8>,
}

impl Body for Entries {
    const KIND: &str = "entries";
}

/// What a batch says about its link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timing {
    /// By the sender's clock.
    pub sent_millis: u32,
    /// How long the receiver's latest batches were queued. `None` if none has come since this was last said.
    pub queue_millis: Option<u16>,
}

/// Asks for an [`Echo`] of its number, to time the round trip.
#[derive(Serialize, Deserialize)]
pub struct Probe(pub u32);

impl Body for Probe {
    const KIND: &str = "probe";
}

#[derive(Serialize, Deserialize)]
pub struct Echo(pub u32);

impl Body for Echo {
    const KIND: &str = "echo";
}

/// A part of a file, which its receiver has asked for.
pub const BLOCK_KIND: &str = "file-block";

/// How a message travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// On a stream of its own.
    Request,
    /// On the lasting stream for table entries, which drops what it cannot send soon.
    Team,
    /// On the lasting stream for files.
    File,
}

impl Route {
    pub fn of(message: &Message) -> Route {
        match message {
            Message::Batch(_) => Route::Team,
            Message::Extension(extension) if extension.kind == Entries::KIND => Route::Team,
            Message::Extension(extension) if extension.kind == BLOCK_KIND => Route::File,
            _ => Route::Request,
        }
    }
}
