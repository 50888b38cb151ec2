//! What can be told from a multiaddr.

use std::net::{IpAddr, Ipv4Addr};

use libp2p::multiaddr::Protocol::*;
use libp2p::{Multiaddr, PeerId};

/// From how far away an address means the same thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Machine,
    Private,
    Public,
}

pub fn ip(address: &Multiaddr) -> Option<IpAddr> {
    match address.iter().next()? {
        Ip4(ip) => Some(ip.into()),
        Ip6(ip) => Some(ip.into()),
        _ => None,
    }
}

/// A name counts as public.
pub fn scope(address: &Multiaddr) -> Scope {
    match ip(address).map(|ip| ip.to_canonical()) {
        Some(ip) if ip.is_loopback() => Scope::Machine,
        Some(IpAddr::V4(ip)) if ip.is_private() || ip.is_link_local() || is_shared(ip) => Scope::Private,
        Some(IpAddr::V6(ip)) if ip.is_unique_local() || ip.is_unicast_link_local() => Scope::Private,
        _ => Scope::Public,
    }
}

/// Whether it is in 100.64.0.0/10, which carriers' NAT and some VPNs use (RFC 6598).
fn is_shared(ip: Ipv4Addr) -> bool {
    matches!(ip.octets(), [100, 64..=127, _, _])
}

/// Whether it is private, or an IPv6 address in the subnet of one of this node's own.
pub fn is_local<'a>(address: &Multiaddr, own: impl IntoIterator<Item = &'a Multiaddr>) -> bool {
    let subnet = |address: &Multiaddr| match ip(address)?.to_canonical() {
        IpAddr::V6(ip) if !is_relayed(address) => Some(ip.to_bits() >> 64),
        _ => None,
    };
    let is_neighbour = |theirs| own.into_iter().any(|own| subnet(own) == Some(theirs));
    scope(address) < Scope::Public || subnet(address).is_some_and(is_neighbour)
}

/// Whether anyone could dial it with no relay, firewalls aside.
pub fn is_public_and_direct(address: &Multiaddr) -> bool {
    scope(address) == Scope::Public && !is_relayed(address)
}

/// Where a listener may be found from outside, by one who saw this node at `observed`, if the router keeps its port.
pub fn seen_from_outside(listener: &Multiaddr, observed: &Multiaddr) -> Option<Multiaddr> {
    if is_relayed(listener) || is_relayed(observed) {
        return None;
    }
    let own = ip(listener)?;
    let seen = ip(observed)?;
    if own.is_ipv4() != seen.is_ipv4() || own.is_loopback() != seen.is_loopback() {
        return None;
    }
    listener.replace(0, |_| Some(seen.into()))
}

pub fn is_relayed(address: &Multiaddr) -> bool {
    address.iter().any(|part| part == P2pCircuit)
}

pub fn relay_of(address: &Multiaddr) -> Option<PeerId> {
    let before_circuit = address.iter().take_while(|part| *part != P2pCircuit).last()?;
    if let P2p(relay) = before_circuit { Some(relay) } else { None }
}

pub fn without_peer(mut address: Multiaddr) -> Multiaddr {
    if let Some(P2p(_)) = address.iter().last() {
        address.pop();
    }
    address
}

/// Whether it is a TCP or QUIC address, or that of a circuit through a relay at one.
pub fn is_supported(address: &Multiaddr) -> bool {
    let parts: Vec<_> = address.iter().collect();
    let direct = if let [direct @ .., P2p(_), P2pCircuit] = &parts[..] { direct } else { &parts[..] };
    let [Ip4(_) | Ip6(_) | Dns(_) | Dns4(_) | Dns6(_), port @ ..] = direct else { return false };
    matches!(port, [Tcp(_)] | [Udp(_), QuicV1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_address_that_the_internet_routes_is_public() {
        for (host, expected) in [
            ("/ip4/127.0.0.1", Scope::Machine),
            ("/ip6/::ffff:127.0.0.1", Scope::Machine),
            ("/ip4/10.1.2.3", Scope::Private),
            ("/ip4/192.168.1.2", Scope::Private),
            ("/ip4/169.254.7.7", Scope::Private),
            ("/ip4/100.64.0.1", Scope::Private),
            ("/ip4/100.127.255.254", Scope::Private),
            ("/ip6/fd00::1", Scope::Private),
            ("/ip4/100.128.0.1", Scope::Public),
            ("/ip4/198.51.100.1", Scope::Public),
            ("/dns4/example.org", Scope::Public),
        ] {
            assert_eq!(scope(&format!("{host}/tcp/4001").parse().unwrap()), expected, "{host}");
        }
    }

    #[test]
    fn a_public_address_is_local_only_in_the_own_ipv6_subnet() {
        let own: [Multiaddr; 2] =
            ["/ip4/203.0.113.1/tcp/1", "/ip6/2001:db8:0:1::1/tcp/1"].map(|text| text.parse().unwrap());
        let is_local = |text: &str| is_local(&text.parse().unwrap(), &own);
        assert_eq!(["/ip4/192.168.0.2", "/ip6/2001:db8:0:1::2"].map(is_local), [true; 2]);
        assert_eq!(["/ip4/203.0.113.2", "/ip6/2001:db8:0:2::2", "/dns/example.com"].map(is_local), [false; 3]);
    }
}
