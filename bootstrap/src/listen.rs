//! Addresses to listen on, and what can be told from an address.

use std::net::{IpAddr, TcpListener, UdpSocket};
use std::str::FromStr;
use std::{fmt, io};

use libp2p::multiaddr::Protocol::*;
use libp2p::{Multiaddr, PeerId};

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
        let (any, port) = (Multiaddr::from(any), [preferred, 0].into_iter().find_map(free).unwrap_or(0));
        vec![ListenAddress(any.clone().with(Tcp(port))), ListenAddress(any.with(Udp(port)).with(QuicV1))]
    }

    /// Whether only this machine can reach it.
    pub fn is_loopback(&self) -> bool {
        reach(&self.0) == Reach::Machine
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
#[error("expected a multiaddr such as /ip4/0.0.0.0/tcp/4001 or /ip4/0.0.0.0/udp/4001/quic-v1")]
#[non_exhaustive]
pub struct ParseAddressError;

impl FromStr for ListenAddress {
    type Err = ParseAddressError;

    fn from_str(text: &str) -> Result<ListenAddress, ParseAddressError> {
        let address = text
            .trim()
            .parse()
            .ok()
            .filter(|address| is_supported(address) && !is_relayed(address) && ip(address).is_some());
        address.map(ListenAddress).ok_or(ParseAddressError)
    }
}

pub(crate) fn ip(address: &Multiaddr) -> Option<IpAddr> {
    match address.iter().next()? {
        Ip4(ip) => Some(ip.into()),
        Ip6(ip) => Some(ip.into()),
        _ => None,
    }
}

/// From how far away an address means the same thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    Machine,
    Lan,
    World,
}

pub(crate) fn reach(address: &Multiaddr) -> Reach {
    match ip(address).map(|ip| ip.to_canonical()) {
        Some(ip) if ip.is_loopback() => Reach::Machine,
        Some(IpAddr::V4(ip)) if ip.is_private() || ip.is_link_local() => Reach::Lan,
        Some(IpAddr::V6(ip)) if ip.is_unique_local() || ip.is_unicast_link_local() => Reach::Lan,
        _ => Reach::World,
    }
}

/// Where a listener may be found from outside, by one who saw this node at `observed`, if the router keeps its port.
pub(crate) fn seen_from_outside(listener: &Multiaddr, observed: &Multiaddr) -> Option<Multiaddr> {
    let (own, seen) = (ip(listener)?, ip(observed)?);
    let is_plain = !is_relayed(listener) && !is_relayed(observed);
    let is_alike = own.is_ipv4() == seen.is_ipv4() && own.is_loopback() == seen.is_loopback();
    listener.replace(0, |_| Some(seen.into())).filter(|_| is_plain && is_alike)
}

pub(crate) fn is_relayed(address: &Multiaddr) -> bool {
    address.iter().any(|part| part == P2pCircuit)
}

pub(crate) fn relay_of(address: &Multiaddr) -> Option<PeerId> {
    if let P2p(relay) = address.iter().take_while(|part| *part != P2pCircuit).last()? { Some(relay) } else { None }
}

pub(crate) fn without_peer(mut address: Multiaddr) -> Multiaddr {
    if let Some(P2p(_)) = address.iter().last() {
        address.pop();
    }
    address
}

pub(crate) fn is_supported(address: &Multiaddr) -> bool {
    let parts: Vec<_> = address.iter().collect();
    let direct = if let [direct @ .., P2p(_), P2pCircuit] = &parts[..] { direct } else { &parts[..] };
    matches!(direct, [Ip4(_) | Ip6(_) | Dns(_) | Dns4(_) | Dns6(_), ..])
        && matches!(direct[1..], [Tcp(_)] | [Udp(_), QuicV1])
}
