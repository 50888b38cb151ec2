//! How protocol 2 grows: new tasks and messages are named, so a node can tell what it does not know and decline it.

use serde::{Deserialize, Serialize};

use crate::wire::{printable, within};
use crate::{Engine, Malformed, limits};

/// A task or a message of a kind that protocol 1 does not have.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extension {
    /// A body whose meaning changes needs a new name.
    pub kind: String,
    /// Only a node that knows the kind reads it.
    #[serde(with = "serde_bytes")]
    pub body: Vec<u8>,
}

/// What a node can do. One that never says has the tasks of protocol 1.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Hello {
    /// The [kinds](crate::Task::kind) of task that it takes.
    pub tasks: Vec<String>,
    /// What it searches with.
    pub engines: Vec<Engine>,
    /// What else it takes part in, by name.
    pub features: Vec<String>,
    /// Whether the receiver should answer with its own.
    pub wants_reply: bool,
    /// What its owner calls it, or nothing.
    pub name: String,
}

impl Hello {
    pub(crate) fn check(&self) -> Result<(), Malformed> {
        let engines = self.engines.iter().map(|engine| &engine.name);
        let names: Vec<&String> = self.tasks.iter().chain(&self.features).chain(engines).chain([&self.name]).collect();
        within("names", names.len(), limits::HELLO_NAMES)?;
        names.into_iter().try_for_each(|name| printable(name))
    }
}
