//! QUIC from one socket.
//!
//! Dials ask for a new port, which TCP needs. For QUIC that means a new endpoint with 3 MB of buffers, so a node that looks for
//! many lost peers at once would swell by hundreds of megabytes.

use std::pin::Pin;
use std::task::{Context, Poll};

use libp2p::core::transport::{DialOpts, ListenerId, PortUse, TransportEvent};
use libp2p::{Multiaddr, Transport, TransportError};

pub struct OnePort<T> {
    pub inner: T,
    /// A node that tests whether others can be reached must come from a port that their routers have not seen.
    pub is_autonat_server: bool,
}

impl<T: Transport + Unpin> Transport for OnePort<T> {
    type Output = T::Output;
    type Error = T::Error;
    type ListenerUpgrade = T::ListenerUpgrade;
    type Dial = T::Dial;

    fn listen_on(&mut self, id: ListenerId, address: Multiaddr) -> Result<(), TransportError<T::Error>> {
        self.inner.listen_on(id, address)
    }

    fn remove_listener(&mut self, id: ListenerId) -> bool {
        self.inner.remove_listener(id)
    }

    fn dial(&mut self, address: Multiaddr, options: DialOpts) -> Result<T::Dial, TransportError<T::Error>> {
        // A dial in the listener's role punches a hole, and is left as it is.
        let keeps_choice = self.is_autonat_server || options.role.is_listener();
        let port_use = if keeps_choice { options.port_use } else { PortUse::Reuse };
        self.inner.dial(address, DialOpts { port_use, ..options })
    }

    fn poll(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<TransportEvent<T::ListenerUpgrade, T::Error>> {
        Pin::new(&mut self.inner).poll(context)
    }
}
