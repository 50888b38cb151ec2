//! `usi`: the mesh as one engine for a shogi GUI.

mod clock;
mod command;
mod options;

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tokio::sync::mpsc::{self, UnboundedReceiver};
use yomiai_engine::shogi::Game;

use super::gather::gather;
use super::terminal::say;
use super::{Settings, print};
use crate::analysis::{Analyst, Answer, Limit, Rated, Request};
use crate::master::Planner;
use crate::node::Role;
use crate::runtime::{Resources, Runtime, sleep_until};
use command::{Command, Go};
use options::Options;

/// How often a search is looked at for news, and the longest that it goes without an `info` line.
const INFO_INTERVAL: (Duration, Duration) = (Duration::from_millis(100), Duration::from_secs(1));
/// The time given to a move when there is no other.
const FORCED_MOVE: Duration = Duration::from_millis(20);

/// A search for which a `bestmove` is owed.
struct Search {
    go: Go,
    /// Whether the move must be held back until `stop` or `ponderhit`, even if the search has ended.
    is_open: bool,
    next_look: Instant,
    told: (Instant, Vec<Rated>),
}

struct Engine {
    runtime: Runtime<Analyst>,
    options: Options,
    /// What the workers are running with, unless they must be started afresh.
    running: Option<Resources>,
    /// The last search of this game.
    previous: Option<Analyst>,
    wait_for: usize,
    /// `None` after a position that was refused.
    game: Option<Game>,
    search: Option<Search>,
    /// Commands that came during a search, and wait for its end.
    deferred: VecDeque<Command>,
}

pub async fn run(settings: Settings) -> Result<()> {
    let resources = settings.resources(0);
    let wait_for = if settings.has_mesh() || resources.cores == 0 { settings.wanted(resources)? } else { 0 };
    let mut engine = Engine {
        runtime: settings.start(Role::Leader, resources).await?,
        options: Options::new(resources, settings.flags.memory.is_some(), settings.has_mesh()),
        running: None,
        previous: None,
        wait_for,
        game: Some(Game::default()),
        search: None,
        deferred: VecDeque::new(),
    };
    let outcome = engine.serve(read_commands()).await;
    engine.runtime.leave().await;
    outcome
}

/// The commands on standard input, until it ends.
fn read_commands() -> UnboundedReceiver<Command> {
    let (sender, receiver) = mpsc::unbounded_channel();
    std::thread::spawn(move || {
        let lines = io::stdin().lock().split(b'\n').map_while(Result::ok);
        lines
            .filter_map(|line| Command::parse(&String::from_utf8_lossy(&line)))
            .try_for_each(|command| sender.send(command).ok())
    });
    receiver
}

