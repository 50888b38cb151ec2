//! Turning messages into bytes and back.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// The version of the protocol: the first byte of everything encoded.
pub const VERSION: u8 = 1;

/// Why some bytes are not a message. No honest peer sends such bytes.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Malformed {
    /// The first byte names another version.
    #[error("protocol version {0}, not {VERSION}")]
    Version(u8),
    /// The bytes do not decode, or go on after the message.
    #[error("undecodable bytes")]
    Encoding,
    /// The named part is beyond its [limit](crate::limits).
    #[error("{0} over the limit")]
    Limit(&'static str),
}

/// Something that is sent whole.
pub trait Wire: Serialize + DeserializeOwned {
    /// The size that a receiver need never read beyond.
    const MAX_BYTES: usize;

    /// Checks the limits on the parts.
    fn check(&self) -> Result<(), Malformed>;

    /// The version, then the postcard encoding.
    fn encode(&self) -> Vec<u8> {
        append(self, vec![VERSION])
    }

    /// Decodes exactly one value that keeps to every limit.
    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        within("size", bytes.len(), Self::MAX_BYTES)?;
        match bytes.split_first() {
            Some((&VERSION, body)) => match postcard::take_from_bytes::<Self>(body) {
                Ok((value, [])) => value.check().map(|()| value),
                _ => Err(Malformed::Encoding),
            },
            Some((&other, _)) => Err(Malformed::Version(other)),
            None => Err(Malformed::Encoding),
        }
    }
}

pub(crate) fn append(value: &impl Serialize, bytes: Vec<u8>) -> Vec<u8> {
    postcard::to_extend(value, bytes).expect("plain data always encodes into memory")
}

pub(crate) fn within(part: &'static str, size: usize, limit: usize) -> Result<(), Malformed> {
    if size <= limit { Ok(()) } else { Err(Malformed::Limit(part)) }
}

/// A name is shown in terminals, so it has no control characters.
pub(crate) fn printable(name: &str) -> Result<(), Malformed> {
    within("name", name.len(), crate::limits::NAME_BYTES)?;
    if name.contains(char::is_control) { Err(Malformed::Encoding) } else { Ok(()) }
}
