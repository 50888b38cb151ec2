//! A task that has been checked and parsed, and how a core carries it out.

use std::ops::ControlFlow;
use std::time::Duration;

use yomiai_engine::bridge::{DecodeError, Problem, Solution};
use yomiai_engine::mate::{Node, NodeError};
use yomiai_engine::search::{self, Analysis, Limits, Line, Monitor, Query};
use yomiai_engine::shogi::{Game, GameError, Move};
use yomiai_protocol::{
    Budget, Dialect, Finding, GamesTask, QueryAnswer, QueryTask, ScoredLine, SearchFinding, SearchTask, Task, limits,
};

use super::solving::Siege;
use super::{Desk, Tools};

/// The count of nodes is refreshed each time that a search has run longer by this fraction, within these bounds.
const REFRESH: (u32, Duration, Duration) = (32, Duration::from_millis(5), Duration::from_millis(100));

/// Why a task is refused.
#[derive(Debug, thiserror::Error)]
pub enum BadTask {
    #[error("a kind of task that this version or this engine does not know")]
    Kind,
    #[error("{0} is not the code of a move")]
    Code(u16),
    #[error(transparent)]
    Game(#[from] GameError),
    #[error("no legal move to search")]
    NoMoves,
    #[error(transparent)]
    Node(#[from] NodeError),
    #[error(transparent)]
    Deal(#[from] DecodeError),
}

/// The state of an assignment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Progress {
    pub nodes: u64,
    pub elapsed: Duration,
    pub finished: bool,
    pub finding: Finding,
}

impl Progress {
    /// Of a search, with the best line first.
    pub fn of_search(nodes: u64, elapsed: Duration, finished: bool, depth: u8, lines: &[Line]) -> Progress {
        Progress { nodes, elapsed, finished, finding: search_finding(depth, lines) }
    }
}

/// What an assignment runs on: a thread, or the simulator's stand-in for one.
pub trait Core {
    /// Called every few hundred nodes, with the count so far. It may block, and a break abandons the assignment.
    fn pause(&mut self, nodes: u64) -> ControlFlow<()>;

    /// The time since the assignment began.
    fn elapsed(&self) -> Duration;

    fn publish(&mut self, progress: Progress);

    /// Works on a deal for a moment, and is called with the same one until it has a solution. Returns the nodes that this
    /// has added, or `None` if the deal cannot be solved. The solver cannot be interrupted, so it is the core that runs it.
    fn solve_deal(&mut self, deal: &Problem, table_bytes: usize) -> Option<(u64, Option<Solution>)>;
}

/// All that an engine ever sees of a task.
#[derive(Clone, Debug)]
pub struct Assignment(Work);

#[derive(Clone, Debug)]
enum Work {
    Search(Game, Brief),
    Queries(Game, Vec<Query>),
    Mate(Siege),
    Deals(Vec<Problem>),
    Games(GamesTask),
}

/// What a search is to find.
#[derive(Clone, Debug)]
pub struct Brief {
    /// Legal, and at least one.
    pub moves: Vec<Move>,
    pub lines: u8,
    pub variant: u16,
    mates: bool,
    pub budget: Budget,
}

impl Brief {
    pub fn time(&self) -> Option<Duration> {
        self.budget.millis.map(|millis| Duration::from_millis(millis.into()))
    }

    fn limits(&self) -> Limits {
        Limits::default()
            .moves(self.moves.clone())
            .lines(self.lines.into())
            .variant(self.variant)
            .mates(self.mates)
            .nodes(self.budget.nodes.unwrap_or(u64::MAX))
            .depth(self.budget.depth.unwrap_or(search::MAX_DEPTH))
    }
}

fn moves(codes: &[u16]) -> Result<Vec<Move>, BadTask> {
    codes.iter().map(|&code| Move::from_code(code).ok_or(BadTask::Code(code))).collect()
}

fn game(start: &str, history: &[u16]) -> Result<Game, BadTask> {
    Ok(Game::new(start.parse().map_err(GameError::from)?).followed_by(&moves(history)?)?)
}

fn encode(line: &Line, most: usize) -> ScoredLine {
    ScoredLine { score: line.score.code(), moves: line.moves.iter().take(most).map(|m| m.code()).collect() }
}

fn search_finding(depth: u8, lines: &[Line]) -> Finding {
    Finding::Search(SearchFinding { depth, lines: lines.iter().map(|line| encode(line, limits::LINE_MOVES)).collect() })
}

impl Assignment {
    pub fn new(task: &Task, dialect: Dialect) -> Result<Assignment, BadTask> {
        match task {
            Task::Search(task) => Assignment::search(task),
            Task::Queries(task) if dialect == Dialect::Embedded => Assignment::queries(task),
            Task::Mate(task) => {
                let node = Node::from(*game(&task.start, &[])?.start()).after(&moves(&task.path)?)?;
                Ok(Assignment(Work::Mate(Siege {
                    node,
                    forks: task.forks,
                    shortest: task.shortest,
                    variant: task.variant,
                })))
            }
            Task::Deals(deals) => Ok(Assignment(Work::Deals(
                deals.iter().map(|bytes| Problem::from_bytes(bytes)).collect::<Result<_, _>>()?,
            ))),
            Task::Games(task) if dialect == Dialect::Embedded => Ok(Assignment(Work::Games(task.clone()))),
            _ => Err(BadTask::Kind),
        }
    }

    fn search(task: &SearchTask) -> Result<Assignment, BadTask> {
        let game = game(&task.start, &task.history)?;
        let mut moves = game.position().legal_moves();
        moves.retain(|m| task.moves.contains(m.code()));
        if moves.is_empty() {
            return Err(BadTask::NoMoves);
        }
        let brief =
            Brief { moves, lines: task.lines.max(1), variant: task.variant, mates: task.mates, budget: task.budget };
        Ok(Assignment(Work::Search(game, brief)))
    }

    /// What an outside engine would be asked, if this is work for one.
    pub fn as_search(&self) -> Option<(&Game, &Brief)> {
        if let Work::Search(game, brief) = &self.0 { Some((game, brief)) } else { None }
    }

    pub fn is_bridge(&self) -> bool {
        matches!(self.0, Work::Deals(_))
    }

    /// Whether it works in the table.
    pub fn is_search(&self) -> bool {
        matches!(self.0, Work::Search(..) | Work::Queries(..))
    }

    fn queries(task: &QueryTask) -> Result<Assignment, BadTask> {
        let (game, mut queries) = (game(&task.start, &task.history)?, Vec::new());
        for asked in &task.queries {
            let query = Query::new(&game, moves(&asked.path)?, asked.depth).ok_or(BadTask::NoMoves)?;
            let query = query.window(asked.alpha, asked.beta).reduced(asked.reduction);
            queries.push(if task.sound { query.sound() } else { query });
        }
        Ok(Assignment(Work::Queries(game, queries)))
    }

    /// Searches until the work is done or the core says to stop.
    pub fn run(&self, desk: &Desk, tools: &mut Tools, core: &mut dyn Core) {
        let finding = Finding::Answers(Vec::new());
        let mut watch = Watch { core, time: None, earlier: 0, finding, refresh: Duration::ZERO, abandoned: false };
        let mut nodes = 0;
        match &self.0 {
            Work::Mate(siege) => {
                return tools
                    .solver(desk, siege.node.root())
                    .into_iter()
                    .for_each(|solver| siege.run(solver, watch.core));
            }
            Work::Deals(deals) => {
                tools.put_away();
                watch.solve_deals(deals, desk.share);
            }
            Work::Games(task) => {
                let (Some(player), mut games) = (tools.player(desk), Vec::new()) else { return };
                watch.finding = Finding::Games(Vec::new());
                for &seed in &task.seeds {
                    let Some((game, nodes)) = player.play(seed, task.nodes, &mut watch) else { return };
                    games.push(game.to_bytes());
                    watch.earlier += nodes;
                }
                watch.finding = Finding::Games(games);
            }
            Work::Search(game, brief) => {
                watch.time = brief.time();
                let analysis = tools.searcher(desk).search(game, &brief.limits(), &mut watch);
                (nodes, watch.finding) = (analysis.nodes, search_finding(analysis.depth, &analysis.lines));
            }
            Work::Queries(game, queries) => {
                for query in queries {
                    let Analysis { nodes, lines, .. } = tools.searcher(desk).answer(game, query, &mut watch);
                    let (Some(line), Finding::Answers(answers)) = (lines.first(), &mut watch.finding) else { return };
                    answers.push(QueryAnswer { line: encode(line, limits::ANSWER_MOVES), nodes });
                    watch.earlier += nodes;
                    if watch.poll(0).is_break() {
                        return;
                    }
                }
            }
        }
        if !watch.abandoned && watch.core.pause(watch.earlier + nodes).is_continue() {
            watch.publish(nodes, true);
        }
    }
}

struct Watch<'a> {
    core: &'a mut dyn Core,
    time: Option<Duration>,
    /// The nodes of the searches before this one.
    earlier: u64,
    finding: Finding,
    /// When to publish again even if only the count of nodes has changed.
    refresh: Duration,
    abandoned: bool,
}

impl Watch<'_> {
    fn solve_deals(&mut self, deals: &[Problem], table_bytes: usize) {
        let mut solutions = Vec::new();
        self.finding = Finding::Tricks(Vec::new());
        while let Some(deal) = deals.get(solutions.len())
            && self.poll(0).is_continue()
            && let Some((nodes, solution)) = self.core.solve_deal(deal, table_bytes)
        {
            self.earlier += nodes;
            if let Some(solution) = solution {
                solutions.push(solution.to_bytes());
                (self.finding, self.refresh) = (Finding::Tricks(solutions.clone()), Duration::ZERO);
            }
        }
    }