impl Engine {
    async fn serve(&mut self, mut commands: UnboundedReceiver<Command>) -> Result<()> {
        let mut has_input = true;
        loop {
            let is_open = self.search.as_ref().is_some_and(|search| search.is_open);
            let is_done = self.runtime.node.master().job().is_some_and(|job| job.planner.is_done());
            // Once the input has ended, nobody is left to say `stop`.
            if if is_open { !has_input && self.deferred.is_empty() } else { is_done } {
                self.finish()?;
            }
            let is_free = self.search.as_ref().is_none_or(|search| search.is_open);
            if let Some(command) = self.deferred.pop_front_if(|command| is_free || interrupts(command)) {
                if self.obey(command).await?.is_break() {
                    return Ok(());
                }
                continue;
            }
            if !has_input && self.search.is_none() {
                return Ok(());
            }
            tokio::select! {
                command = commands.recv(), if has_input => match command {
                    // Whatever waits ahead of them, these must end the search under way.
                    Some(command @ (Command::Stop | Command::Quit)) if !self.deferred.iter().any(|c| matches!(c, Command::Go(_))) => {
                        self.finish()?;
                        self.deferred.push_back(command);
                    }
                    Some(command) => self.deferred.push_back(command),
                    None => has_input = false,
                },
                () = self.runtime.step() => {}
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
                    self.prepare()?;
                    self.gather().await?;
                }
                say("readyok")?;
            }
            Command::SetOption { name, value } => {
                self.options.set(&name, &value).or_else(|why| say(format_args!("info string option {name}: {why}")))?;
            }
            Command::NewGame if self.search.is_none() && self.previous.take().is_some() => {
                self.running = None;
                self.prepare()?;
            }
            Command::NewGame => {}
            Command::Position(game) => {
                game.as_ref().err().map_or(Ok(()), |why| say(format_args!("info string bad position: {why}")))?;
                self.game = game.ok().map(|game| *game);
            }
            Command::Go(go) => self.start(go)?,
            Command::GoMate => say("checkmate notimplemented")?,
            Command::PonderHit(clocks) => self.stop_pondering(clocks),
            Command::Stop | Command::GameOver => self.finish()?,
            Command::Quit => return Ok(Break(())),
            Command::Unknown(word) => say(format_args!("info string unknown command {word}"))?,
        }
        Ok(Continue(()))
    }

    /// Makes the workers match the options. If they cannot, the old ones go on.
    fn prepare(&mut self) -> io::Result<()> {
        let wanted = self.options.resources;
        if self.running.replace(wanted) == Some(wanted) {
            return Ok(());
        }
        self.runtime.renew_cores(wanted).or_else(|why| say(format_args!("info string {why:#}")))?;
        self.runtime.claim_memory();
        Ok(())
    }

    /// The first `isready` waits for the workers that were asked for.
    async fn gather(&mut self) -> io::Result<()> {
        let gathered = gather(&mut self.runtime, std::mem::take(&mut self.wait_for)).await;
        gathered.or_else(|why| say(format_args!("info string {why}")))
    }

    fn start(&mut self, go: Go) -> io::Result<()> {
        let now = Instant::now();
        self.finish()?;
        self.prepare()?;
        let request = self.game.clone().context("the last position was refused").and_then(|game| {
            let limit = if go.ponder { Limit::default() } else { go.limit(game.position().turn()) };
            Ok(Request::new(game, limit)?)
        });
        let mut request = match request {
            Ok(request) => request,
            Err(why) => return say(format_args!("info string {why}\nbestmove resign")),
        };
        if go.has_clocks() && request.moves().len() == 1 {
            request.limit.time = request.limit.time.map(|time| time.min(FORCED_MOVE));
        }
        if !request.restrict(&go.moves) && !go.moves.is_empty() {
            say("info string none of the searchmoves is legal, so every move is searched")?;
        }
        (request.lines, request.strategy) = (self.options.lines, self.options.strategy);
        let is_open = request.limit == Limit::default();
        self.search = Some(Search { go, is_open, next_look: now + INFO_INTERVAL.0, told: (now, Vec::new()) });
        self.runtime.node.begin(Instant::now(), Analyst::new(now, request, self.previous.as_ref()));
        Ok(())
    }

    /// The predicted move was played, so the search goes on, now on the engine's own time.
    fn stop_pondering(&mut self, clocks: Go) {
        let Some(search) = self.search.as_mut().filter(|search| search.go.ponder && search.is_open) else { return };
        let (now, go) = (Instant::now(), if clocks.has_clocks() { &clocks } else { &search.go });
        self.runtime.node.adjust(now, |analyst| {
            analyst.end_at(now + go.limit(analyst.request().game().position().turn()).time.unwrap_or_default());
        });
        search.is_open = false;
    }

    /// Sends `info` lines if there is news, or if there have been none for a while.
    fn inform(&mut self) -> io::Result<()> {
        let now = Instant::now();
        let Some((search, job)) = self.search.as_mut().zip(self.runtime.node.master().job()) else { return Ok(()) };
        search.next_look = now + INFO_INTERVAL.0;
        let answer = job.answer(now);
        let same = |a: &Rated, b: &Rated| (a.depth, &a.line) == (b.depth, &b.line);
        let is_news = answer.lines.len() != search.told.1.len()
            || !answer.lines.iter().zip(&search.told.1).all(|(a, b)| same(a, b));
        if is_news || !job.planner.is_done() && now >= search.told.0 + INFO_INTERVAL.1 {
            say_lines(&answer)?;
            search.told = (now, answer.lines);
        }
        Ok(())
    }

    /// Ends the search, if there is one, and gives its move.
    fn finish(&mut self) -> io::Result<()> {
        let now = Instant::now();
        let Some((_, job)) = self.search.take().zip(self.runtime.node.end(now)) else { return Ok(()) };
        self.runtime.flush();
        let answer = job.answer(now);
        self.previous = Some(job.planner);
        say_lines(&answer)?;
        let ponder = answer.pv().get(1).map(|reply| format!(" ponder {reply}")).unwrap_or_default();
        say(format_args!("bestmove {}{ponder}", answer.decision))
    }
}

/// Whether a command is obeyed at once even while a search runs towards its limit.
fn interrupts(command: &Command) -> bool {
    matches!(command, Command::IsReady | Command::Stop | Command::GameOver | Command::Quit)
}

fn say_lines(answer: &Answer) -> io::Result<()> {
    let (nodes, speed, millis) = (answer.nodes, answer.nodes_per_second(), answer.elapsed.as_millis());
    (1..).zip(&answer.lines).try_for_each(|(rank, Rated { line, depth, .. })| {
        let (score, pv) = (line.score, print::moves(&line.moves));
        say(format_args!(
            "info depth {depth} multipv {rank} score {score} nodes {nodes} nps {speed} time {millis} pv {pv}"
        ))
    })
}
