//! What commands print and write: text for the terminal, JSON, and the review report.

mod board;
pub mod json;
pub mod print;
pub mod report;
mod secrets;
pub mod terminal;
pub mod words;

pub use secrets::hide_secrets;
