//! The orders that an analysis has posted.

use std::collections::BTreeMap;

use yomiai_engine::shogi::{EnteringKing, Game, Move};
use yomiai_protocol::{Budget, EngineId, Finding, MoveSet, PeerKey, QueryTask, Report, SearchTask, Task, Trust};

use crate::jobs::analysis::request::Request;
use crate::jobs::analysis::results::answer::Scope;
use crate::jobs::shogi::{codes, decode_variant, encode_game, encode_variant};
use crate::leasing::{Order, OrderId, Team};

/// A search to post.
pub struct SearchOrder<'a> {
    /// The whole game, up to the position to search.
    pub game: &'a Game,
    /// The part of it that lies below the root.
    pub path: &'a [Move],
    pub moves: Vec<Move>,
    pub lines: u8,
    pub variant: u16,
    pub budget: Budget,
    pub rank: usize,
    pub team: Option<Team>,
    pub follows: Option<OrderId>,
    pub movable: bool,
    pub suspect: Option<PeerKey>,
}

impl<'a> SearchOrder<'a> {
    /// A lone, plain and endless search for one line, which ranks by its distance from the root.
    pub fn new(game: &'a Game, path: &'a [Move], moves: Vec<Move>) -> SearchOrder<'a> {
        let budget = Budget::default();
        let rank = path.len();
        SearchOrder {
            game,
            path,
            moves,
            lines: 1,
            variant: 0,
            budget,
            rank,
            team: None,
            follows: None,
            movable: false,
            suspect: None,
        }
    }
}

struct Posted {
    order: Order,
    /// `None` for a batch of queries.
    scope: Option<Scope>,
    /// How many of its queries its present holder has answered.
    answered: usize,
    /// The first moves of its latest lines.
    named: Vec<Move>,
    depth: u8,
    /// Who has last reported on it.
    reporter: Option<PeerKey>,
    /// Who has finished it.
    finisher: Option<(PeerKey, Trust)>,
    /// By its present holder.
    reported_nodes: u64,
}

impl Posted {
    fn new(order: Order, scope: Option<Scope>) -> Posted {
        Posted {
            order,
            scope,
            answered: 0,
            named: Vec::new(),
            depth: 0,
            reporter: None,
            finisher: None,
            reported_nodes: 0,
        }
    }

    /// What it has yet to report of its budget of nodes, if it has one.
    fn nodes_left(&self) -> Option<u64> {
        let Task::Search(task) = &self.order.task else { return None };
        Some(task.budget.nodes?.saturating_sub(self.reported_nodes))
    }
}

pub struct OpenOrders {
    engine: EngineId,
    solves_mates: bool,
    entering_king: EnteringKing,
    posted: BTreeMap<OrderId, Posted>,
    /// The last id. Its upper half is the tree's number.
    count: u64,
}

impl OpenOrders {
    /// Trees with different numbers never use the same id.
    pub fn new(engine: EngineId, request: &Request, number: u32) -> OpenOrders {
        OpenOrders {
            engine,
            solves_mates: request.solves_mates,
            entering_king: request.entering_king,
            posted: BTreeMap::new(),
            count: u64::from(number) << 32,
        }
    }

    pub fn has_issued(&self, id: OrderId) -> bool {
        id.0 >> 32 == self.count >> 32
    }

    /// A lone order of the first rank, which is not posted.
    pub fn draft(&mut self, task: Task) -> Order {
        self.count += 1;
        Order { engine: Some(self.engine), ..Order::new(OrderId(self.count), task) }
    }

    pub fn search_task(&self, game: &Game, moves: MoveSet, lines: u8, variant: u16, budget: Budget) -> Task {
        let (start, history) = encode_game(game);
        let variant = encode_variant(variant, self.entering_king);
        Task::Search(SearchTask { start, history, moves, lines, variant, mates: self.solves_mates, budget })
    }

    pub fn post(&mut self, search: SearchOrder) -> OrderId {
        let SearchOrder { game, path, moves, lines, variant, budget, rank, team, follows, movable, suspect } = search;
        let mut excluded = game.position().legal_moves();
        excluded.retain(|m| !moves.contains(m));
        let set =
            if moves.len() < excluded.len() { MoveSet::Only(codes(&moves)) } else { MoveSet::Except(codes(&excluded)) };
        let scope = match moves[..] {
            [only] if !excluded.is_empty() => Scope { path: [path, &[only]].concat(), excluded: Vec::new() },
            _ => Scope { path: path.to_vec(), excluded },
        };

        let task = self.search_task(game, set, lines, variant, budget);
        let order = Order { rank, team, follows, movable, suspect, ..self.draft(task) };
        self.posted.insert(order.id, Posted::new(order, Some(scope)));
        OrderId(self.count)
    }

