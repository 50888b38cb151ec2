//! Carrying out a search on an outside engine.
//!
//! The engine is only ever told `go infinite` and `stop`, so every budget is kept here. One assignment may take several such
//! rounds: an engine that has gone quiet is stopped to see that it lives, and one that answers a forced move at once is asked
//! about the position after it. One that goes quiet with a mate has finished: YaneuraOu then stops deepening, and waits.

use std::time::{Duration, Instant};

use yomiai_core::jobs::analysis::SearchSpec;
use yomiai_core::jobs::search_finding;
use yomiai_core::leasing::{Core, Progress};
use yomiai_engine::search::{Line, Score, guess};
use yomiai_engine::shogi::{Ending, Game, Move};
use yomiai_protocol::Dialect;

use super::driver::{Driver, GRACE, ranked_moves};
use super::process::Fault;
use super::reading::Reading;

/// An engine may be quiet for twice as long as the assignment has run, within these bounds.
const SHORTEST_QUIET: Duration = Duration::from_secs(1);
const LONGEST_QUIET: Duration = Duration::from_secs(60);
/// Some engines print no line in their first second unless they are stopped, and without a budget of time the master may want
/// one at any moment.
const FIRST_LINE: Duration = Duration::from_millis(80);
/// The time first given to each move where moves are searched one by one, and to the search that sets a variant apart.
const SLICE: Duration = Duration::from_millis(25);
/// Variants start from different ones of this many likely moves.
const OPENINGS: usize = 12;
const REFRESH: Duration = Duration::from_millis(50);
/// Plies of forced moves that are followed.
const FORCED_PLIES: usize = 4;
/// An answer that comes by itself at no greater depth than this is taken to be forced.
const FORCED_DEPTH: u8 = 2;
/// Lines that are not USI, in one round.
const MOST_NOISE: u32 = 10_000;
/// What an engine that states no count is credited with.
const NODES_PER_MILLI: u64 = 100;
/// The centipawns of a game that an engine gives up, or that perpetual check decides.
const DECIDED: i16 = 27_000;

/// How a round ended. Its lines start at the assignment's position.
#[derive(Default)]
struct Round {
    found: Option<(u8, Vec<Line>)>,
    /// Whether the engine would have gone on.
    was_stopped: bool,
    stated_depth: bool,
}

struct Search<'a> {
    driver: &'a mut Driver,
    core: &'a mut dyn Core,
    game: &'a Game,
    spec: &'a SearchSpec,
    /// Of the rounds that have ended.
    earlier_nodes: u64,
    /// Of the round under way.
    round_nodes: u64,
    best: Option<(u8, Vec<Line>)>,
    refresh: Duration,
    is_abandoned: bool,
}

impl Driver {
    /// Searches until the work is done or the core says to stop. After a fault the engine must be restarted.
    pub fn search(&mut self, game: &Game, spec: &SearchSpec, epoch: u64, core: &mut dyn Core) -> Result<(), Fault> {
        self.serve(epoch)?;
        let mut search = Search {
            driver: self,
            core,
            game,
            spec,
            earlier_nodes: 0,
            round_nodes: 0,
            best: None,
            refresh: Duration::ZERO,
            is_abandoned: false,
        };
        if spec.budget.depth == Some(0) {
            search.propose()?
        } else {
            search.run()?
        }
        search.publish(true);
        Ok(())
    }
}

fn centipawns(value: i16) -> Score {
    Score::from_code(value).expect("it is less than a mate")
}

/// Moves lines from the end of a path to its start.
fn lift(path: &[Move], (depth, lines): (u8, Vec<Line>)) -> (u8, Vec<Line>) {
    let lift = |line: Line| Line {
        score: path.iter().fold(line.score, |score, _| score.one_ply_up()),
        moves: [path, &line.moves].concat(),
    };
    ((depth + path.len() as u8).min(yomiai_engine::search::MAX_DEPTH), lines.into_iter().map(lift).collect())
}

