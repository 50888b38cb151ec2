//! `usi`: the mesh as one engine for a shogi GUI.

mod backend;
pub mod command;
mod evaluation;
mod inbox;
pub mod options;

use std::any::Any;
use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use yomiai_core::jobs::analysis::{AnalysisPlanner, Answer, Circumstances, Limit, Rated, Request};
use yomiai_core::jobs::mate::{Conclusion, Goal, MatePlanner, Solved};
use yomiai_core::leasing::Planner;
use yomiai_engine::shogi::Game;
use yomiai_protocol::Dialect;

use crate::platform::{self, Interrupt};
use crate::render::print;
use crate::render::{hide_secrets, terminal};
use crate::runtime::sleep_until;
use crate::settings::Settings;
use backend::{Backend, complain};
use command::{Command, Go};
use inbox::Inbox;
use options::Options;

/// How often a search is looked at for news.
const LOOK_INTERVAL: Duration = Duration::from_millis(100);
/// The longest that it goes without an `info` line.
const LONGEST_SILENCE: Duration = Duration::from_secs(1);

/// A search for which a `bestmove` or a `checkmate` is owed. If its position was refused or is in the book, the
/// node has no job for it.
struct Search {
    go: Go,
    /// Whether the move must be held back until `stop` or `ponderhit`, even if the search has ended.
    is_open: bool,
    from_book: Option<Answer>,
    next_look: Instant,
    /// When `info` lines were last sent, and what they were.
    told_at: Instant,
    told_lines: Vec<Rated>,
}

impl Search {
    fn new(now: Instant, go: Go, is_open: bool) -> Search {
        Search { go, is_open, from_book: None, next_look: now + LOOK_INTERVAL, told_at: now, told_lines: Vec::new() }
    }
}

struct Engine {
    backend: Backend,
    options: Options,
    /// The last search of this game.
    previous: Option<AnalysisPlanner>,
    /// `None` after a position that was refused.
    game: Option<Game>,
    search: Option<Search>,
}

pub async fn run(settings: Settings) -> Result<()> {
    let options = Options::new(settings);
    let mut interrupt = Interrupt::new()?;
    let mut engine = Engine {
        backend: Backend::new(&options).await?,
        options,
        previous: None,
        game: Some(Game::default()),
        search: None,
    };
    let outcome = tokio::select! {
        outcome = engine.serve(Inbox::open()) => outcome,
        () = interrupt.comes() => Ok(()),
    };
    engine.backend.runtime.leave().await;
    outcome
}

impl Engine {
    async fn serve(&mut self, mut inbox: Inbox) -> Result<()> {
        loop {
            let is_open = self.search.as_ref().is_some_and(|search| search.is_open);
            let is_done = self.backend.runtime.node.master().job().is_none_or(|job| job.planner.is_done());
            // Once the input has ended, nobody is left to say `stop`.
            if if is_open { !inbox.has_input && inbox.waiting.is_empty() } else { is_done } {
                self.finish()?;
            }
            let is_free = self.search.as_ref().is_none_or(|search| search.is_open);
            if let Some(command) = inbox.waiting.pop_front_if(|command| is_free || interrupts(command)) {
                if inbox.attend(self.obey(command)).await?.is_break() {
                    return Ok(());
                }
                continue;
            }
            if !inbox.has_input && self.search.is_none() {
                return Ok(());
            }
            tokio::select! {
                is_urgent = inbox.receive(), if inbox.has_input => if is_urgent { self.finish()? },
                () = self.backend.runtime.step() => {}
                () = sleep_until(self.search.as_ref().map(|search| search.next_look)) => self.inform()?,
            }
        }
    }

    async fn obey(&mut self, command: Command) -> Result<ControlFlow<()>> {
        match command {
            Command::Usi => {
                say(concat!("id name Yomiai ", env!("CARGO_PKG_VERSION"), "\nid author the Yomiai project"))?;
                self.options.declarations().iter().try_for_each(say)?;
                say("usiok")?;
            }
            Command::IsReady => {
                if self.search.is_none() {
                    self.backend.prepare(&self.options).await?;
                    self.backend.gather(&self.options).await?;
                }
                say("readyok")?;
            }
            Command::SetOption { name, value } => {
                let strategy = self.options.strategy;
                self.options.set(&name, &value).or_else(|why| say(format_args!("info string option {name}: {why}")))?;
                if let Some(warning) = self.options.strategy.warning().filter(|_| self.options.strategy != strategy) {
                    say(format_args!("info string {warning}"))?;
                }
            }
            Command::NewGame if self.search.is_none() && self.previous.take().is_some() => {
                self.backend.runtime.node.forget_tables()
            }
            Command::NewGame => {}
            Command::Position(game) => {
                game.as_ref().err().map_or(Ok(()), |why| say(format_args!("info string bad position: {why}")))?;
                self.game = game.ok().map(|game| *game);
            }
            Command::Go(go) => self.start(go).await?,
            Command::GoMate(time) => self.start_mate(time).await?,
            Command::PonderHit(clocks) => self.stop_pondering(clocks),
            Command::Eval => self.evaluate().await?,
            Command::Stop | Command::GameOver => self.finish()?,
            Command::Quit => return Ok(Break(())),
            Command::Unknown(word) => say(format_args!("info string unknown command {word}"))?,
        }
        Ok(Continue(()))
    }

