//! The links that lead to the page.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use tr::tr;

pub struct Links {
    /// Where the server listens.
    bound: SocketAddr,
    /// The addresses at which other machines reach it, the likeliest first.
    outside: Vec<IpAddr>,
}

impl Links {
    pub fn to(bound: SocketAddr) -> Links {
        let mut interfaces = if_addrs::get_if_addrs().unwrap_or_default();
        // Bridges of containers and virtual machines are made after the real interfaces, and are often down.
        interfaces.sort_by_key(|interface| (!interface.is_oper_up(), interface.index));
        Links::among(bound, interfaces.iter().map(|interface| interface.ip()).collect())
    }

    fn among(bound: SocketAddr, mut addresses: Vec<IpAddr>) -> Links {
        if !bound.ip().is_unspecified() {
            addresses = vec![bound.ip()];
        }
        // A socket on every IPv6 address takes IPv4 too, except on Windows.
        let takes_ipv4 = bound.is_ipv4() || !cfg!(windows);
        addresses.retain(|address| match address {
            _ if address.is_loopback() => false,
            IpAddr::V4(_) => takes_ipv4,
            // No browser opens a link-local one.
            IpAddr::V6(address) => bound.is_ipv6() && !address.is_unicast_link_local(),
        });
        addresses.sort_by_key(|address| match address {
            IpAddr::V4(address) if !address.is_link_local() => 0,
            IpAddr::V6(_) => 1,
            IpAddr::V4(_) => 2,
        });
        Links { bound, outside: addresses }
    }

    fn url(&self, address: IpAddr) -> String {
        format!("http://{}/", SocketAddr::new(address, self.bound.port()))
    }

    /// For this machine. It is on loopback where possible, so that the token crosses no network.
    pub fn own(&self) -> String {
        self.url(match self.bound.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
            address => address,
        })
    }

    /// The one that most spectators can use.
    pub fn best(&self) -> String {
        self.outside.first().map_or_else(|| self.own(), |&address| self.url(address))
    }

    /// Every link for other machines, or why there is none.
    pub fn for_spectators(&self) -> String {
        if !self.outside.is_empty() {
            self.outside.iter().map(|&address| self.url(address)).collect::<Vec<_>>().join(&tr!(" or "))
        } else if self.bound.ip().is_unspecified() {
            tr!("{} (on this machine only, until it has a network address)", self.own())
        } else {
            tr!("{} (on this machine only; --web 0.0.0.0:{} lets others in)", self.own(), self.bound.port())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LAPTOP: [&str; 6] = ["127.0.0.1", "169.254.1.1", "192.168.1.5", "::1", "fe80::1", "2001:db8::5"];

    fn links(bound: &str, addresses: &[&str]) -> Links {
        Links::among(bound.parse().unwrap(), addresses.iter().map(|address| address.parse().unwrap()).collect())
    }

    #[test]
    fn a_server_on_every_interface_gives_spectators_addresses_that_they_can_reach() {
        let ipv4 = links("0.0.0.0:80", &LAPTOP);
        assert_eq!(ipv4.for_spectators(), "http://192.168.1.5:80/ or http://169.254.1.1:80/");
        assert_eq!(ipv4.best(), "http://192.168.1.5:80/");
        assert_eq!(ipv4.own(), "http://127.0.0.1:80/");

        let ipv6 = links("[::]:80", &LAPTOP[3..]);
        assert_eq!(ipv6.for_spectators(), "http://[2001:db8::5]:80/");
        assert_eq!(ipv6.own(), "http://[::1]:80/");
        assert_eq!(links("10.0.0.7:80", &LAPTOP).for_spectators(), "http://10.0.0.7:80/");
    }

    #[test]
    fn a_page_that_only_this_machine_can_open_says_so() {
        for links in [links("127.0.0.1:80", &LAPTOP), links("0.0.0.0:80", &LAPTOP[..1])] {
            assert!(links.for_spectators().starts_with("http://127.0.0.1:80/ (on this machine only"));
            assert_eq!(links.best(), "http://127.0.0.1:80/");
        }
    }
}
