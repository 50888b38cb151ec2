//! Turning messages into bytes and back.

use serde::Serialize;
use serde::de::DeserializeOwned;
use tr::tr;

/// The version of the protocol that every node speaks. A version is the first byte of everything encoded.
pub const VERSION: u8 = 1;
/// The latest version that this crate speaks. Only what [`VERSION`] cannot say is sent in it.
pub const LATEST_VERSION: u8 = 2;

/// Why some bytes are not a message. No honest peer sends such bytes, unless it [is newer](Malformed::may_be_newer).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Malformed {
    /// The first byte names another version.
    #[error("{}", tr!("protocol version {}, not {VERSION} or {LATEST_VERSION}", .0, VERSION, LATEST_VERSION))]
    Version(u8),
    /// The bytes do not decode, or go on after the message.
    #[error("{}", tr!("undecodable bytes"))]
    Encoding,
    /// The named part is beyond its [limit](crate::limits).
    #[error("{}", tr!("{} over the limit", .0))]
    Limit(&'static str),
    /// An enum has a variant that this version does not know.
    #[error("{}", tr!("an unknown kind of message or task"))]
    Unknown,
}

impl Malformed {
    /// Whether a later version could have sent it. It is then declined, and its sender is not to blame.
    pub fn may_be_newer(&self) -> bool {
        match *self {
            Malformed::Version(version) => version > LATEST_VERSION,
            Malformed::Unknown => true,
            Malformed::Encoding | Malformed::Limit(_) => false,
        }
    }
}

/// Something that is sent whole.
pub trait Wire: Serialize + DeserializeOwned {
    /// The size that a receiver need never read beyond.
    const MAX_BYTES: usize;

    /// Checks the limits on the parts.
    fn check(&self) -> Result<(), Malformed>;

    /// The earliest version of the protocol that has this value.
    fn version(&self) -> u8 {
        VERSION
    }

    /// The version, then the postcard encoding.
    fn encode(&self) -> Vec<u8> {
        append(self, vec![self.version()])
    }

    /// Decodes one value that keeps to every limit. In version 2 the fields of later releases may follow it, and are skipped.
    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        within("size", bytes.len(), Self::MAX_BYTES)?;
        let (&version, body) = bytes.split_first().ok_or(Malformed::Encoding)?;
        if !(VERSION..=LATEST_VERSION).contains(&version) {
            return Err(Malformed::Version(version));
        }
        match postcard::take_from_bytes::<Self>(body) {
            Ok((value, rest)) if rest.is_empty() || version > VERSION => value.check().map(|()| value),
            // Serde reports an unknown variant as an error of its own.
            Err(postcard::Error::SerdeDeCustom) => Err(Malformed::Unknown),
            _ => Err(Malformed::Encoding),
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
