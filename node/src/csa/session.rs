//! Playing games on a server, with a new connection for each, and going on after failures.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio::time::{sleep, timeout};
use tr::tr;
use tracing::warn;
use yomiai_core::jobs::analysis::{Circumstances, Decision};
use yomiai_engine::shogi::Move;

use super::clock::Delay;
use super::connection::{Account, Connection, Refused};
use super::game::{Finish, ServerGame, comment};
use super::player::Player;
use super::summary::{Summary, index_of};
use crate::runtime::sleep_until;
use crate::settings::causes;

/// The wait after a failure. It doubles with each further one, up to the next.
const FIRST_BACKOFF: Duration = Duration::from_secs(1);
const LONGEST_BACKOFF: Duration = Duration::from_secs(120);
/// A server that has never let it in is given up after so many failures.
const FIRST_ATTEMPTS: u32 = 4;
/// One that has may refuse for a while, until it notices that the last connection is dead.
const LATER_REFUSALS: u32 = 8;
const MOST_SUMMARY_LINES: usize = 5000;
/// For the rest of a summary, and for the opponent to agree.
const SUMMARY_TIME: Duration = Duration::from_secs(30);
const AGREEMENT_TIME: Duration = Duration::from_secs(300);
/// A server that says nothing for this long after a clock must have run out is gone.
const OVERTIME: Duration = Duration::from_secs(60);
/// After a move that is not legal, the server has this long to end the game.
const VERDICT_TIME: Duration = Duration::from_secs(3);
/// So many lines that make no sense are named in each connection.
const MOST_COMPLAINTS: usize = 3;

