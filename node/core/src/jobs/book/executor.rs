//! The search of one position of a book. It is an ordinary search, but it gives way to all other work.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use yomiai_engine::eval::Network;
use yomiai_protocol::{Budget, MoveSet, SearchTask, Task, limits};

use crate::jobs::analysis::SearchExecutor;
use crate::jobs::named_task::NamedTask;
use crate::leasing::{Assignment, BadTask, Executor, Executors};

/// It has no history, so that its result holds however the position is reached.
#[derive(Serialize, Deserialize)]
pub struct BookTask {
    pub(super) sfen: String,
    pub(super) lines: u8,
    pub(super) budget: Budget,
}

impl NamedTask for BookTask {
    const KIND: &str = "book";
}

impl BookTask {
    /// The search that a task stands for, if it is a book's.
    pub fn search_of(task: &Task) -> Option<SearchTask> {
        let BookTask { sfen, lines, budget } = BookTask::of(task)?;
        Some(SearchTask {
            start: sfen,
            history: Vec::new(),
            moves: MoveSet::Except(Vec::new()),
            lines: lines.min(limits::LINES as u8),
            variant: 0,
            mates: false,
            budget,
        })
    }
}

pub fn register(executors: &mut Executors, network: &Arc<Network>) {
    executors.add(BookExecutor(SearchExecutor(network.clone())));
}

struct BookExecutor(SearchExecutor);

impl Executor for BookExecutor {
    fn kind(&self) -> &'static str {
        BookTask::KIND
    }

    fn prepare(&self, task: &Task) -> Result<Box<dyn Assignment>, BadTask> {
        self.0.prepare(&Task::Search(BookTask::search_of(task).ok_or("it is no position of a book")?))
    }

    fn is_for_spare_time(&self) -> bool {
        true
    }
}
