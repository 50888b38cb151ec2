//! Addresses to listen on.

use std::net::{IpAddr, TcpListener, UdpSocket};
use std::str::FromStr;
use std::{fmt, io};
use tr::tr;

use libp2p::Multiaddr;
use libp2p::multiaddr::Protocol::{QuicV1, Tcp, Udp};

use crate::address::{Scope, ip, is_relayed, is_supported, scope};

/// An IP address with a TCP or QUIC port, as a multiaddr.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ListenAddress(pub(crate) Multiaddr);

impl ListenAddress {
    /// TCP and QUIC on every IPv4 interface. They share one port: the one preferred, if it is free.
    pub fn everywhere(preferred: u16) -> Vec<ListenAddress> {
        let any = IpAddr::from([0, 0, 0, 0]);
        let free = |port| {
            let port = TcpListener::bind((any, port)).ok()?.local_addr().ok()?.port();
            UdpSocket::bind((any, port)).is_ok().then_some(port)
        };
        let port = free(preferred).or_else(|| free(0)).unwrap_or(0);
        let tcp = Multiaddr::from(any).with(Tcp(port));
        let quic = Multiaddr::from(any).with(Udp(port)).with(QuicV1);
        vec![ListenAddress(tcp), ListenAddress(quic)]
    }

    /// Whether only this machine can reach it.
    pub fn is_loopback(&self) -> bool {
        scope(&self.0) == Scope::Machine
    }

    /// Its TCP port, unless it is a QUIC address.
    pub fn tcp_port(&self) -> Option<u16> {
        if let Tcp(port) = self.0.iter().nth(1)? { Some(port) } else { None }
    }

    pub(crate) fn is_wildcard(&self) -> bool {
        ip(&self.0).is_some_and(|ip| ip.is_unspecified())
    }

    /// libp2p lets its TCP ports be shared, so a second node on a port would silently take half of the first one's
    /// visitors. An ordinary bind fails as it should.
    pub(crate) fn check_free(&self) -> io::Result<()> {
        ip(&self.0).zip(self.tcp_port()).map_or(Ok(()), |address| TcpListener::bind(address).map(drop))
    }
}

impl fmt::Display for ListenAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Text that is not an address to listen on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("expected a multiaddr such as /ip4/0.0.0.0/tcp/4001 or /ip4/0.0.0.0/udp/4001/quic-v1"))]
#[non_exhaustive]
pub struct ParseAddressError;

impl FromStr for ListenAddress {
    type Err = ParseAddressError;

    fn from_str(text: &str) -> Result<ListenAddress, ParseAddressError> {
        let address = text.trim().parse().map_err(|_| ParseAddressError)?;
        let can_be_bound = is_supported(&address) && !is_relayed(&address) && ip(&address).is_some();
        if can_be_bound { Ok(ListenAddress(address)) } else { Err(ParseAddressError) }
    }
}
