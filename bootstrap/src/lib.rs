//! Entering and staying in a Yomiai mesh. This crate carries messages and knows no game.
//!
//! Discovery, gossip and encryption are libp2p's: Kademlia and identify find peers, gossipsub spreads announcements,
//! and request-response carries messages, over TCP (noise, yamux) and QUIC.

#![forbid(unsafe_code)]

mod channels;
mod codec;
mod invite;
mod listen;
mod mesh;
mod seeds;
mod swarm;

pub use invite::{Invite, ParseInviteError};
pub use listen::{ListenAddress, ParseAddressError};
pub use mesh::{Event, Mesh, StartError};
