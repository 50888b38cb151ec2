//! Playing one game for each seed, on a worker that has nothing else to do.

use std::sync::Arc;

use yomiai_engine::eval::Network;
use yomiai_engine::search::selfplay::Player;
use yomiai_protocol::{Dialect, Finding, GamesTask, Task};

use crate::leasing::{Assignment, BadTask, Core, Executor, Executors, Publisher, Scratch, TableHandle};

pub fn register(executors: &mut Executors, dialect: Dialect, network: &Arc<Network>) {
    if dialect == Dialect::Embedded {
        executors.add(GamesExecutor(network.clone()));
    }
}

struct GamesExecutor(Arc<Network>);

impl Executor for GamesExecutor {
    fn kind(&self) -> &'static str {
        "games"
    }

    fn prepare(&self, task: &Task) -> Result<Box<dyn Assignment>, BadTask> {
        let Task::Games(task) = task else { return Err("it is no list of seeds".into()) };
        Ok(Box::new(GamesAssignment { task: task.clone(), network: self.0.clone() }))
    }

    fn is_for_spare_time(&self) -> bool {
        true
    }
}

struct GamesAssignment {
    task: GamesTask,
    network: Arc<Network>,
}

impl Assignment for GamesAssignment {
    fn run(&self, handle: &TableHandle, scratch: &mut Scratch, core: &mut dyn Core) {
        let Some(player) = scratch.get_or_make(handle, || Player::new(self.network.clone()).ok()) else { return };
        let mut publisher = Publisher::new(core, Finding::Games(Vec::new()));
        let mut games = Vec::new();
        for &seed in &self.task.seeds {
            let Some((game, nodes)) = player.play(seed, self.task.nodes, &mut publisher) else { return };
            games.push(game.to_bytes());
            publisher.earlier_nodes += nodes;
        }
        publisher.finding = Finding::Games(games);
        publisher.finish(0);
    }
}
