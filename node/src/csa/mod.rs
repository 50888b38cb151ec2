//! `play`'s front end: a client of the CSA server protocol 1.2.

mod clock;
mod connection;
mod game;
mod player;
mod session;
mod showing;
mod summary;

pub use connection::{Account, Password};
pub use game::{Finish, ServerGame};
pub use player::Player;
pub use session::{News, Session};
pub use showing::Showing;
