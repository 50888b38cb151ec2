//! One pasteable word that says how to reach a member of a mesh.

use std::fmt;
use std::str::FromStr;

use libp2p::multiaddr::Protocol;
use libp2p::{Multiaddr, PeerId};
use serde::{Deserialize, Serialize};
use tr::tr;

use crate::Secret;
use crate::address::{Scope, is_supported, scope};

const PREFIX: &str = "yomiai";
const FORMAT: char = '1';
/// More addresses would make the word too long to paste.
const MAX_ADDRESSES: usize = 8;
/// Bounds the work of decoding, which is quadratic in base 58.
const MAX_LENGTH: usize = 2048;

/// A member of a mesh, its addresses, and the secret if the mesh is a private cluster. It is read from an invite's word or from a multiaddr.
///
/// ```
/// let invite: yomiai_bootstrap::Invite = "/ip4/192.0.2.7/tcp/4001".parse()?;
/// assert_eq!(invite.addresses(), ["/ip4/192.0.2.7/tcp/4001"]);
/// assert_eq!(invite.to_string().parse(), Ok(invite));
/// # Ok::<(), yomiai_bootstrap::ParseInviteError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invite {
    /// Unknown if a multiaddr left it out.
    pub(crate) peer: Option<PeerId>,
    pub(crate) addresses: Vec<Multiaddr>,
    pub(crate) secret: Option<Secret>,
}

/// What follows `yomiai1`, as postcard in base 58 with a checksum.
#[derive(Serialize, Deserialize)]
struct Body {
    peer: Option<Vec<u8>>,
    addresses: Vec<Vec<u8>>,
    secret: Option<[u8; 32]>,
}

impl Invite {
    pub(crate) fn new(peer: PeerId, addresses: impl Iterator<Item = Multiaddr>) -> Invite {
        Invite { peer: Some(peer), addresses: addresses.take(MAX_ADDRESSES).collect(), secret: None }
    }

    /// An invite to a cluster that names no member. They are found on the LAN.
    pub fn to_cluster(secret: Secret) -> Invite {
        Invite { peer: None, addresses: Vec::new(), secret: Some(secret) }
    }

    /// The cluster's secret.
    pub fn secret(&self) -> Option<Secret> {
        self.secret
    }

    /// The same member, for those that have the secret already.
    pub fn without_secret(&self) -> Invite {
        Invite { secret: None, ..self.clone() }
    }

    /// The same member at only those addresses that are on this machine, if it has any.
    pub fn on_loopback(&self) -> Option<Invite> {
        let addresses: Vec<_> =
            self.addresses.iter().filter(|address| scope(address) == Scope::Machine).cloned().collect();
        (!addresses.is_empty()).then_some(Invite { addresses, ..*self })
    }

    /// The member that it leads to, if it names one.
    pub fn peer(&self) -> Option<yomiai_protocol::PeerKey> {
        yomiai_protocol::PeerKey::from_peer_id(&self.peer?.to_bytes())
    }

    /// The multiaddrs that joining will try.
    pub fn addresses(&self) -> Vec<String> {
        self.addresses.iter().map(Multiaddr::to_string).collect()
    }

    fn decode(text: &str) -> Option<Invite> {
        let bytes = bs58::decode(text).with_check(None).into_vec().ok()?;
        let body: Body = postcard::from_bytes(&bytes).ok()?;
        Some(Invite {
            peer: body.peer.map(|bytes| PeerId::from_bytes(&bytes)).transpose().ok()?,
            addresses: body.addresses.into_iter().map(Multiaddr::try_from).collect::<Result<_, _>>().ok()?,
            secret: body.secret.map(Secret::from_bytes),
        })
    }
}

impl fmt::Display for Invite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let body = Body {
            peer: self.peer.map(PeerId::to_bytes),
            addresses: self.addresses.iter().map(Multiaddr::to_vec).collect(),
            secret: self.secret.map(Secret::to_bytes),
        };
        let bytes = postcard::to_allocvec(&body).map_err(|_| fmt::Error)?;
        write!(f, "{PREFIX}{FORMAT}{}", bs58::encode(bytes).with_check().into_string())
    }
}

/// Why a text is not an invite.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseInviteError {
    /// Something else altogether.
    #[error("{}", tr!("an invite starts with '{PREFIX}', and a multiaddr looks like /ip4/192.0.2.7/tcp/4001", PREFIX))]
    Unrecognised,
    /// The checksum fails.
    #[error("{}", tr!("the invite is cut short or mistyped"))]
    Damaged,
    /// A format that this version does not know.
    #[error("{}", tr!("the invite is from a newer Yomiai; upgrade to join"))]
    Newer,
    /// No address that this version can dial.
    #[error("{}", tr!("the address must end in /tcp/PORT or /udp/PORT/quic-v1, with an optional /p2p/PEER"))]
    Transport,
}

impl FromStr for Invite {
    type Err = ParseInviteError;

    fn from_str(text: &str) -> Result<Invite, ParseInviteError> {
        let text = text.trim();
        let mut invite = match text.strip_prefix(PREFIX) {
            _ if text.len() > MAX_LENGTH => return Err(ParseInviteError::Unrecognised),
            Some(rest) if rest.starts_with(|format| ('2'..='9').contains(&format)) => {
                return Err(ParseInviteError::Newer);
            }
            Some(rest) => rest.strip_prefix(FORMAT).and_then(Invite::decode).ok_or(ParseInviteError::Damaged)?,
            None => {
                let mut address: Multiaddr = text.parse().map_err(|_| ParseInviteError::Unrecognised)?;
                let mut peer = None;
                if let Some(Protocol::P2p(id)) = address.iter().last() {
                    peer = Some(id);
                    address.pop();
                }
                Invite { peer, addresses: vec![address], secret: None }
            }
        };
        invite.addresses.retain(is_supported);
        invite.addresses.truncate(MAX_ADDRESSES);
        if invite.addresses.is_empty() && invite.secret.is_none() {
            Err(ParseInviteError::Transport)
        } else {
            Ok(invite)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_invite_is_one_word_that_notices_damage() {
        let addresses =
            ["/ip4/192.0.2.7/tcp/4001", "/ip6/2001:db8::1/udp/4001/quic-v1"].map(|text| text.parse().unwrap());
        let invite = Invite::new(PeerId::random(), addresses.into_iter());
        let word = invite.to_string();
        assert!(word.chars().all(|c| c.is_ascii_alphanumeric()));
        assert_eq!(format!(" {word}\r\n").parse(), Ok(invite));
        assert_eq!(word[..word.len() - 1].parse::<Invite>(), Err(ParseInviteError::Damaged));
        assert_eq!(word.replacen('1', "2", 1).parse::<Invite>(), Err(ParseInviteError::Newer));
    }

    #[test]
    fn a_secret_travels_in_the_word_and_nowhere_else() {
        let invite = Invite::to_cluster(Secret::from_bytes([171; 32]));
        assert_eq!(invite.to_string().parse(), Ok(invite.clone()));
        assert!(!format!("{invite:?}").contains("171"));
        assert_eq!(invite.without_secret().secret(), None);
    }

    #[test]
    fn other_text_is_refused_with_its_cause() {
        assert_eq!("192.0.2.7:4001".parse::<Invite>(), Err(ParseInviteError::Unrecognised));
        assert_eq!("/ip4/192.0.2.7/udp/4001".parse::<Invite>(), Err(ParseInviteError::Transport));
        assert_eq!("".parse::<Invite>(), Err(ParseInviteError::Transport));
    }
}
