//! JSON Kifu Format. It takes its pieces and endings from CSA, and its headers from KIF.

mod read;
mod schema;
mod write;

pub(super) use read::{read, recognises};
pub(super) use write::write;
