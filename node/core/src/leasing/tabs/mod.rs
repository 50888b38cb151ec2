//! Workers in browser tabs. A tab reaches only its master, over the connection of the page.

mod challenge;
mod relay;

pub use challenge::Challenge;
pub use relay::Relay;

/// A tab's cap, in bytes a second. The master passes only a part of each tab's entries on.
pub const TAB_UPLOAD: u64 = 12_000;