/// What the user is told. Whoever listens saves the records.
pub enum News<'a> {
    LoggedIn,
    Started(&'a ServerGame),
    /// With the time that was charged.
    Moved(&'a ServerGame, Move, Duration),
    Ended(&'a ServerGame),
}

/// A move that has been sent, and that the server has yet to repeat.
struct Sent {
    at: Instant,
    thinking: Duration,
    comment: String,
}

pub struct Session<L> {
    pub player: Player,
    account: Account,
    listener: L,
    /// The one that is being played, or else the last.
    game: Option<ServerGame>,
    is_playing: bool,
    delay: Delay,
    has_logged_in: bool,
    complaints: usize,
}

impl<L: FnMut(News)> Session<L> {
    pub fn new(player: Player, account: Account, listener: L) -> Session<L> {
        Session {
            player,
            account,
            listener,
            game: None,
            is_playing: false,
            delay: Delay::default(),
            has_logged_in: false,
            complaints: 0,
        }
    }

    /// Returns when so many games have been played to their end. If the future is dropped, [`Session::leave_game`] must be called.
    pub async fn play(&mut self, games: u64) -> Result<()> {
        let mut finished = 0;
        let mut failures = 0;
        while finished < games {
            let outcome = self.connect_and_play().await;
            self.leave_game();
            let Err(why) = outcome else {
                finished += 1;
                failures = 0;
                continue;
            };
            failures += 1;
            let attempts = match (self.has_logged_in, why.is::<Refused>()) {
                (false, true) => 1,
                (false, false) => FIRST_ATTEMPTS,
                (true, true) => LATER_REFUSALS,
                (true, false) => u32::MAX,
            };
            ensure!(failures < attempts, why);
            let wait = FIRST_BACKOFF.saturating_mul(2u32.saturating_pow(failures - 1)).min(LONGEST_BACKOFF);
            warn!("{}", tr!("{}; trying again in {} s", causes(&why), wait.as_secs()));
            self.player.attend(self.game.as_ref(), sleep(wait)).await;
        }
        Ok(())
    }

    /// Stops thinking, and tells of the game if one was being played.
    pub fn leave_game(&mut self) {
        self.player.stop();
        if let Some(game) = self.game.as_mut().filter(|_| std::mem::take(&mut self.is_playing)) {
            game.is_cut_off = game.finish.is_none();
            game.finish.get_or_insert(Finish::Stopped);
            (self.listener)(News::Ended(game));
            show(&mut self.player, game);
        }
    }

    async fn connect_and_play(&mut self) -> Result<()> {
        let (mut connection, round_trip) =
            self.player.attend(self.game.as_ref(), Connection::log_in(&self.account)).await?;
        self.has_logged_in = true;
        self.complaints = 0;
        self.delay.observe(round_trip);
        (self.listener)(News::LoggedIn);
        let summary = loop {
            let summary = self.await_offer(&mut connection).await?;
            self.player.begin_game();
            connection.send(format!("AGREE {}", summary.id).trim_end()).await?;
            if self.await_start(&mut connection).await? {
                break summary;
            }
        };
        self.game = Some(ServerGame::new(summary)?);
        self.is_playing = true;
        self.player.showing.as_mut().map(|showing| showing.begin_game()).transpose()?;
        self.play_game(&mut connection).await?;
        // The server may have closed the connection already.
        let _ = connection.send("LOGOUT").await;
        Ok(())
    }

    async fn next_line(&mut self, connection: &mut Connection, deadline: Option<Instant>) -> Result<String> {
        let patience = deadline.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()));
        let line = self.player.attend(self.game.as_ref(), timeout(patience, connection.line())).await;
        line.ok().filter(|_| !patience.is_zero()).with_context(|| tr!("the server has stopped answering"))?
    }

    fn complain(&mut self, line: &str) {
        self.complaints += 1;
        if self.complaints <= MOST_COMPLAINTS {
            warn!("{}", tr!("ignoring a malformed line from the server: {}", self.account.password.quote(line)));
        }
    }

    async fn await_offer(&mut self, connection: &mut Connection) -> Result<Summary> {
        while let line = self.next_line(connection, None).await?
            && line != "BEGIN Game_Summary"
        {
            self.complain(&line);
        }
        let deadline = Instant::now() + SUMMARY_TIME;
        let mut lines = Vec::new();
        while let line = self.next_line(connection, Some(deadline)).await?
            && line != "END Game_Summary"
        {
            ensure!(lines.len() < MOST_SUMMARY_LINES, tr!("the server's offer of a game has no end"));
            lines.push(line);
        }
        let summary = Summary::parse(&lines);
        if summary.is_err() {
            connection.send("REJECT").await?;
        }
        summary.map_err(|why| {
            anyhow!(tr!("the server's offer of a game is declined: {}", self.account.password.hide(&causes(&why))))
        })
    }

    /// Whether the opponent has agreed too.
    async fn await_start(&mut self, connection: &mut Connection) -> Result<bool> {
        let deadline = Instant::now() + AGREEMENT_TIME;
        loop {
            match self.next_line(connection, Some(deadline)).await? {
                line if line.starts_with("START") => return Ok(true),
                line if line.starts_with("REJECT") => return Ok(false),
                line => self.complain(&line),
            }
        }
    }

    /// Sets the mesh to work on the turn that has just begun. Returns the time by which the server must have spoken.
    fn begin_turn(&mut self) -> Result<Option<Instant>> {
        let game = self.game.as_ref().expect("a game is being played");
        let clock = game.summary.clocks[index_of(game.game.position().turn())];
        let ply = game.game.moves().len();
        if game.is_own_turn() {
            let allowance = clock.allowance(Circumstances {
                round_trip: self.player.runtime.node.master().capacity().round_trip,
                delay: self.delay.estimate(),
                ply,
                plies_left: game.summary.max_plies.map(|most| most.saturating_sub(ply)),
                ..Circumstances::default()
            });
            self.player.think(game, allowance)?;
        } else {
            self.player.ponder(game);
        }
        show(&mut self.player, game);
        Ok(clock.longest_move().and_then(|time| game.turn_start.checked_add(time + OVERTIME)))
    }

    async fn play_game(&mut self, connection: &mut Connection) -> Result<()> {
        let mut deadline = self.begin_turn()?;
        self.game.iter().for_each(|game| (self.listener)(News::Started(game)));
        let mut sent: Option<Sent> = None;
        // The line after which the game cannot be followed any more.
        let mut lost_at: Option<String> = None;
        loop {
            let game = self.game.as_mut().expect("a game is being played");
            if let Some(answer) = self.player.answer() {
                let comment = comment(game.game.position(), &answer);
                let statement = game.statement(answer.decision)?;
                let is_move = matches!(answer.decision, Decision::Play(_));
                connection.send(&if is_move { format!("{statement},'* {comment}") } else { statement }).await?;
                sent = Some(Sent { at: Instant::now(), thinking: game.turn_start.elapsed(), comment });
                self.player.stop();
            }
            let line = tokio::select! {
                line = connection.line() => line,
                () = self.player.step(Some(game)) => continue,
                () = sleep_until(deadline) => Err(anyhow!(tr!("the server has stopped answering"))),
            };
            let line = match (line, &lost_at) {
                (Err(_), Some(line)) => bail!(tr!(
                    "the server has sent a move that is malformed or not legal: {}",
                    self.account.password.quote(line)
                )),
                (line, _) => line?,
            };
            game.finish = Finish::of(&line);
            match line.chars().next() {
                _ if game.finish.is_some() => return Ok(()),
                Some('#') => {
                    game.reason = line.chars().filter(|&c| c.is_ascii_uppercase() || c == '_').take(32).collect();
                    self.player.stop();
                }
                Some('%' | '\'') => {}
                Some('+' | '-') if lost_at.is_none() => match self.on_move(&line, sent.take()) {
                    Some((m, time)) => {
                        deadline = self.begin_turn()?;
                        self.game.iter().for_each(|game| (self.listener)(News::Moved(game, m, time)));
                    }
                    None => {
                        self.player.stop();
                        deadline = Some(Instant::now() + VERDICT_TIME);
                        lost_at = Some(line);
                    }
                },
                _ => self.complain(&line),
            }
        }
    }

    fn on_move(&mut self, line: &str, sent: Option<Sent>) -> Option<(Move, Duration)> {
        let game = self.game.as_mut()?;
        let now = Instant::now();
        let clock = game.summary.clocks[index_of(game.summary.own_color)];
        let (m, time) = game.take_move(now, line)?;
        if let Some(Sent { at, thinking, comment }) = sent {
            // A line may be slower in one direction, which only the server's own count shows.
            let rounding = if clock.rounds_up { clock.step } else { Duration::ZERO };
            let counted =
                if time > clock.least_per_move { time.saturating_sub(thinking + rounding) } else { Duration::ZERO };
            self.delay.observe(counted.max(now - at));
            game.remark(&comment);
        }
        Some((m, time))
    }
}

fn show(player: &mut Player, game: &ServerGame) {
    if let Some(Err(why)) = player.showing.as_mut().map(|showing| showing.update(&mut player.runtime, game)) {
        warn!("{}", tr!("the page cannot show the game: {}", causes(&why)));
    }
}
