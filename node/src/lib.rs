//! Yomiai makes many ordinary computers think about one game. This crate is the `yomiai` binary; run `yomiai --help`.
//!
//! It gives the state machines of `yomiai-core` a disk, threads and a mesh, and gives people commands.

mod book;
mod cli;
mod csa;
#[doc(hidden)]
pub mod fuzzing;
mod host;
mod language;
mod platform;
mod render;
mod runtime;
mod settings;
mod storage;
mod usi;

pub use cli::main;
