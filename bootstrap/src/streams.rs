//! Opening and accepting plain streams of one protocol.
//!
//! libp2p-stream does this too, but keeps a sender for every connection that it has ever had. This keeps nothing.

use std::collections::VecDeque;
use std::task::{Context, Poll};

use futures::channel::oneshot;
use libp2p::core::Endpoint;
use libp2p::core::transport::PortUse;
use libp2p::core::upgrade::ReadyUpgrade;
use libp2p::swarm::handler::ConnectionEvent;
use libp2p::swarm::{
    ConnectionDenied, ConnectionHandler, ConnectionHandlerEvent, ConnectionId, FromSwarm, NetworkBehaviour,
    NotifyHandler, SubstreamProtocol, ToSwarm,
};
use libp2p::{Multiaddr, PeerId, Stream, StreamProtocol};

/// Where a stream goes once it is open. It is dropped if the stream cannot be opened.
type Request = oneshot::Sender<Stream>;
type Upgrade = ReadyUpgrade<StreamProtocol>;

/// A stream that a peer has opened.
#[derive(Debug)]
pub struct Incoming {
    pub peer: PeerId,
    pub stream: Stream,
}

pub struct Streams {
    protocol: StreamProtocol,
    to_swarm: VecDeque<ToSwarm<Incoming, Request>>,
}

impl Streams {
    pub fn new(protocol: StreamProtocol) -> Streams {
        Streams { protocol, to_swarm: VecDeque::new() }
    }

    /// Opens a stream to a connected peer. It never dials.
    pub fn open(&mut self, peer: PeerId) -> oneshot::Receiver<Stream> {
        let (request, stream) = oneshot::channel();
        self.to_swarm.push_back(ToSwarm::NotifyHandler { peer_id: peer, handler: NotifyHandler::Any, event: request });
        stream
    }

    fn handler(&self) -> Handler {
        Handler { upgrade: ReadyUpgrade::new(self.protocol.clone()), to_connection: VecDeque::new() }
    }
}

impl NetworkBehaviour for Streams {
    type ConnectionHandler = Handler;
    type ToSwarm = Incoming;

    fn handle_established_inbound_connection(
        &mut self,
        _: ConnectionId,
        _: PeerId,
        _: &Multiaddr,
        _: &Multiaddr,
    ) -> Result<Handler, ConnectionDenied> {
        Ok(self.handler())
    }

    fn handle_established_outbound_connection(
        &mut self,
        _: ConnectionId,
        _: PeerId,
        _: &Multiaddr,
        _: Endpoint,
        _: PortUse,
    ) -> Result<Handler, ConnectionDenied> {
        Ok(self.handler())
    }

    fn on_swarm_event(&mut self, _: FromSwarm) {}

    fn on_connection_handler_event(&mut self, peer: PeerId, _: ConnectionId, stream: Stream) {
        self.to_swarm.push_back(ToSwarm::GenerateEvent(Incoming { peer, stream }));
    }

    fn poll(&mut self, _: &mut Context) -> Poll<ToSwarm<Incoming, Request>> {
        self.to_swarm.pop_front().map_or(Poll::Pending, Poll::Ready)
    }
}

pub struct Handler {
    upgrade: Upgrade,
    to_connection: VecDeque<ConnectionHandlerEvent<Upgrade, Request, Stream>>,
}

impl ConnectionHandler for Handler {
    type FromBehaviour = Request;
    type ToBehaviour = Stream;
    type InboundProtocol = Upgrade;
    type OutboundProtocol = Upgrade;
    type InboundOpenInfo = ();
    type OutboundOpenInfo = Request;

    fn listen_protocol(&self) -> SubstreamProtocol<Upgrade> {
        SubstreamProtocol::new(self.upgrade.clone(), ())
    }

    fn on_behaviour_event(&mut self, request: Request) {
        let protocol = SubstreamProtocol::new(self.upgrade.clone(), request);
        self.to_connection.push_back(ConnectionHandlerEvent::OutboundSubstreamRequest { protocol });
    }

    fn on_connection_event(&mut self, event: ConnectionEvent<Upgrade, Upgrade, (), Request>) {
        match event {
            ConnectionEvent::FullyNegotiatedInbound(accepted) => {
                self.to_connection.push_back(ConnectionHandlerEvent::NotifyBehaviour(accepted.protocol));
            }
            ConnectionEvent::FullyNegotiatedOutbound(opened) => {
                let _ = opened.info.send(opened.protocol);
            }
            _ => {}
        }
    }

    fn poll(&mut self, _: &mut Context) -> Poll<ConnectionHandlerEvent<Upgrade, Request, Stream>> {
        self.to_connection.pop_front().map_or(Poll::Pending, Poll::Ready)
    }
}
