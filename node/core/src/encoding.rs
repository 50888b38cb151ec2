//! Plain data as postcard bytes.

use serde::Serialize;
use serde::de::DeserializeOwned;

pub fn encode(data: &(impl Serialize + ?Sized)) -> Vec<u8> {
    encode_after(Vec::new(), data)
}

/// A record for the store, which starts with the version of its format.
pub fn encode_record(version: u8, record: &(impl Serialize + ?Sized)) -> Vec<u8> {
    encode_after(vec![version], record)
}

/// `None` if it is of another version, or damaged.
pub fn decode_record<T: DeserializeOwned>(version: u8, bytes: &[u8]) -> Option<T> {
    postcard::from_bytes(bytes.strip_prefix(&[version])?).ok()
}

fn encode_after(start: Vec<u8>, data: &(impl Serialize + ?Sized)) -> Vec<u8> {
    postcard::to_extend(data, start).expect("plain data always encodes into memory")
}
