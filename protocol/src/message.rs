//! What is sent to one peer, and what is gossiped to all.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::wire::{printable, within};
use crate::{
    Engine, Extension, Hello, LATEST_VERSION, Malformed, PeerKey, SignedBatch, SignedReport, Task, VERSION, Wire,
    limits,
};

/// A message to one peer. Any may be lost, repeated or overtaken.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Message {
    /// From a master.
    Leases(Leases),
    /// From a worker, in answer to `Leases`.
    Status(Status),
    /// From a worker, as its work goes on.
    Report(SignedReport),
    /// From a worker to its teammates.
    Batch(SignedBatch),
    /// From a master to a peer that it has met, and from that peer in reply.
    Hello(Hello),
    /// Any later kind.
    Extension(Extension),
    /// In answer to an `Extension` of a kind that the receiver does not know.
    Declined {
        /// That kind.
        kind: String,
    },
}

/// Every lease that the receiver should now hold from this master. One message thus grants, renews and cancels, and a
/// later one makes up for any that was lost. An empty one asks what the receiver has to offer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Leases {
    /// Chosen at random each time a master starts.
    pub session: u64,
    /// Greater in each later message of the session.
    pub sequence: u64,
    /// How long the leases last if no later message comes.
    pub term_millis: u32,
    /// The most important first.
    pub leases: Vec<Lease>,
    /// The peers to exchange table entries with. Left out once the worker is known to have the list.
    pub mates: Option<Vec<Teammate>>,
    /// Grows when the master finds out a peer that it had trusted. The worker then empties its table for this master.
    pub era: u32,
}

/// How far a master believes a worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Trust {
    /// Its table entries may order moves, but decide no score.
    Stranger,
    /// It has passed many checks, and is still checked now and then.
    Trusted,
    /// The master itself, or a peer that its user answers for.
    Vouched,
}

/// The former name of [`Teammate`].
#[deprecated(note = "renamed to `Teammate`")]
pub type Mate = Teammate;

/// Another worker of the same master.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Teammate {
    /// Its key.
    pub peer: PeerKey,
    /// Whether it is in another team, so that its entries should be passed on.
    pub is_link: bool,
    /// How far to believe its entries.
    pub trust: Trust,
}

/// The right to have one task worked on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lease {
    /// Never used twice in a session.
    pub serial: u64,
    /// The same for all tasks of one job.
    pub job: u64,
    /// Left out once the worker is known to have it.
    pub task: Option<Task>,
}

/// Names a lease among all that a master has ever granted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LeaseId {
    /// From [`Leases::session`].
    pub session: u64,
    /// From [`Lease::serial`].
    pub serial: u64,
}

impl fmt::Display for LeaseId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:x}/{}", self.session, self.serial)
    }
}

/// What a worker holds and offers, after acting on one [`Leases`] message. To hand leases back it answers the same
/// message again, and such a repeat can only take away.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Status {
    /// That message's session.
    pub session: u64,
    /// That message's sequence, from which the master also learns the round trip.
    pub sequence: u64,
    /// What the worker searches with.
    pub engine: Engine,
    /// The cores that this master has, or would get if it asked.
    pub cores: u16,
    /// The serials held. A lease missing here has been refused or has run out.
    pub held: Vec<u64>,
    /// What its donor wants to be called, or nothing.
    pub name: String,
}

impl Wire for Message {
    const MAX_BYTES: usize = limits::MESSAGE_BYTES;

    fn version(&self) -> u8 {
        let is_in_version_1 = match self {
            Message::Leases(message) => {
                !message.leases.iter().any(|lease| matches!(lease.task, Some(Task::Extension(_))))
            }
            Message::Report(report) => report.version() != Some(LATEST_VERSION),
            Message::Status(_) | Message::Batch(_) => true,
            Message::Hello(_) | Message::Extension(_) | Message::Declined { .. } => false,
        };
        if is_in_version_1 { VERSION } else { LATEST_VERSION }
    }

    fn check(&self) -> Result<(), Malformed> {
        match self {
            Message::Hello(hello) => hello.check(),
            Message::Extension(Extension { kind, .. }) | Message::Declined { kind } => printable(kind),
            Message::Leases(message) => {
                within("term", message.term_millis as usize, limits::TERM.as_millis() as usize)?;
                within("leases", message.leases.len(), limits::CORES)?;
                within("mates", message.mates.as_ref().map_or(0, Vec::len), limits::TEAMMATES)?;
                message.leases.iter().filter_map(|lease| lease.task.as_ref()).try_for_each(Task::check)
            }
            Message::Status(status) => {
                printable(&status.engine.name).and(printable(&status.name))?;
                within("cores", status.held.len().max(status.cores.into()), limits::CORES)
            }
            Message::Report(_) | Message::Batch(_) => Ok(()),
        }
    }
}

/// News for the whole mesh. Gossip itself says, and signs, who it is from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Announcement {
    /// A master has a job and would like workers.
    Job,
    /// A donor has cores to lend, now or in turn.
    Cores {
        /// How many.
        free: u16,
    },
    /// A master hosts a public game, and would like workers.
    Game {
        /// For people.
        title: String,
        /// The moves so far.
        plies: u16,
    },
}

impl Wire for Announcement {
    const MAX_BYTES: usize = limits::ANNOUNCEMENT_BYTES;

    fn check(&self) -> Result<(), Malformed> {
        match *self {
            Announcement::Job => Ok(()),
            Announcement::Game { ref title, .. } => printable(title),
            Announcement::Cores { free } => within("cores", free.into(), limits::CORES),
        }
    }
}
