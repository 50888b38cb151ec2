//! The tasks that travel as the protocol's extensions.

use serde::Serialize;
use serde::de::DeserializeOwned;
use yomiai_protocol::{Extension, Task};

use crate::encoding::encode;

/// A task that is named by its kind, with its body in postcard.
pub trait NamedTask: Serialize + DeserializeOwned {
    const KIND: &str;

    fn to_task(&self) -> Task {
        Task::Extension(Extension { kind: Self::KIND.into(), body: encode(self) })
    }

    /// The body, if a task is of this kind and sound.
    fn of(task: &Task) -> Option<Self> {
        match task {
            Task::Extension(Extension { kind, body }) if kind == Self::KIND => postcard::from_bytes(body).ok(),
            _ => None,
        }
    }
}
