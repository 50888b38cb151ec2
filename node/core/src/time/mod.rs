//! The type of a moment. A browser has no `std::time::Instant`, so there it is one of our own.

#[cfg(target_family = "wasm")]
mod browser;

#[cfg(not(target_family = "wasm"))]
pub use std::time::Instant;

#[cfg(target_family = "wasm")]
pub use browser::Instant;
