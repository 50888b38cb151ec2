//! What a node keeps on disk. It knows files and bytes, and no planner.

mod downloads;
mod game_file;
pub mod home;
mod store;

pub use downloads::{DiskBlob, Downloads};
pub use game_file::GameFile;
pub use store::{DiskStore, size_of_folder};
