//! Dialling by name, through the system's resolver.
//!
//! libp2p's own resolver reads the DNS settings once, so it is of no use after a laptop has started offline or has changed
//! network. The system's follows them, and also knows the names of a VPN and those that end in `.local`.

use std::io;
use std::net::{IpAddr, ToSocketAddrs};
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::Duration;

use futures::FutureExt;
use futures::future::BoxFuture;
use libp2p::core::transport::{Boxed, DialOpts, ListenerId, TransportEvent};
use libp2p::multiaddr::Protocol;
use libp2p::{Multiaddr, Transport, TransportError};
use tokio::sync::Semaphore;
use tr::tr;

use super::{Failure, Output};

/// Each lookup blocks a thread, and peers choose some of the names.
const MAX_LOOKUPS: usize = 16;
const LOOKUP_TIMEOUT: Duration = Duration::from_secs(20);
/// So many of a name's IP addresses are tried, one after the other.
const MAX_ADDRESSES: usize = 8;

#[derive(Clone)]
pub struct Resolving {
    inner: Arc<Mutex<Boxed<Output>>>,
    lookups: Arc<Semaphore>,
}

/// The name at the start of a multiaddr.
struct Host {
    name: String,
    /// Whether an IP address is of the version that was asked for.
    accepts: fn(&IpAddr) -> bool,
}

impl Host {
    fn of(address: &Multiaddr) -> Option<Host> {
        match address.iter().next()? {
            Protocol::Dns(name) => Some(Host { name: name.into(), accepts: |_| true }),
            Protocol::Dns4(name) => Some(Host { name: name.into(), accepts: IpAddr::is_ipv4 }),
            Protocol::Dns6(name) => Some(Host { name: name.into(), accepts: IpAddr::is_ipv6 }),
            _ => None,
        }
    }

    fn unresolved(&self, cause: &str) -> Failure {
        let cause = cause.trim_start_matches("failed to lookup address information: ");
        Failure::Unresolved { name: self.name.clone(), cause: cause.into() }
    }
}

impl Resolving {
    pub fn new(inner: Boxed<Output>) -> Resolving {
        Resolving { inner: Arc::new(Mutex::new(inner)), lookups: Arc::new(Semaphore::new(MAX_LOOKUPS)) }
    }

    fn inner(&self) -> MutexGuard<'_, Boxed<Output>> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn look_up(&self, name: String) -> io::Result<Vec<IpAddr>> {
        let permit = self.lookups.clone().acquire_owned().await.map_err(io::Error::other)?;
        let lookup = tokio::task::spawn_blocking(move || {
            // The thread is taken until the system answers, also if the dial has given up.
            let _permit = permit;
            (name, 0).to_socket_addrs()
        });
        Ok(lookup.await??.map(|socket| socket.ip()).collect())
    }

    async fn dial_by_name(self, host: Host, address: Multiaddr, options: DialOpts) -> Result<Output, Failure> {
        let ips = tokio::time::timeout(LOOKUP_TIMEOUT, self.look_up(host.name.clone()))
            .await
            .map_err(|_| host.unresolved(&tr!("no answer")))?
            .map_err(|why| host.unresolved(&why.to_string()))?;
        let addresses = ips.into_iter().filter(host.accepts).filter_map(|ip| address.replace(0, |_| Some(ip.into())));

        let mut failures = Vec::new();
        for address in addresses.take(MAX_ADDRESSES) {
            match self.dial_by_number(address.clone(), options).await {
                Ok(output) => return Ok(output),
                Err(error) => failures.push(Failure::at(&address, &error)),
            }
        }
        Err(failures.into_iter().max().unwrap_or_else(|| host.unresolved(&tr!("it has no address of that IP version"))))
    }

    async fn dial_by_number(&self, address: Multiaddr, options: DialOpts) -> Result<Output, TransportError<io::Error>> {
        let dial = self.inner().dial(address, options)?;
        dial.await.map_err(TransportError::Other)
    }
}

impl Transport for Resolving {
    type Output = Output;
    type Error = io::Error;
    type ListenerUpgrade = BoxFuture<'static, io::Result<Output>>;
    type Dial = BoxFuture<'static, io::Result<Output>>;

    fn listen_on(&mut self, id: ListenerId, address: Multiaddr) -> Result<(), TransportError<io::Error>> {
        self.inner().listen_on(id, address)
    }

    fn remove_listener(&mut self, id: ListenerId) -> bool {
        self.inner().remove_listener(id)
    }

    fn dial(&mut self, address: Multiaddr, options: DialOpts) -> Result<Self::Dial, TransportError<io::Error>> {
        let Some(host) = Host::of(&address) else { return self.inner().dial(address, options) };
        let dial = self.clone().dial_by_name(host, address, options);
        Ok(dial.map(|outcome| outcome.map_err(io::Error::other)).boxed())
    }

    fn poll(self: Pin<&mut Self>, context: &mut Context) -> Poll<TransportEvent<Self::ListenerUpgrade, io::Error>> {
        Pin::new(&mut *self.inner()).poll(context)
    }
}