    /// Prints the network's own score for the side to move, with no search.
    async fn evaluate(&mut self) -> Result<()> {
        if self.search.is_none() {
            self.backend.prepare(&self.options).await?;
        }
        let Some(game) = &self.game else { return Ok(say("info string the last position was refused")?) };
        if self.backend.runtime.node.worker().engine().dialect != Dialect::Embedded {
            say("info string this is the embedded network's score, not the outside engine's")?;
        }
        Ok(say(format_args!("eval = {}", self.backend.network().evaluate(game.position())))?)
    }

    fn circumstances(&self) -> Circumstances {
        Circumstances {
            round_trip: self.backend.runtime.node.master().capacity().round_trip,
            delay: self.options.delay,
            ply: self.game.as_ref().map_or(0, |game| game.position().move_number().saturating_sub(1) as usize),
            ..Circumstances::default()
        }
    }

    async fn start(&mut self, go: Go) -> Result<()> {
        let now = Instant::now();
        self.finish()?;
        self.backend.prepare(&self.options).await?;
        let request = self.game.clone().context("the last position was refused").and_then(|game| {
            let limit = go.limit();
            // Pondering is on the opponent's time, but its nodes and depth count from the start.
            Ok(Request::new(game, Limit { time: limit.time.filter(|_| !go.ponder), ..limit })?)
        });
        let is_held = go.ponder || go.infinite;
        let mut request = match request {
            Ok(request) => request,
            Err(why) => {
                self.search = Some(Search::new(now, go, is_held));
                return Ok(say(format_args!("info string {why}"))?);
            }
        };
        let allowance = go.allowance(request.game().position().turn(), self.circumstances()).filter(|_| !go.ponder);
        if !request.restrict(&go.moves) && !go.moves.is_empty() {
            say("info string none of the searchmoves is legal, so every move is searched")?;
        }
        request.is_pondering = go.ponder;
        request.lines = self.options.lines;
        request.strategy = self.options.strategy;
        request.entering_king = self.options.entering_king;
        if go.has_clocks() {
            request.avoid_perpetual_check();
        }
        // A search with no end is for analysis, which wants more than the book has.
        let is_endless = go.infinite || !go.ponder && request.limit == Limit::default() && allowance.is_none();
        if let Some(book) = self.backend.book.as_ref().filter(|_| !is_endless)
            && let answer = book.answer(&request, self.options.book_choice)
            && let from_book @ Some(_) = answer.or_else(|why| complain(&why).map(|()| None))?
        {
            self.search = Some(Search { from_book, ..Search::new(now, go, is_held) });
            return Ok(());
        }
        self.search = Some(Search::new(now, go, is_held || is_endless));
        let planner = match allowance {
            Some(allowance) => AnalysisPlanner::on_the_clock(now, request, allowance, self.previous.as_ref()),
            None => AnalysisPlanner::new(now, request, self.previous.as_ref()),
        };
        self.backend.runtime.node.begin(Instant::now(), Box::new(planner));
        Ok(())
    }

    async fn start_mate(&mut self, time: Option<Duration>) -> Result<()> {
        self.finish()?;
        self.backend.prepare(&self.options).await?;
        let now = Instant::now();
        let Some(game) = &self.game else {
            return Ok(say("info string the last position was refused\ncheckmate timeout")?);
        };
        let planner =
            MatePlanner::new([*game.position()], Goal { time, ..Goal::default() }, platform::random_number()?);
        self.search = Some(Search { next_look: now + LONGEST_SILENCE, ..Search::new(now, Go::default(), false) });
        self.backend.runtime.node.begin(now, Box::new(planner));
        Ok(())
    }

