//! The part of a Yomiai node that does no I/O and reads no clock: events and the time go in, and commands come out.
//!
//! The binary drives it with libp2p and threads, and the simulator drives the same code from a seed.
//! It is internal to the `yomiai` crate, and may change in any release.

#![forbid(unsafe_code)]
#![doc(hidden)]
#![allow(missing_docs, reason = "this crate has no stable interface")]

mod encoding;
pub mod jobs;
pub mod leasing;
pub mod store;
pub mod time;
