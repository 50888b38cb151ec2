//! Limits on who is connected, for how long, and how much each may ask.

use std::collections::HashMap;
use std::io::{self, IoSlice};
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::num::NonZeroU32;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::Duration;

use axum::extract::connect_info::Connected;
use axum::http::HeaderMap;
use axum::serve::{IncomingStream, Listener};
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, Sleep, sleep};

const MAX_CONNECTIONS: usize = 4000;
/// It does not hold for loopback, which may be a proxy.
const MAX_CONNECTIONS_PER_ADDRESS: usize = 200;
const REQUESTS_PER_SECOND: u32 = 20;
const LOOPBACK_REQUESTS_PER_SECOND: u32 = 2000;
/// For so long an address's allowance of requests can be saved up.
const BURST_SECONDS: u32 = 10;
/// Beyond this many addresses, those whose allowance is whole again are forgotten.
const REMEMBERED_ADDRESSES: usize = 2 * MAX_CONNECTIONS;
/// One subscriber has all the IPv6 addresses that differ only in their last 64 bits.
const SUBSCRIBER_MASK: u128 = u128::MAX << 64;
/// A connection that has taken nothing for this long is closed, whether it is idle, slow to ask or slow to read.
pub const IDLE_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Default)]
struct OpenConnections {
    total: usize,
    by_address: HashMap<IpAddr, usize>,
}

struct Limits {
    connections: Mutex<OpenConnections>,
    requests: DefaultKeyedRateLimiter<IpAddr>,
    loopback_requests: DefaultKeyedRateLimiter<IpAddr>,
}

impl Limits {
    fn new() -> Limits {
        let count = |number| NonZeroU32::new(number).expect("no limit is zero");
        let limiter =
            |rate| RateLimiter::keyed(Quota::per_second(count(rate)).allow_burst(count(rate * BURST_SECONDS)));
        Limits {
            connections: Mutex::default(),
            requests: limiter(REQUESTS_PER_SECOND),
            loopback_requests: limiter(LOOPBACK_REQUESTS_PER_SECOND),
        }
    }
}

/// The address that a connection comes from, with the limits that it counts against.
#[derive(Clone)]
pub struct Visitor {
    address: IpAddr,
    limits: Arc<Limits>,
}

fn subscriber(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(ip) if !ip.is_loopback() => Ipv6Addr::from_bits(ip.to_bits() & SUBSCRIBER_MASK).into(),
        ip => ip,
    }
}

impl Visitor {
    fn new(address: IpAddr, limits: Arc<Limits>) -> Visitor {
        Visitor { address: subscriber(address), limits }
    }

    /// Who is asking. A proxy on this machine says so in a header, whose last address is the one that it has seen itself.
    pub fn origin(&self, headers: &HeaderMap) -> IpAddr {
        let forwarded = || {
            headers
                .get_all("x-forwarded-for")
                .iter()
                .next_back()?
                .to_str()
                .ok()?
                .rsplit(',')
                .next()?
                .trim()
                .parse()
                .ok()
        };
        self.address.is_loopback().then(forwarded).flatten().map_or(self.address, subscriber)
    }

    fn connections(&self) -> MutexGuard<'_, OpenConnections> {
        self.limits.connections.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn requests(&self) -> &DefaultKeyedRateLimiter<IpAddr> {
        if self.address.is_loopback() { &self.limits.loopback_requests } else { &self.limits.requests }
    }

    /// Counts a new connection, if there is room for it.
    fn enter(&self) -> bool {
        if self.requests().len() > REMEMBERED_ADDRESSES {
            self.requests().retain_recent();
        }
        let mut open = self.connections();
        let own = open.by_address.get(&self.address).copied().unwrap_or(0);
        let has_own_room = own < MAX_CONNECTIONS_PER_ADDRESS || self.address.is_loopback();
        if !has_own_room || open.total >= MAX_CONNECTIONS {
            return false;
        }
        open.total += 1;
        open.by_address.insert(self.address, own + 1);
        true
    }

    fn leave(&self) {
        let mut open = self.connections();
        open.total -= 1;
        if let Some(own @ 2..) = open.by_address.remove(&self.address) {
            open.by_address.insert(self.address, own - 1);
        }
    }

    /// Counts a request, if it is allowed.
    pub fn may_ask(&self) -> bool {
        self.requests().check_key(&self.address).is_ok()
    }
}

pub struct Gate {
    listener: TcpListener,
    limits: Arc<Limits>,
}

impl Gate {
    pub fn new(listener: TcpListener) -> Gate {
        Gate { listener, limits: Arc::new(Limits::new()) }
    }
}

pub struct Connection {
    stream: TcpStream,
    visitor: Visitor,
    deadline: Pin<Box<Sleep>>,
}

impl Listener for Gate {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        loop {
            let (stream, address) = Listener::accept(&mut self.listener).await;
            let visitor = Visitor::new(address.ip(), self.limits.clone());
            if stream.set_nodelay(true).is_ok() && visitor.enter() {
                return (Connection { stream, visitor, deadline: Box::pin(sleep(IDLE_TIMEOUT)) }, address);
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }
}

impl Connected<IncomingStream<'_, Gate>> for Visitor {
    fn connect_info(stream: IncomingStream<'_, Gate>) -> Visitor {
        stream.io().visitor.clone()
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.visitor.leave();
    }
}

impl Connection {
    fn unless_late<T>(&mut self, context: &mut Context, poll: Poll<io::Result<T>>) -> Poll<io::Result<T>> {
        if self.deadline.as_mut().poll(context).is_ready() {
            Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
        } else {
            poll
        }
    }
}

impl AsyncRead for Connection {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let poll = Pin::new(&mut self.stream).poll_read(context, buffer);
        self.unless_late(context, poll)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let poll = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        if poll.is_ready() {
            self.deadline.as_mut().reset(Instant::now() + IDLE_TIMEOUT);
        }
        self.unless_late(context, poll)
    }

    /// Otherwise each connection would copy every event.
    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn visitors<const N: usize>(addresses: [&str; N]) -> [Visitor; N] {
        let limits = Arc::new(Limits::new());
        addresses.map(|address| Visitor::new(address.parse().unwrap(), limits.clone()))
    }

    fn connections_let_in(visitor: &Visitor) -> usize {
        (0..10_000).filter(|_| visitor.enter()).count()
    }

    #[test]
    fn one_subscriber_cannot_take_every_connection() {
        let [greedy, same_network, other, proxy] = visitors(["2001:db8::1", "2001:db8::2", "192.0.2.1", "127.0.0.1"]);
        assert_eq!(connections_let_in(&greedy), 200);
        assert_eq!(connections_let_in(&same_network), 0);
        greedy.leave();
        assert_eq!(connections_let_in(&same_network), 1);
        assert_eq!(connections_let_in(&other), 200);
        assert_eq!(connections_let_in(&proxy), 3600);
    }

    #[test]
    fn an_address_that_asks_too_much_is_refused_alone() {
        let [greedy, other, proxy] = visitors(["192.0.2.1", "192.0.2.2", "127.0.0.1"]);
        assert!((0..200).all(|_| greedy.may_ask()));
        assert!((0..1000).any(|_| !greedy.may_ask()));
        assert!(other.may_ask());
        assert!((0..20_000).all(|_| proxy.may_ask()));
    }
}