    fn publish(&mut self, nodes: u64, finished: bool) {
        let elapsed = self.core.elapsed();
        self.refresh = elapsed + (elapsed / REFRESH.0).clamp(REFRESH.1, REFRESH.2);
        self.core.publish(Progress { nodes: self.earlier + nodes, elapsed, finished, finding: self.finding.clone() });
    }
}

impl Monitor for Watch<'_> {
    fn poll(&mut self, nodes: u64) -> ControlFlow<()> {
        self.abandoned = self.core.pause(self.earlier + nodes).is_break();
        let elapsed = self.core.elapsed();
        if self.abandoned || self.time.is_some_and(|time| elapsed >= time) {
            return ControlFlow::Break(());
        }
        if elapsed >= self.refresh {
            self.publish(nodes, false);
        }
        ControlFlow::Continue(())
    }

    fn progress(&mut self, analysis: &Analysis) {
        self.finding = search_finding(analysis.depth, &analysis.lines);
        self.publish(analysis.nodes, false);
    }
}

#[cfg(test)]
mod tests {
    use yomiai_engine::shogi::Position;
    use yomiai_protocol::MoveSet;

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
            Assignment::new(&Task::Search(task), Dialect::Embedded).err().map(|why| why.to_string()).unwrap_or_default()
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
