//! The two tasks of an analysis: a search for the best moves, and a batch of queries about the top of a tree.

use std::sync::Arc;
use std::time::Duration;

use yomiai_engine::eval::{Kernel, Network};
use yomiai_engine::search::{self, Analysis, Limits, Query, Searcher, Table};
use yomiai_engine::shogi::{EnteringKing, Game, Move};
use yomiai_protocol::{Budget, Dialect, Finding, QueryAnswer, Task, limits};

use crate::jobs::shogi::{decode_game, decode_moves, decode_variant, encode_line, search_finding};
use crate::leasing::{Assignment, BadTask, Core, Executor, Executors, Publisher, Scratch, TableHandle};

pub fn register(executors: &mut Executors, dialect: Dialect, network: &Arc<Network>) {
    executors.add(SearchExecutor(network.clone()));
    if dialect == Dialect::Embedded {
        executors.add(QueryExecutor(network.clone()));
    }
}

/// The core's searcher, which keeps what it has learnt for as long as it serves one master.
fn searcher<'a>(scratch: &'a mut Scratch, handle: &TableHandle, network: &Arc<Network>) -> Option<&'a mut Searcher> {
    scratch.get_or_make(handle, || {
        Some(Searcher::with_network(handle.table_as::<Table>()?, network.clone(), Kernel::detect()))
    })
}

pub struct SearchExecutor(pub Arc<Network>);

/// A search. A core that has an outside engine asks that instead of running it.
pub struct SearchAssignment {
    pub game: Game,
    pub spec: SearchSpec,
    network: Arc<Network>,
}

/// What a search is to find.
#[derive(Clone, Debug)]
pub struct SearchSpec {
    /// Legal, and at least one.
    pub moves: Vec<Move>,
    pub lines: u8,
    pub variant: u16,
    entering_king: EnteringKing,
    mates: bool,
    pub budget: Budget,
}

impl SearchSpec {
    pub fn time(&self) -> Option<Duration> {
        self.budget.millis.map(|millis| Duration::from_millis(millis.into()))
    }

    fn limits(&self) -> Limits {
        Limits::default()
            .moves(self.moves.clone())
            .lines(self.lines.into())
            .variant(self.variant)
            .entering_king(self.entering_king)
            .mates(self.mates)
            .nodes(self.budget.nodes.unwrap_or(u64::MAX))
            .depth(self.budget.depth.unwrap_or(search::MAX_DEPTH))
    }
}

impl Executor for SearchExecutor {
    fn kind(&self) -> &'static str {
        "search"
    }

    fn prepare(&self, task: &Task) -> Result<Box<dyn Assignment>, BadTask> {
        let Task::Search(task) = task else { return Err("it is no search".into()) };
        let game = decode_game(&task.start, &task.history)?;
        let mut moves = game.position().legal_moves();
        moves.retain(|m| task.moves.contains(m.code()));
        if moves.is_empty() {
            return Err("no legal move to search".into());
        }
        let (variant, entering_king) = decode_variant(task.variant);
        let spec = SearchSpec {
            moves,
            lines: task.lines.max(1),
            variant,
            entering_king,
            mates: task.mates,
            budget: task.budget,
        };
        Ok(Box::new(SearchAssignment { game, spec, network: self.0.clone() }))
    }
}

impl Assignment for SearchAssignment {
    fn run(&self, handle: &TableHandle, scratch: &mut Scratch, core: &mut dyn Core) {
        let Some(searcher) = searcher(scratch, handle, &self.network) else { return };
        let mut publisher = Publisher::new(core, Finding::Answers(Vec::new()));
        publisher.time_limit = self.spec.time();
        let analysis = searcher.search(&self.game, &self.spec.limits(), &mut publisher);
        publisher.finding = search_finding(analysis.depth, &analysis.lines);
        publisher.finish(analysis.nodes);
    }

    fn uses_table(&self) -> bool {
        true
    }
}

struct QueryExecutor(Arc<Network>);

struct QueryAssignment {
    game: Game,
    queries: Vec<Query>,
    network: Arc<Network>,
}

impl Executor for QueryExecutor {
    fn kind(&self) -> &'static str {
        "queries"
    }

    fn prepare(&self, task: &Task) -> Result<Box<dyn Assignment>, BadTask> {
        let Task::Queries(task) = task else { return Err("it is no batch of queries".into()) };
        let game = decode_game(&task.start, &task.history)?;
        let mut queries = Vec::new();
        for asked in &task.queries {
            let query = Query::new(&game, decode_moves(&asked.path)?, asked.depth).ok_or("no legal move to search")?;
            let query = query.window(asked.alpha, asked.beta).reduced(asked.reduction);
            queries.push(if task.sound { query.sound() } else { query });
        }
        Ok(Box::new(QueryAssignment { game, queries, network: self.0.clone() }))
    }
}

impl Assignment for QueryAssignment {
    fn run(&self, handle: &TableHandle, scratch: &mut Scratch, core: &mut dyn Core) {
        let Some(searcher) = searcher(scratch, handle, &self.network) else { return };
        let mut publisher = Publisher::new(core, Finding::Answers(Vec::new()));
        for query in &self.queries {
            let Analysis { nodes, lines, .. } = searcher.answer(&self.game, query, &mut publisher);
            let Some(line) = lines.first() else { return };
            let Finding::Answers(answers) = &mut publisher.finding else { return };
            answers.push(QueryAnswer { line: encode_line(line, limits::ANSWER_MOVES), nodes });
            publisher.earlier_nodes += nodes;
            if publisher.poll(0).is_break() {
                return;
            }
        }
        publisher.finish(0);
    }

    fn uses_table(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use yomiai_engine::shogi::Position;
    use yomiai_protocol::{MoveSet, SearchTask};

    use super::*;

    #[test]
    fn an_impossible_task_is_refused_with_its_fault() {
        let start = Position::start().to_string();
        let code = |text: &str| text.parse::<Move>().unwrap().code();
        let refusal = |start: &str, history, moves| {
            let task = SearchTask {
                start: start.into(),
                history,
                moves,
                lines: 1,
                variant: 0,
                mates: true,
                budget: Budget::default(),
            };
            SearchExecutor(Network::embedded())
                .prepare(&Task::Search(task))
                .err()
                .map(|why| why.to_string())
                .unwrap_or_default()
        };
        let all = || MoveSet::Except(vec![]);
        assert_eq!(refusal(&start, vec![code("7g7f")], all()), "");
        assert!(refusal(&start, vec![code("7g7e")], all()).contains("illegal"));
        assert!(refusal(&start, vec![u16::MAX], all()).contains("not the code of a move"));
        assert!(refusal(&start, vec![], MoveSet::Only(vec![code("3c3d")])).contains("no legal move"));
        assert!(refusal("4k4/9/9/9/9/9/9/9/3KK4 b - 1", vec![], all()).contains("king"));
        assert_ne!(refusal(&format!("{start}\nquit"), vec![], all()), "");
    }
}
