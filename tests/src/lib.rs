//! Yomiai's simulator, and what its tests and benchmarks share. Nothing here is a public interface.

#![forbid(unsafe_code)]
#![expect(missing_docs, reason = "this crate is not published")]

pub mod arena;
pub mod books;
pub mod bridge;
pub mod browser;
pub mod fuzz;
pub mod games;
pub mod hosts;
pub mod http;
pub mod mating;
pub mod networks;
pub mod play;
pub mod process;
pub mod simulator;
pub mod sources;
