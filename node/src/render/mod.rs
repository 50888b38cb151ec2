//! What people read: text for the terminal, and the review report.

pub mod print;
pub mod report;
pub mod terminal;
