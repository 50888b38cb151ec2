//! The connection of one core of a tab. Whatever breaks the protocol or a limit ends it.

use std::time::Duration;

use axum::body::Bytes;
use axum::extract::ws::{self, WebSocket};
use futures::stream::SplitStream;
use futures::{SinkExt, StreamExt};
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;
use yomiai_core::leasing::Challenge;
use yomiai_protocol::{Message, PeerKey, Wire};

use super::quotas::{Allowance, Quotas};
use crate::runtime::TabEvent;
use crate::storage::home::random_bytes;

const HANDSHAKE: Duration = Duration::from_secs(10);
/// A tab answers every renewal, so one that is silent for this long is asleep or gone.
const SILENCE: Duration = Duration::from_secs(30);
/// The messages that wait for a slow tab.
const OUTBOX: usize = 32;

struct Frames {
    stream: SplitStream<WebSocket>,
    allowance: Allowance,
}

impl Frames {
    /// `None` once the connection should end.
    async fn next(&mut self) -> Option<Bytes> {
        loop {
            match self.stream.next().await?.ok()? {
                ws::Message::Binary(frame) => return self.allowance.takes(frame.len()).then_some(frame),
                ws::Message::Ping(_) | ws::Message::Pong(_) if self.allowance.takes(1) => {}
                _ => return None,
            }
        }
    }
}

pub async fn serve(connection: WebSocket, master: PeerKey, quotas: &Quotas, events: &mpsc::Sender<TabEvent>) {
    let (mut sink, stream) = connection.split();
    let mut frames = Frames { stream, allowance: Allowance::new() };
    let (outbox, mut outgoing) = mpsc::channel(OUTBOX);
    let prove = async {
        let challenge = Challenge { master, nonce: random_bytes().ok()? };
        sink.send(ws::Message::binary(challenge.encode())).await.ok()?;
        challenge.prover(&frames.next().await?)
    };
    let Ok(Some(key)) = timeout(HANDSHAKE, prove).await else { return };
    let (admission, admitted) = oneshot::channel();
    quotas.pace_message().await;
    if events.send(TabEvent::Came { key, outbox, admission }).await.is_err() || admitted.await.is_err() {
        return;
    }

    let write = async {
        while let Some(frame) = outgoing.recv().await
            && sink.send(ws::Message::binary(frame)).await.is_ok()
        {}
    };
    let read = async {
        while let Ok(Some(frame)) = timeout(SILENCE, frames.next()).await {
            quotas.pace_message().await;
            match Message::decode(&frame) {
                Ok(message) => _ = events.send(TabEvent::Said(key, message)).await,
                Err(why) if why.may_be_newer() => {}
                Err(_) => return,
            }
        }
    };
    tokio::select! {
        () = write => {}
        () = read => {}
    }
    let _ = events.send(TabEvent::Left(key)).await;
}