    /// The predicted move was played, so the search goes on, now on the engine's own time.
    fn stop_pondering(&mut self, clocks: Go) {
        let circumstances = self.circumstances();
        let Some(search) = self.search.as_mut().filter(|search| search.go.ponder && search.is_open) else { return };
        let now = Instant::now();
        let go = if clocks.has_clocks() { &clocks } else { &search.go };
        self.backend.runtime.node.adjust(now, |job| {
            let Some(analysis) = job.downcast_mut::<AnalysisPlanner>() else { return };
            let has_own_end = analysis.request().limit != Limit::default();
            match (go.allowance(analysis.request().game().position().turn(), circumstances), go.limit().time) {
                (Some(allowance), _) => analysis.start_clock(now, allowance),
                (None, Some(time)) => analysis.end_at(now + time),
                (None, None) if has_own_end => {}
                (None, None) => analysis.end_at(now),
            }
        });
        search.is_open = false;
    }

    /// Sends `info` lines if there is news, or if there have been none for a while.
    fn inform(&mut self) -> io::Result<()> {
        let now = Instant::now();
        let Some(search) = &mut self.search else { return Ok(()) };
        search.next_look = now + LOOK_INTERVAL;
        let Some(job) = self.backend.runtime.node.master().job() else { return Ok(()) };
        if let Some(mates) = job.planner.downcast::<MatePlanner>() {
            search.next_look = now + LONGEST_SILENCE;
            return mates.under_way(now).iter().try_for_each(say_effort);
        }
        let Some(analysis) = job.planner.downcast::<AnalysisPlanner>() else { return Ok(()) };
        let answer = analysis.answer(now, &job.holders);
        let same = |a: &Rated, b: &Rated| (a.depth, &a.line) == (b.depth, &b.line);
        let is_news = answer.lines.len() != search.told_lines.len()
            || !answer.lines.iter().zip(&search.told_lines).all(|(a, b)| same(a, b));
        if is_news || !job.planner.is_done() && now >= search.told_at + LONGEST_SILENCE {
            say_lines(&answer)?;
            search.told_at = now;
            search.told_lines = answer.lines;
        }
        Ok(())
    }

    /// Ends the search, if there is one, and gives its move.
    fn finish(&mut self) -> io::Result<()> {
        let now = Instant::now();
        let Some(search) = self.search.take() else { return Ok(()) };
        if let Some(answer) = search.from_book {
            say("info string book move")?;
            return say_move(&answer);
        }
        let Some(mut job) = self.backend.runtime.node.end(now) else { return say("bestmove resign") };
        self.backend.runtime.flush();
        if let Some(mates) = job.planner.downcast_mut::<MatePlanner>() {
            return say_checkmate(mates.take_finished().pop());
        }
        let Ok(analysis) = (job.planner as Box<dyn Any>).downcast::<AnalysisPlanner>() else { return Ok(()) };
        let answer = self.previous.insert(*analysis).answer(now, &job.holders);
        if let Some(source) = answer.source() {
            say(format_args!("info string answer from {}", source.engine.name))?;
        }
        say_move(&answer)
    }
}

fn say_move(answer: &Answer) -> io::Result<()> {
    say_lines(answer)?;
    let ponder = answer.pv().get(1).map(|reply| format!(" ponder {reply}")).unwrap_or_default();
    say(format_args!("bestmove {}{ponder}", answer.decision))
}

/// Whether a command is obeyed at once even while a search runs towards its limit.
fn interrupts(command: &Command) -> bool {
    matches!(command, Command::IsReady | Command::Stop | Command::GameOver | Command::Quit)
}

/// A remark may quote what the GUI has sent, and a GUI keeps a log.
fn say(text: impl std::fmt::Display) -> io::Result<()> {
    let text = text.to_string();
    terminal::say(if text.starts_with("info string") { hide_secrets(&text) } else { text })
}

fn say_effort(solved: &Solved) -> io::Result<()> {
    say(format_args!("info time {} nodes {}", solved.elapsed.as_millis(), solved.nodes()))
}

fn say_checkmate(solved: Option<Solved>) -> io::Result<()> {
    solved.iter().try_for_each(say_effort)?;
    match solved.map_or(Conclusion::Unknown, |solved| solved.conclusion) {
        Conclusion::Mate { line, .. } => say(format_args!("checkmate {}", print::moves(&line))),
        Conclusion::NoMate => say("checkmate nomate"),
        Conclusion::Unknown => say("checkmate timeout"),
    }
}

fn say_lines(answer: &Answer) -> io::Result<()> {
    let nodes = answer.nodes;
    let speed = answer.nodes_per_second();
    let millis = answer.elapsed.as_millis();
    (1..).zip(&answer.lines).try_for_each(|(rank, Rated { line, depth, .. })| {
        let score = line.score;
        let pv = print::moves(&line.moves);
        say(format_args!(
            "info depth {depth} multipv {rank} score {score} nodes {nodes} nps {speed} time {millis} pv {pv}"
        ))
    })
}
