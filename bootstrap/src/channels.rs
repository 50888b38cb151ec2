//! A lasting stream to each teammate. Batches are small and frequent, and a stream for each would cost more than they do.
//!
//! A frame is a message's length as four bytes, big-endian, and then the message.

use std::collections::HashMap;
use std::sync::Arc;

use futures::stream::{BoxStream, SelectAll};
use futures::{AsyncReadExt, AsyncWriteExt, StreamExt};
use libp2p::{PeerId, Stream, StreamProtocol};
use libp2p_stream::{Control, IncomingStreams};
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::mpsc::{self, Receiver, Sender};
use yomiai_protocol::{Message, Wire};

const PROTOCOL: StreamProtocol = StreamProtocol::new("/yomiai/team/1");
/// Frames that wait for a slow peer. Later ones are dropped, since stale entries are worth little.
const BACKLOG: usize = 4;
/// Streams that are read at once, from one peer and from all.
const MAX_INCOMING: (usize, usize) = (4, 1024);

pub struct Channels {
    control: Control,
    arrivals: IncomingStreams,
    incoming: SelectAll<BoxStream<'static, (PeerId, Vec<u8>)>>,
    /// Each incoming stream holds a clone of its peer's, which thus counts them.
    readers: HashMap<PeerId, Arc<PeerId>>,
    outgoing: HashMap<PeerId, Sender<Vec<u8>>>,
}

impl Channels {
    pub fn new(mut control: Control) -> Channels {
        let arrivals = control.accept(PROTOCOL).expect("nothing else accepts this protocol");
        Channels { control, arrivals, incoming: SelectAll::new(), readers: HashMap::new(), outgoing: HashMap::new() }
    }

    pub fn send(&mut self, peer: PeerId, bytes: Vec<u8>) {
        let sender = self.outgoing.entry(peer).or_insert_with(|| {
            let (sender, frames) = mpsc::channel(BACKLOG);
            tokio::spawn(write(self.control.clone(), peer, frames));
            sender
        });
        // A stream that has failed is opened again for the next frame.
        if let Err(TrySendError::Closed(_)) = sender.try_send(bytes) {
            self.close(peer);
        }
    }

    pub fn close(&mut self, peer: PeerId) {
        self.outgoing.remove(&peer);
        self.readers.retain(|_, reader| Arc::strong_count(reader) > 1);
    }

    /// The next frame, undecoded. Dropping the future loses nothing.
    pub async fn next(&mut self) -> (PeerId, Vec<u8>) {
        loop {
            tokio::select! {
                Some(frame) = self.incoming.next() => return frame,
                Some((peer, stream)) = self.arrivals.next() => {
                    let reader = self.readers.entry(peer).or_insert_with(|| Arc::new(peer));
                    if Arc::strong_count(reader) <= MAX_INCOMING.0 && self.incoming.len() < MAX_INCOMING.1 {
                        let (reader, frames) = (reader.clone(), futures::stream::unfold(stream, read));
                        self.incoming.push(frames.map(move |frame| (*reader, frame)).boxed());
                    }
                }
                else => std::future::pending().await,
            }
        }
    }
}

async fn write(mut control: Control, peer: PeerId, mut frames: Receiver<Vec<u8>>) -> Option<()> {
    let mut stream = control.open_stream(peer, PROTOCOL).await.ok()?;
    while let Some(bytes) = frames.recv().await {
        stream.write_all(&[&(bytes.len() as u32).to_be_bytes(), &bytes[..]].concat()).await.ok()?;
        stream.flush().await.ok()?;
    }
    stream.close().await.ok()
}

async fn read(mut stream: Stream) -> Option<(Vec<u8>, Stream)> {
    let mut length = [0; 4];
    stream.read_exact(&mut length).await.ok()?;
    // One byte beyond the limit is enough to show that a message is oversized.
    let mut bytes = vec![0; (u32::from_be_bytes(length) as usize).min(Message::MAX_BYTES + 1)];
    stream.read_exact(&mut bytes).await.ok()?;
    Some((bytes, stream))
}
