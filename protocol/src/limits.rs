//! How large things may be. A message that breaks a limit is malformed.

use std::time::Duration;

/// Bytes in a [`Message`](crate::Message).
pub const MESSAGE_BYTES: usize = 64 * 1024;
/// Bytes in an [`Announcement`](crate::Announcement).
pub const ANNOUNCEMENT_BYTES: usize = 256;
/// Bytes in a name that is shown to people.
pub const NAME_BYTES: usize = 96;
/// Cores that one peer may offer, and so leases that it may hold from one master.
pub const CORES: usize = 1024;
/// Peers that one worker exchanges table entries with, for one master.
pub const TEAMMATES: usize = 64;
/// The former name of [`TEAMMATES`].
#[deprecated(note = "renamed to `TEAMMATES`")]
pub const MATES: usize = TEAMMATES;
/// Table entries in a batch.
pub const ENTRIES: usize = 4096;
/// The longest that a lease may run without renewal.
pub const TERM: Duration = Duration::from_secs(60);
/// Bytes in a task's starting position.
pub const POSITION_BYTES: usize = 256;
/// Moves in a task's history.
pub const HISTORY: usize = 2048;
/// Moves in a task's move set.
pub const MOVE_SET: usize = 600;
/// Lines that a task may ask for.
pub const LINES: usize = 32;
/// Moves in a reported line.
pub const LINE_MOVES: usize = 64;
/// Queries in a task.
pub const QUERIES: usize = 256;
/// Moves in a query's path.
pub const PATH: usize = 32;
/// Moves in the line that answers a query.
pub const ANSWER_MOVES: usize = 24;
/// Bytes in a mate proof.
pub const PROOF_BYTES: usize = 16 << 20;
/// Bytes in one piece of it.
pub const PIECE_BYTES: usize = 16 << 10;
/// Bridge deals in a task.
pub const DEALS: usize = 256;
/// Games of self-play in a task.
pub const GAMES: usize = 32;
/// Tasks, engines and features that a [`Hello`](crate::Hello) names, in all.
pub const HELLO_NAMES: usize = 256;
/// Bytes in the body of an [`Extension`](crate::Extension) task, or of its finding.
pub const EXTENSION_BYTES: usize = 32 << 10;