    pub fn post_queries(&mut self, task: QueryTask, follows: Option<OrderId>) -> OrderId {
        let order = Order { follows, ..self.draft(Task::Queries(task)) };
        self.posted.insert(order.id, Posted::new(order, None));
        OrderId(self.count)
    }

    pub fn answered(&self, id: OrderId) -> usize {
        self.posted.get(&id).map_or(0, |posted| posted.answered)
    }

    /// The moves that an order's last report named, which nothing has checked.
    pub fn named(&self, id: OrderId) -> &[Move] {
        self.posted.get(&id).map_or(&[], |posted| &posted.named)
    }

    /// How deep an order's last report says that it has got.
    pub fn depth(&self, id: OrderId) -> u8 {
        self.posted.get(&id).map_or(0, |posted| posted.depth)
    }

    pub fn reporter(&self, id: OrderId) -> Option<PeerKey> {
        self.posted.get(&id)?.reporter
    }

    pub fn withdraw(&mut self, id: OrderId) {
        self.posted.remove(&id);
    }

    pub fn set_team(&mut self, id: OrderId, team: Option<Team>) {
        self.posted.entry(id).and_modify(|posted| posted.order.team = team);
    }

    /// Notes how far an order has got.
    pub fn note(&mut self, id: OrderId, report: &Report, by: (PeerKey, Trust)) {
        if let Some(posted) = self.posted.get_mut(&id) {
            posted.reporter = Some(by.0);
            posted.finisher = report.finished.then_some(by);
            match &report.finding {
                Finding::Answers(answers) => posted.answered = answers.len(),
                Finding::Search(found) => {
                    posted.depth = found.depth;
                    posted.named =
                        found.lines.iter().filter_map(|line| Move::from_code(*line.moves.first()?)).collect();
                }
                _ => {}
            }
            posted.reported_nodes = report.nodes;
        }
    }

    pub fn is_finished(&self, id: OrderId) -> bool {
        self.posted.get(&id).is_none_or(|posted| posted.finisher.is_some())
    }

    pub fn finisher(&self, id: OrderId) -> Option<(PeerKey, Trust)> {
        self.posted.get(&id)?.finisher
    }

    /// Has the searches that a peer finished done again.
    pub fn reopen(&mut self, peer: PeerKey) {
        for posted in self.posted.values_mut().filter(|posted| posted.scope.is_some()) {
            posted.finisher.take_if(|(finisher, _)| *finisher == peer);
        }
    }

    pub fn ran_out_of_nodes(&self, id: OrderId) -> bool {
        self.posted.get(&id).is_some_and(|posted| posted.finisher.is_some() && posted.nodes_left() == Some(0))
    }

    /// The nodes that unfinished orders have yet to report.
    pub fn reserved_nodes(&self) -> u64 {
        let left = self.posted.values().filter(|posted| posted.finisher.is_none()).filter_map(Posted::nodes_left);
        left.fold(0, u64::saturating_add)
    }

    pub fn task(&self, id: OrderId) -> Option<&Task> {
        Some(&self.posted.get(&id)?.order.task)
    }

    /// The variants of the searches that are posted for the end of a path.
    pub fn variants_at(&self, path: &[Move]) -> Vec<u16> {
        let variant =
            |(id, _)| if let Task::Search(task) = self.task(id)? { Some(decode_variant(task.variant).0) } else { None };
        self.scopes().filter(|(_, scope)| scope.path == path).filter_map(variant).collect()
    }

    pub fn unfinished(&self) -> impl Iterator<Item = &Order> {
        self.posted.values().filter(|posted| posted.finisher.is_none()).map(|posted| &posted.order)
    }

    /// The leaves of the tree as it stands.
    pub fn scopes(&self) -> impl Iterator<Item = (OrderId, &Scope)> {
        self.posted.iter().filter_map(|(&id, posted)| Some((id, posted.scope.as_ref()?)))
    }
}
