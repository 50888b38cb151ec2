//! Limits on who is connected, for how long, and how much each may ask.

use std::collections::HashMap;
use std::io::{self, IoSlice};
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::Duration;

use axum::extract::connect_info::Connected;
use axum::serve::{IncomingStream, Listener};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, Sleep, sleep};

/// Connections in all, and from one address. This machine's own may be a proxy, so only the first holds for it.
const CONNECTIONS: (usize, usize) = (4000, 200);
/// Requests a second from another machine and from this one, and for how many seconds they can be saved up.
const REQUESTS: (f64, f64, f64) = (20.0, 2000.0, 10.0);
/// A connection that has taken nothing for this long is closed, whether it is idle, slow to ask or slow to read.
pub const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Default)]
struct Accounts {
    connections: usize,
    /// Each address's connections, and when its allowance of requests will be whole again.
    visitors: HashMap<IpAddr, (usize, Instant)>,
}

/// One connection's share of the accounts.
#[derive(Clone)]
pub struct Visitor(Arc<Mutex<Accounts>>, IpAddr);

impl Visitor {
    fn accounts(&self) -> MutexGuard<'_, Accounts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn enter(&self) -> bool {
        let (mut accounts, now) = (self.accounts(), Instant::now());
        if accounts.visitors.len() > 2 * CONNECTIONS.0 {
            accounts.visitors.retain(|_, (open, _)| *open > 0);
        }
        let Accounts { connections, visitors } = &mut *accounts;
        let (own, _) = visitors.entry(self.1).or_insert((0, now));
        let has_room = *connections < CONNECTIONS.0 && (*own < CONNECTIONS.1 || self.1.is_loopback());
        (*connections, *own) = (*connections + usize::from(has_room), *own + usize::from(has_room));
        has_room
    }

    pub fn may_ask(&self) -> bool {
        let (now, rate) = (Instant::now(), if self.1.is_loopback() { REQUESTS.1 } else { REQUESTS.0 });
        let mut accounts = self.accounts();
        let Some((_, whole)) = accounts.visitors.get_mut(&self.1) else { return false };
        let is_allowed = whole.saturating_duration_since(now).as_secs_f64() < REQUESTS.2;
        if is_allowed {
            *whole = now.max(*whole) + Duration::from_secs_f64(1.0 / rate);
        }
        is_allowed
    }
}

pub struct Gate(TcpListener, Arc<Mutex<Accounts>>);

impl Gate {
    pub fn new(listener: TcpListener) -> Gate {
        Gate(listener, Arc::default())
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
            let (stream, address) = Listener::accept(&mut self.0).await;
            // One subscriber has a whole network of IPv6 addresses.
            let origin = match address.ip().to_canonical() {
                IpAddr::V6(ip) if !ip.is_loopback() => std::net::Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64).into(),
                ip => ip,
            };
            let visitor = Visitor(self.1.clone(), origin);
            if stream.set_nodelay(true).is_ok() && visitor.enter() {
                return (Connection { stream, visitor, deadline: Box::pin(sleep(PATIENCE)) }, address);
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }
}

impl Connected<IncomingStream<'_, Gate>> for Visitor {
    fn connect_info(stream: IncomingStream<'_, Gate>) -> Visitor {
        stream.io().visitor.clone()
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let mut accounts = self.visitor.accounts();
        accounts.connections -= 1;
        accounts.visitors.entry(self.visitor.1).and_modify(|(open, _)| *open -= 1);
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
            self.deadline.as_mut().reset(Instant::now() + PATIENCE);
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

    #[test]
    fn one_address_cannot_take_all() {
        let accounts = Arc::<Mutex<Accounts>>::default();
        let [greedy, other] = [1, 2].map(|last| Visitor(accounts.clone(), [192, 0, 2, last].into()));
        assert_eq!((0..1000).filter(|_| greedy.enter()).count(), CONNECTIONS.1);
        assert!((0..200).all(|_| greedy.may_ask()) && (0..100_000).any(|_| !greedy.may_ask()));
        assert!(other.enter() && other.may_ask());
    }
}
