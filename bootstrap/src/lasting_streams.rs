//! A lasting stream to each peer, for messages that come so often that a stream for each would cost too much.
//!
//! A frame is a message's length as four bytes, big-endian, and then the message.

use std::collections::HashMap;
use std::sync::Arc;

use futures::channel::oneshot;
use futures::stream::{BoxStream, SelectAll};
use futures::{AsyncReadExt, AsyncWriteExt, StreamExt};
use libp2p::{PeerId, Stream, StreamProtocol};
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::mpsc::{self, Receiver, Sender};
use yomiai_protocol::{Message, Wire};

use crate::streams::{Incoming, Streams};

/// Signed batches of table entries.
pub const TEAM: StreamProtocol = StreamProtocol::new("/yomiai/team/1");
/// Table entries in protocol 2. A node of protocol 1 refuses the stream.
pub const TEAM_2: StreamProtocol = StreamProtocol::new("/yomiai/team/2");
pub const FILE: StreamProtocol = StreamProtocol::new("/yomiai/file/2");
/// Frames that wait for a slow peer. Later ones are dropped, since stale entries are worth little.
pub const TEAM_BACKLOG: usize = 4;
/// Enough for all the blocks that a peer may ask for at once.
pub const FILE_BACKLOG: usize = 64;
/// Streams that are read at once.
const MAX_INCOMING: usize = 1024;
const MAX_INCOMING_PER_PEER: usize = 4;

pub struct LastingStreams {
    backlog: usize,
    incoming: SelectAll<BoxStream<'static, (PeerId, Vec<u8>)>>,
    /// Each incoming stream holds a clone of its peer's counter.
    counters: HashMap<PeerId, Arc<PeerId>>,
    outgoing: HashMap<PeerId, Sender<Vec<u8>>>,
}

fn open_streams(counter: &Arc<PeerId>) -> usize {
    Arc::strong_count(counter) - 1
}

impl LastingStreams {
    pub fn new(backlog: usize) -> LastingStreams {
        LastingStreams { backlog, incoming: SelectAll::new(), counters: HashMap::new(), outgoing: HashMap::new() }
    }

    pub fn send(&mut self, streams: &mut Streams, peer: PeerId, bytes: Vec<u8>) {
        let sender = self.outgoing.entry(peer).or_insert_with(|| {
            let (sender, frames) = mpsc::channel(self.backlog);
            tokio::spawn(write(streams.open(peer), frames));
            sender
        });
        // A stream that has failed is opened again for the next frame.
        if let Err(TrySendError::Closed(_)) = sender.try_send(bytes) {
            self.close(peer);
        }
    }

    /// Reads a stream from now on, unless there are too many.
    pub fn accept(&mut self, Incoming { peer, stream }: Incoming) {
        let counter = self.counters.entry(peer).or_insert_with(|| Arc::new(peer));
        if open_streams(counter) < MAX_INCOMING_PER_PEER && self.incoming.len() < MAX_INCOMING {
            let sender = counter.clone();
            let frames = futures::stream::unfold(stream, read);
            self.incoming.push(frames.map(move |frame| (*sender, frame)).boxed());
        }
    }

    pub fn close(&mut self, peer: PeerId) {
        self.outgoing.remove(&peer);
        self.counters.retain(|_, counter| open_streams(counter) > 0);
    }

    /// The next frame, undecoded. Dropping the future loses nothing.
    pub async fn next(&mut self) -> (PeerId, Vec<u8>) {
        match self.incoming.next().await {
            Some(frame) => frame,
            None => std::future::pending().await,
        }
    }
}

async fn write(stream: oneshot::Receiver<Stream>, mut frames: Receiver<Vec<u8>>) -> Option<()> {
    let mut stream = stream.await.ok()?;
    while let Some(bytes) = frames.recv().await {
        let length = (bytes.len() as u32).to_be_bytes();
        stream.write_all(&[&length, &bytes[..]].concat()).await.ok()?;
        stream.flush().await.ok()?;
    }
    stream.close().await.ok()
}

async fn read(mut stream: Stream) -> Option<(Vec<u8>, Stream)> {
    let mut length = [0; 4];
    stream.read_exact(&mut length).await.ok()?;
    // One byte beyond the limit is enough to show that a message is oversized.
    let length = (u32::from_be_bytes(length) as usize).min(Message::MAX_BYTES + 1);
    let mut bytes = vec![0; length];
    stream.read_exact(&mut bytes).await.ok()?;
    Some((bytes, stream))
}
