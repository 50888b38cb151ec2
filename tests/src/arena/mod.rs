//! Matches between set-ups in the simulator. `docs/arena.md` is the guide.

pub mod player;
pub mod setup;
