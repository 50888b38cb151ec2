//! Who a node is, and which engine it runs.

use std::fmt;
use std::str::FromStr;

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use serde::{Deserialize, Serialize};
use tr::tr;

/// A node's ed25519 public key. It prints as the node's libp2p peer id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PeerKey([u8; 32]);

/// A peer id is this header (an identity multihash of an ed25519 key's protobuf) and the key.
const PEER_ID_HEADER: [u8; 6] = [0x00, 0x24, 0x08, 0x01, 0x12, 0x20];

impl PeerKey {
    /// The key inside a binary libp2p peer id, if it is an ed25519 one.
    pub fn from_peer_id(bytes: &[u8]) -> Option<PeerKey> {
        Some(PeerKey(bytes.strip_prefix(&PEER_ID_HEADER)?.try_into().ok()?))
    }

    /// The binary libp2p peer id.
    pub fn to_peer_id(self) -> Vec<u8> {
        [&PEER_ID_HEADER[..], &self.0].concat()
    }

    /// The key's first bytes: enough that nobody can make another key with the same.
    pub fn tag(self) -> [u8; 8] {
        std::array::from_fn(|index| self.0[index])
    }

    pub(crate) fn has_signed(self, message: &[u8], signature: &Signature) -> bool {
        VerifyingKey::from_bytes(&self.0).is_ok_and(|key| key.verify_strict(message, signature).is_ok())
    }
}

impl fmt::Display for PeerKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&bs58::encode(self.to_peer_id()).into_string())
    }
}

/// Text that names no peer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("expected a peer id: 52 letters and digits that start with 12D3KooW"))]
#[non_exhaustive]
pub struct ParsePeerError;

impl FromStr for PeerKey {
    type Err = ParsePeerError;

    fn from_str(text: &str) -> Result<PeerKey, ParsePeerError> {
        let mut bytes = [0; PEER_ID_HEADER.len() + 32];
        let length = bs58::decode(text.trim()).onto(&mut bytes).map_err(|_| ParsePeerError)?;
        PeerKey::from_peer_id(&bytes[..length]).ok_or(ParsePeerError)
    }
}

impl fmt::Debug for PeerKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A node's secret key, which both secures its connections and signs its reports.
#[derive(Clone)]
pub struct Identity(SigningKey);

impl Identity {
    /// The identity that 32 random bytes stand for.
    pub fn from_seed(seed: [u8; 32]) -> Identity {
        Identity(SigningKey::from_bytes(&seed))
    }

    /// The secret.
    pub fn seed(&self) -> [u8; 32] {
        self.0.to_bytes()
    }

    /// The public key.
    pub fn peer(&self) -> PeerKey {
        PeerKey(self.0.verifying_key().to_bytes())
    }

    pub(crate) fn sign(&self, message: &[u8]) -> Signature {
        self.0.sign(message)
    }
}
