//! The mesh as one player: it thinks on its own time, ponders on the opponent's, and keeps its page going meanwhile.

use std::time::{Duration, Instant};

use tokio::time::{Interval, MissedTickBehavior};
use yomiai_core::jobs::analysis::{Allowance, AnalysisPlanner, Answer, Limit, Request, Strategy, TooLong};
use yomiai_core::jobs::live_game::LiveGamePlanner;
use yomiai_core::leasing::Planner;
use yomiai_engine::shogi::{EnteringKing, Game, Move};

use super::game::ServerGame;
use super::showing::Showing;
use crate::book::OpeningBook;
use crate::runtime::Runtime;

/// How often spectators are told how the search stands.
const PULSE: Duration = Duration::from_millis(400);

pub struct Player {
    pub runtime: Runtime<LiveGamePlanner>,
    pub strategy: Strategy,
    /// The user's. It holds where the server takes declarations.
    pub entering_king: EnteringKing,
    pub ponders: bool,
    pub showing: Option<Showing>,
    pub book: Option<OpeningBook>,
    /// The book's move for this turn, until it is taken.
    from_book: Option<Answer>,
    /// The last search of this game.
    previous: Option<AnalysisPlanner>,
    /// The reply that its last answer expects.
    expected: Option<Move>,
    /// Whether its own clock is running.
    is_thinking: bool,
    pulse: Interval,
}

impl Player {
    pub fn new(runtime: Runtime<LiveGamePlanner>) -> Player {
        let mut pulse = tokio::time::interval(PULSE);
        pulse.set_missed_tick_behavior(MissedTickBehavior::Skip);
        Player {
            runtime,
            strategy: Strategy::default(),
            entering_king: EnteringKing::default(),
            ponders: true,
            showing: None,
            book: None,
            from_book: None,
            previous: None,
            expected: None,
            is_thinking: false,
            pulse,
        }
    }

    /// Waits for one event of the mesh or the page, and acts on it. Dropping the future loses nothing.
    pub async fn step(&mut self, game: Option<&ServerGame>) {
        tokio::select! {
            () = self.runtime.step() => {}
            _ = self.pulse.tick() => self.showing.iter_mut().for_each(|showing| showing.publish(&self.runtime, game)),
        }
    }

    /// Keeps the mesh and the page going until something else is done.
    pub async fn attend<T>(&mut self, game: Option<&ServerGame>, other: impl Future<Output = T>) -> T {
        let mut other = std::pin::pin!(other);
        loop {
            tokio::select! {
                outcome = &mut other => return outcome,
                () = self.step(game) => {}
            }
        }
    }

    pub fn begin_game(&mut self) {
        self.stop();
        self.previous = None;
        self.expected = None;
        self.runtime.node.forget_tables();
    }

    fn request(&self, server_game: &ServerGame, game: Game) -> Result<Request, TooLong> {
        let mut request = Request::new(game, Limit::default())?;
        request.strategy = self.strategy;
        request.entering_king =
            if server_game.summary.takes_declarations { self.entering_king } else { EnteringKing::Never };
        request.avoid_perpetual_check();
        Ok(request)
    }

    /// Starts on its own move. If it has been pondering on that very position, the search goes on.
    pub fn think(&mut self, game: &ServerGame, allowance: Allowance) -> Result<(), TooLong> {
        let now = Instant::now();
        let request = self.request(game, game.game.clone())?;
        let job = self.runtime.node.master().job();
        if let Some(answer) = self.book.as_ref().and_then(|book| book.answer_or_warn(&request)) {
            self.stop();
            self.from_book = Some(answer);
        } else if job.is_some_and(|job| *job.planner.analysis.request().game() == game.game) {
            self.runtime.node.adjust(now, |planner| planner.analysis.start_clock(game.turn_start, allowance));
        } else {
            self.stop();
            let analysis = AnalysisPlanner::on_the_clock(game.turn_start, request, allowance, self.previous.as_ref());
            self.runtime.node.begin(Instant::now(), LiveGamePlanner::new(analysis));
        }
        self.is_thinking = true;
        self.runtime.flush();
        Ok(())
    }

    /// Starts on the position after the reply that it expects. With none, it searches the opponent's position.
    pub fn ponder(&mut self, game: &ServerGame) {
        let predicted = self.expected.take().and_then(|reply| game.game.followed_by(&[reply]).ok());
        let is_pondering = predicted.is_some();
        if let Some(mut request) =
            self.request(game, predicted.unwrap_or_else(|| game.game.clone())).ok().filter(|_| self.ponders)
        {
            request.is_pondering = is_pondering;
            let now = Instant::now();
            self.runtime
                .node
                .begin(now, LiveGamePlanner::new(AnalysisPlanner::new(now, request, self.previous.as_ref())));
            self.runtime.flush();
        }
    }

    /// Its move, once it has finished thinking. The search is left for [`Player::stop`], so that the move can be sent first.
    pub fn answer(&mut self) -> Option<Answer> {
        let job = self.runtime.node.master().job().filter(|job| self.is_thinking && job.planner.analysis.is_done());
        let answer =
            self.from_book.take().or(job.map(|job| job.planner.analysis.answer(Instant::now(), &job.holders)))?;
        self.is_thinking = false;
        self.expected = answer.pv().get(1).copied();
        Some(answer)
    }

    /// Ends any search.
    pub fn stop(&mut self) {
        self.is_thinking = false;
        self.from_book = None;
        self.showing.iter_mut().for_each(|showing| showing.take_results(&self.runtime.node));
        if let Some(job) = self.runtime.node.end(Instant::now()) {
            self.previous = Some(job.planner.analysis);
        }
        self.runtime.flush();
    }
}
