//! Entering and staying in a Yomiai mesh. This crate carries messages and knows no game.
//!
//! Discovery, gossip, encryption and NAT traversal are libp2p's: mDNS, Kademlia and identify find peers, AutoNAT, relays and
//! hole punching reach them, gossipsub spreads announcements, and request-response carries messages, over TCP (noise,
//! yamux) and QUIC.

#![forbid(unsafe_code)]

mod address;
mod address_book;
mod bans;
mod codec;
mod config;
mod connection_limits;
mod connections;
mod invite;
mod lasting_streams;
mod listen;
mod mesh;
mod rate_limits;
mod reachability;
mod relays;
mod secret;
mod seeds;
mod streams;
mod swarm;
mod transport;

pub use config::{Config, RelayLimits};
pub use invite::{Invite, ParseInviteError};
pub use listen::{ListenAddress, ParseAddressError};
pub use mesh::{Event, Mesh, StartError};
pub use secret::Secret;