impl Search<'_> {
    /// The assignment's moves, the best at a glance first.
    fn likely_moves(&self) -> Vec<Move> {
        guess(self.game.position()).iter().map(|line| line.moves[0]).filter(|m| self.spec.moves.contains(m)).collect()
    }

    fn propose(&mut self) -> Result<(), Fault> {
        let mut moves = Vec::new();
        if self.driver.skills.ranks_moves {
            self.driver.process.send(format_args!("position {}\ngenmove_probability", self.game));
            moves = ranked_moves(&self.driver.process.until("genmove_probability", GRACE, |_| {})?, &self.spec.moves);
        }
        let moves = if moves.is_empty() { self.likely_moves() } else { moves };
        let line = |m| Line { score: centipawns(0), moves: vec![m] };
        self.best = Some((0, moves.into_iter().take(self.spec.lines.into()).map(line).collect()));
        Ok(())
    }

    fn run(&mut self) -> Result<(), Fault> {
        let moves = &self.spec.moves;
        // Copies of one engine would all do the same. A look at another position leaves each with its own table and history.
        if let Some(number) = self.spec.variant.checked_sub(2).filter(|_| self.spec.budget.nodes.is_none()) {
            let likely = self.likely_moves();
            self.round(&[likely[usize::from(number) % likely.len().min(OPENINGS)]], Some(SLICE))?;
        }
        let can_restrict =
            self.driver.skills.dialect != Dialect::Plain || moves.len() == self.game.position().legal_moves().len();
        let is_kept = match moves[..] {
            [only] => self.deepen(vec![only])?,
            _ => can_restrict && self.deepen(Vec::new())?,
        };
        if is_kept { Ok(()) } else { self.search_each() }
    }

    /// Searches the end of a path for as long as there is reason to. False if the engine strays outside the moves.
    fn deepen(&mut self, mut path: Vec<Move>) -> Result<bool, Fault> {
        while !self.is_over() {
            let Round { found, was_stopped, stated_depth } = self.round(&path, None)?;
            let Some((depth, lines)) = found else { continue };
            if !self.spec.moves.contains(&lines[0].moves[0]) {
                return Ok(false);
            }
            // With no choice, or no word of a search, the score has to come from further on.
            let position = *self.game.followed_by(&path).expect("its moves have been replayed").position();
            let is_bound = position.in_check() || position.legal_moves().len() == 1 || !stated_depth && path.is_empty();
            let is_open = lines[0].score.code().abs() < DECIDED;
            let is_forced =
                is_bound && is_open && depth <= FORCED_DEPTH + path.len() as u8 && path.len() < FORCED_PLIES;
            match lines[0].moves.get(path.len()) {
                _ if lines[0].score.mate().is_some() => break,
                _ if was_stopped && (stated_depth || self.spec.budget.depth.is_none()) => {}
                Some(&next) if is_forced && !was_stopped => path.push(next),
                _ => break,
            }
        }
        Ok(true)
    }

    /// Searches the position after each move in turn, and then the better half of them for twice as long.
    fn search_each(&mut self) -> Result<(), Fault> {
        let mut moves = self.likely_moves();
        let mut slice = SLICE;
        let wanted = usize::from(self.spec.lines);
        self.best = None;
        while !self.is_over() {
            let mut results = Vec::<(u8, Line)>::new();
            let mut can_go_on = false;
            for (index, &m) in moves.iter().enumerate() {
                let Round { found, was_stopped, stated_depth } = self.round(&[m], Some(slice))?;
                can_go_on |= was_stopped && (stated_depth || self.spec.budget.depth.is_none());
                results.extend(found.map(|(depth, mut lines)| (depth, lines.swap_remove(0))));
                results.sort_by_key(|(_, line)| -line.score);
                // Until every move has had its turn, the best may be missing.
                let depth = results.first().map(|&(depth, _)| if index + 1 == moves.len() { depth } else { 0 });
                depth.into_iter().for_each(|depth| {
                    self.offer((depth, results.iter().take(wanted).map(|(_, line)| line.clone()).collect()))
                });
                if self.is_over() {
                    return Ok(());
                }
            }
            let is_decided = results.first().is_some_and(|(_, line)| line.score.mate().is_some());
            if is_decided || !can_go_on && self.best.is_some() {
                break;
            }
            if !results.is_empty() {
                moves =
                    results.iter().take((moves.len() / 2).max(wanted).max(2)).map(|(_, line)| line.moves[0]).collect();
            }
            slice = slice.saturating_mul(2).min(LONGEST_QUIET);
        }
        Ok(())
    }

    /// One `go` at the end of a path. What it finds is the assignment's result, unless it is only for a `slice` of time.
    fn round(&mut self, path: &[Move], slice: Option<Duration>) -> Result<Round, Fault> {
        let game = self.game.followed_by(path).expect("its moves have been replayed");
        let bare = |score| {
            let moves = if path.is_empty() { vec![self.spec.moves[0]] } else { Vec::new() };
            Some(lift(path, (1, vec![Line { score, moves }])))
        };
        let lost = bare(centipawns(-DECIDED));
        let won = bare(centipawns(DECIDED));
        let round = match game.ending().filter(|_| !path.is_empty()) {
            Some(Ending::Mate) => Round { found: bare(Score::MATED), ..Round::default() },
            Some(Ending::Declaration) => Round { found: bare(Score::MATED.one_ply_up()), ..Round::default() },
            Some(Ending::Repetition) => Round { found: bare(centipawns(0)), ..Round::default() },
            Some(ending) if ending.winner(game.position().turn()) == Some(game.position().turn()) => {
                Round { found: won, ..Round::default() }
            }
            Some(_) => Round { found: lost, ..Round::default() },
            None => {
                let (mut round, word) = self.listen(&game, path, slice)?;
                let verdict = if word == "win" { won } else { lost };
                round.found = round.found.or(verdict.filter(|_| !round.was_stopped));
                round
            }
        };
        round.found.clone().filter(|_| slice.is_none()).into_iter().for_each(|found| self.offer(found));
        Ok(round)
    }

    /// Runs the engine until its `bestmove`, whose first word is returned too.
    fn listen(&mut self, game: &Game, path: &[Move], slice: Option<Duration>) -> Result<(Round, String), Fault> {
        let lines = if path.is_empty() {
            self.driver.go(game, &self.spec.moves, self.spec.lines)
        } else {
            self.driver.go(game, &game.position().legal_moves(), 1)
        };
        let mut reading = Reading::new(*game.position());
        let began = self.core.elapsed();
        let mut heard = began;
        let mut noise = 0;
        let mut stopped = None::<Instant>;
        let found = |reading: &Reading| reading.lines(lines).map(|found| lift(path, found));
        loop {
            let line = self.driver.process.poll()?.unwrap_or_default();
            let words: Vec<&str> = line.split_whitespace().collect();
            let now = self.core.elapsed();
            match words[..] {
                ["bestmove", ..] if self.driver.was_stopped && stopped.is_none() && reading.lines(1).is_none() => {
                    // It may be a second answer to the last search, whose `stop` crossed the first.
                    self.driver.process.send("stop");
                    self.driver.settle(|_| {})?;
                    return self.listen(game, path, slice);
                }
                ["bestmove", word, ..]
                    if ["resign", "win"].contains(&word) || word.parse().is_ok_and(|m| reading.conclude(m)) =>
                {
                    let nodes = reading.nodes.unwrap_or(self.round_nodes).max(1);
                    self.earlier_nodes = self.earlier_nodes.saturating_add(nodes);
                    self.round_nodes = 0;
                    self.driver.was_stopped = stopped.is_some();
                    let round = Round {
                        found: found(&reading),
                        was_stopped: stopped.is_some(),
                        stated_depth: reading.depth.is_some(),
                    };
                    return Ok((round, word.into()));
                }
                ["bestmove", ..] => return Err(Fault::Garbage(line)),
                ["info", ref rest @ ..] if reading.take(rest) => {
                    // Until there is a line to report, signs of life are not enough.
                    heard = found(&reading).map_or(heard, |_| now);
                    found(&reading).filter(|_| slice.is_none()).into_iter().for_each(|found| self.offer(found));
                }
                [] | ["info", ..] => {}
                _ if noise == MOST_NOISE => return Err(Fault::Garbage(line)),
                _ => noise += 1,
            }
            self.driver.counts_nodes |= reading.nodes.is_some();
            let estimate =
                if self.driver.counts_nodes { 0 } else { (now - began).as_millis() as u64 * NODES_PER_MILLI };
            self.round_nodes = reading.nodes.unwrap_or(estimate);
            if let Some(stopped) = stopped {
                if stopped.elapsed() > GRACE {
                    return Err(Fault::Silent("bestmove", GRACE.as_secs()));
                }
                continue;
            }
            let least = if self.best.is_none() && self.spec.time().is_none() { FIRST_LINE } else { SHORTEST_QUIET };
            let is_quiet = now > heard + (2 * heard).clamp(least, LONGEST_QUIET);
            let is_late = self.spec.time().is_some_and(|time| now >= time.max(began + SLICE));
            if self.is_over() || is_quiet || is_late || slice.is_some_and(|slice| now >= began + slice) {
                self.driver.process.send("stop");
                stopped = Some(Instant::now());
            } else if now >= self.refresh {
                self.publish(false);
            }
        }
    }

    /// Makes lines the result, unless a deeper search has spoken or they start outside the assignment's moves.
    fn offer(&mut self, (depth, mut lines): (u8, Vec<Line>)) {
        let is_inside = |line: &Line| self.spec.moves.contains(&line.moves[0]);
        let reached = self.best.as_ref().map_or(0, |&(depth, _)| depth);
        if is_inside(&lines[0]) && (depth >= reached || lines[0].score.mate().is_some()) {
            lines.retain(is_inside);
            if self.best.replace((depth.max(reached), lines)).is_none() {
                self.publish(false);
            }
        }
    }

    fn nodes(&self) -> u64 {
        self.earlier_nodes.saturating_add(self.round_nodes).max(1)
    }

    /// Whether the core is wanted for something else, or there is a result and the budget is spent. It may rest the core.
    fn is_over(&mut self) -> bool {
        self.is_abandoned |= self.core.pause(self.nodes()).is_break();
        let is_spent = |&(depth, _): &(u8, _)| {
            self.spec.budget.depth.is_some_and(|wanted| depth >= wanted)
                || self.driver.depth_limit.is_some_and(|deepest| depth >= deepest)
                || self.spec.budget.nodes.is_some_and(|nodes| self.nodes() >= nodes)
                || self.spec.time().is_some_and(|time| self.core.elapsed() >= time)
        };
        self.is_abandoned || self.best.as_ref().is_some_and(is_spent)
    }

    fn publish(&mut self, finished: bool) {
        let elapsed = self.core.elapsed();
        if let Some((depth, lines)) = self.best.as_ref().filter(|_| !self.is_abandoned) {
            self.refresh = elapsed + REFRESH;
            let finding = search_finding(*depth, lines);
            self.core.publish(Progress { nodes: self.nodes(), elapsed, finished, finding });
        }
    }
}
