//! What people read: text for the terminal, and the review report.

pub mod print;
pub mod report;
mod secrets;
pub mod terminal;

pub use secrets::hide_secrets;
