//! Yomiai makes many ordinary computers think about one game. This crate is the `yomiai` binary; run `yomiai --help`.
//!
//! Its hidden modules are open only so that the simulator and the fuzzer can drive them, and may change in any release.

#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod analysis;
#[doc(hidden)]
pub mod bridge;
#[doc(hidden)]
pub mod master;
#[doc(hidden)]
pub mod mating;
#[doc(hidden)]
pub mod node;
#[doc(hidden)]
pub mod readers;
#[doc(hidden)]
pub mod selfplay;
#[doc(hidden)]
pub mod traffic;
#[doc(hidden)]
pub mod worker;

mod cli;
mod home;
mod host;
mod listing;
mod outside;
mod platform;
mod report;
mod runtime;
mod store;

pub use cli::main;
