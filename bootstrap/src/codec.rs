//! One message a stream, ended by closing it. The response is empty: answers are messages of their own.

use std::io;
use std::time::Duration;

use futures::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use libp2p::{StreamProtocol, request_response};
use yomiai_protocol::{Message, Wire};

/// A message that takes longer than this to arrive has stalled.
const READ_TIMEOUT: Duration = Duration::from_secs(8);

/// Passes bytes up undecoded, and a stall as no bytes, because request-response drops a codec's errors and time-outs
/// without saying whose they were.
#[derive(Clone, Default)]
pub struct Codec;

impl request_response::Codec for Codec {
    type Protocol = StreamProtocol;
    type Request = Vec<u8>;
    type Response = ();

    async fn read_request<T: AsyncRead + Unpin + Send>(
        &mut self,
        _: &StreamProtocol,
        io: &mut T,
    ) -> io::Result<Vec<u8>> {
        // One byte beyond the limit is enough to show that a message is oversized.
        let mut bytes = Vec::new();
        let mut limited = io.take(Message::MAX_BYTES as u64 + 1);
        let Ok(read) = tokio::time::timeout(READ_TIMEOUT, limited.read_to_end(&mut bytes)).await else {
            return Ok(Vec::new());
        };
        read?;
        // A stream that its sender reset, or whose connection closed, can read as an empty one.
        if bytes.is_empty() { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(bytes) }
    }

    async fn read_response<T: AsyncRead + Unpin + Send>(&mut self, _: &StreamProtocol, io: &mut T) -> io::Result<()> {
        io.read(&mut [0]).await.map(drop)
    }

    async fn write_request<T>(&mut self, _: &StreamProtocol, io: &mut T, bytes: Vec<u8>) -> io::Result<()>
    where
        T: AsyncWrite + Unpin + Send,
    {
        io.write_all(&bytes).await
    }

    async fn write_response<T>(&mut self, _: &StreamProtocol, _: &mut T, (): ()) -> io::Result<()>
    where
        T: AsyncWrite + Unpin + Send,
    {
        Ok(())
    }
}
