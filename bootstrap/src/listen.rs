//! Addresses to listen on, and what can be told from an address.

use std::net::{IpAddr, TcpListener};
use std::str::FromStr;
use std::{fmt, io};

use libp2p::Multiaddr;
use libp2p::multiaddr::Protocol::*;

/// An IP address with a TCP or QUIC port, as a multiaddr.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ListenAddress(pub(crate) Multiaddr);

impl ListenAddress {
    /// TCP and QUIC on every IPv4 interface, at ports that the system chooses.
    pub fn everywhere() -> Vec<ListenAddress> {
        let any = Multiaddr::from(IpAddr::from([0, 0, 0, 0]));
        vec![ListenAddress(any.clone().with(Tcp(0))), ListenAddress(any.with(Udp(0)).with(QuicV1))]
    }

    pub(crate) fn is_wildcard(&self) -> bool {
        ip(&self.0).is_some_and(|ip| ip.is_unspecified())
    }

    /// libp2p lets its TCP ports be shared, so a second node on a port would silently take half of the first one's
    /// visitors. An ordinary bind fails as it should.
    pub(crate) fn check_free(&self) -> io::Result<()> {
        match (ip(&self.0), self.0.iter().nth(1)) {
            (Some(ip), Some(Tcp(port))) => TcpListener::bind((ip, port)).map(drop),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for ListenAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Text that is not an address to listen on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a multiaddr such as /ip4/0.0.0.0/tcp/4001 or /ip4/0.0.0.0/udp/4001/quic-v1")]
#[non_exhaustive]
pub struct ParseAddressError;

impl FromStr for ListenAddress {
    type Err = ParseAddressError;

    fn from_str(text: &str) -> Result<ListenAddress, ParseAddressError> {
        let address = text.trim().parse().ok().filter(|address| is_supported(address) && ip(address).is_some());
        address.map(ListenAddress).ok_or(ParseAddressError)
    }
}

fn ip(address: &Multiaddr) -> Option<IpAddr> {
    match address.iter().next()? {
        Ip4(ip) => Some(ip.into()),
        Ip6(ip) => Some(ip.into()),
        _ => None,
    }
}

pub(crate) fn is_loopback(address: &Multiaddr) -> bool {
    ip(address).is_some_and(|ip| ip.is_loopback())
}

pub(crate) fn is_supported(address: &Multiaddr) -> bool {
    let parts: Vec<_> = address.iter().collect();
    matches!(parts[..], [Ip4(_) | Ip6(_) | Dns(_) | Dns4(_) | Dns6(_), ..])
        && matches!(parts[1..], [Tcp(_)] | [Udp(_), QuicV1])
}
