//! From flags and the config file to a running node. Every front end starts here.

mod errors;
mod flags;
pub mod gather;
pub mod network;
pub mod saving;
mod startup;
pub mod values;

pub use errors::{BadInput, causes, in_own_words};
pub use flags::Flags;
pub use startup::Settings;
