//! What nodes say about files. Like the other messages, each states a whole state, so a later one makes up for a lost one.

use serde::{Deserialize, Serialize};
use yomiai_protocol::PeerKey;

use super::manifest::FileId;
use crate::leasing::extensions::{BLOCK_KIND, Body};

/// A file, and what else a worker must know to search with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Resource {
    pub file: FileId,
    /// Only the engine knows what it means. For a network it is the scale.
    pub setting: u32,
}

/// From a master: what it would like the donor to search with, or nothing.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Offer {
    pub session: u64,
    /// Greater for each later offer of the session.
    pub number: u32,
    pub resource: Option<Resource>,
}

impl Body for Offer {
    const KIND: &str = "file-offer";
}

/// From a donor, for each offer, and again when it has the file or gives it up.
#[derive(Serialize, Deserialize)]
pub struct Answer {
    pub number: u32,
    pub is_fetching: bool,
}

impl Body for Answer {
    const KIND: &str = "file-answer";
}

/// Asks for one piece, once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    /// Greater for each later request of the sender.
    pub number: u64,
    pub piece: u16,
}

/// Every piece that the sender is waiting for from the receiver. With none, it only asks what the receiver has.
#[derive(Serialize, Deserialize)]
pub struct Want {
    pub file: FileId,
    pub requests: Vec<Request>,
    /// The number of the latest request that the sender has made.
    pub latest: u64,
}

impl Body for Want {
    const KIND: &str = "file-want";
}

/// In answer to a [`Want`].
#[derive(Serialize, Deserialize)]
pub struct Have {
    pub file: FileId,
    /// A bit for each piece, from the lowest bit of the first byte.
    #[serde(with = "serde_bytes")]
    bits: Vec<u8>,
    /// Some others who have asked for the file.
    pub others: Vec<PeerKey>,
}

impl Body for Have {
    const KIND: &str = "file-have";
}

impl Have {
    pub fn new(file: FileId, held: &[bool], others: Vec<PeerKey>) -> Have {
        let byte = |eight: &[bool]| eight.iter().rev().fold(0, |byte, &is_held| byte << 1 | u8::from(is_held));
        Have { file, bits: held.chunks(8).map(byte).collect(), others }
    }

    pub fn has(&self, piece: usize) -> bool {
        self.bits.get(piece / 8).is_some_and(|byte| byte >> (piece % 8) & 1 == 1)
    }
}

/// The next bytes of a piece that was asked for.
#[derive(Serialize, Deserialize)]
pub struct Block {
    /// The request's.
    pub number: u64,
    /// Within the piece.
    pub offset: u32,
    #[serde(with = "serde_bytes")]
    pub bytes: Vec<u8>,
}

impl Body for Block {
    const KIND: &str = BLOCK_KIND;
}
