//! A game on a server: its moves and clocks, how it has ended, and its record.

use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use serde::Serialize;
use yomiai_core::jobs::analysis::{Answer, Decision};
use yomiai_engine::record::csa_move;
use yomiai_engine::shogi::{Color, Game, Move, Position};

use super::summary::{Summary, index_of};

/// A comment has no more of the best line than this.
const COMMENTED_MOVES: usize = 20;
/// On floodgate a mate is written as this score.
const MATE_SCORE: i32 = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Finish {
    Win,
    Loss,
    Draw,
    /// It has no result, as at the move limit.
    Stopped,
}

impl Finish {
    /// If a line is a game's last.
    pub fn of(line: &str) -> Option<Finish> {
        match line {
            "#WIN" => Some(Finish::Win),
            "#LOSE" => Some(Finish::Loss),
            "#DRAW" => Some(Finish::Draw),
            "#CENSORED" | "#CHUDAN" => Some(Finish::Stopped),
            _ => None,
        }
    }
}

pub struct ServerGame {
    pub summary: Summary,
    pub game: Game,
    /// When the present turn began.
    pub turn_start: Instant,
    /// What the server has named as the cause of the end, such as `RESIGN`.
    pub reason: String,
    pub finish: Option<Finish>,
    /// Whether the connection has ended before the game did.
    pub is_cut_off: bool,
    pub started: SystemTime,
    /// The record's lines for the moves that were played here.
    played: Vec<String>,
}

/// Black's score and the line after the move, as floodgate takes them.
pub fn comment(position: &Position, answer: &Answer) -> String {
    let score = answer
        .score
        .mate()
        .map_or(answer.score.code().into(), |plies| if plies > 0 { MATE_SCORE } else { -MATE_SCORE });
    let mut words = vec![(if position.turn() == Color::Black { score } else { -score }).to_string()];
    let mut position = *position;
    let name = |&m: &Move| {
        let name = csa_move(&position, m).ok()?;
        position = position.play(m).ok()?;
        Some(name)
    };
    words.extend(answer.pv().iter().map_while(name).skip(1).take(COMMENTED_MOVES));
    words.join(" ")
}

impl ServerGame {
    pub fn new(summary: Summary) -> Result<ServerGame> {
        Ok(ServerGame {
            game: summary.record.game()?,
            summary,
            turn_start: Instant::now(),
            reason: String::new(),
            finish: None,
            is_cut_off: false,
            started: SystemTime::now(),
            played: Vec::new(),
        })
    }

    pub fn is_own_turn(&self) -> bool {
        self.game.position().turn() == self.summary.own_color
    }

    /// What to send for a decision, without a comment.
    pub fn statement(&self, decision: Decision) -> Result<String> {
        Ok(match decision {
            Decision::Play(m) => csa_move(self.game.position(), m)?,
            Decision::Resign => "%TORYO".into(),
            Decision::Declare => "%KACHI".into(),
        })
    }

    /// Plays the move of a line such as `+7776FU,T3`, and returns it with the time that was charged. `None` if it is no legal move.
    pub fn take_move(&mut self, now: Instant, line: &str) -> Option<(Move, Duration)> {
        let mut parts = line.split(',').map(str::trim);
        let name = parts.next()?;
        let position = *self.game.position();
        let m = position.legal_moves().into_iter().find(|&m| csa_move(&position, m).is_ok_and(|own| own == name))?;
        let clock = &mut self.summary.clocks[index_of(position.turn())];
        let units = parts
            .find_map(|part| part.strip_prefix('T')?.parse::<f32>().ok())
            .filter(|units| (0.0..1e9).contains(units));
        let time = units.map_or(now - self.turn_start, |units| clock.unit.mul_f64(units.into()));
        self.game.play(m).ok()?;
        clock.charge(time);
        self.turn_start = now;
        self.played.extend([name.to_owned(), format!("T{}", time.as_secs())]);
        Some((m, time))
    }

    /// Adds a [`comment`] to the last move.
    pub fn remark(&mut self, comment: &str) {
        self.played.push(format!("'** {comment}"));
    }

    /// The main time that a player has left now.
    pub fn remaining(&self, now: Instant, color: Color) -> Duration {
        let clock = self.summary.clocks[index_of(color)];
        let is_running = color == self.game.position().turn() && self.finish.is_none();
        if is_running {
            (clock.remaining + clock.increment).saturating_sub(now - self.turn_start)
        } else {
            clock.remaining
        }
    }

    fn ending(&self) -> Option<&'static str> {
        let loser = match self.finish? {
            Finish::Win => Some(!self.summary.own_color),
            Finish::Loss => Some(self.summary.own_color),
            Finish::Draw | Finish::Stopped => None,
        };
        let is_losers_turn = loser == Some(self.game.position().turn());
        Some(match (self.reason.as_str(), loser) {
            ("RESIGN", _) if is_losers_turn => "%TORYO",
            ("TIME_UP", _) if is_losers_turn => "%TIME_UP",
            ("JISHOGI", Some(_)) if !is_losers_turn => "%KACHI",
            (_, Some(Color::Black)) => "%+ILLEGAL_ACTION",
            (_, Some(Color::White)) => "%-ILLEGAL_ACTION",
            ("SENNICHITE", None) => "%SENNICHITE",
            ("MAX_MOVES", None) => "%MAX_MOVES",
            ("JISHOGI", None) => "%JISHOGI",
            (_, None) if self.finish == Some(Finish::Draw) => "%HIKIWAKE",
            (_, None) => "%CHUDAN",
        })
    }

    /// The game so far as a CSA record.
    pub fn record(&self) -> String {
        let plain = |text: &str| text.replace(|c: char| c.is_control() || c == ',', " ");
        let time = humantime::format_rfc3339_seconds(self.started)
            .to_string()
            .replace('-', "/")
            .replace('T', " ")
            .replace('Z', "");
        let Summary { id, names: [black, white], position_lines, .. } = &self.summary;
        let head = [
            "V2.2".into(),
            format!("N+{}", plain(black)),
            format!("N-{}", plain(white)),
            format!("$EVENT:{}", plain(id)),
            format!("$START_TIME:{time}"),
        ];
        let lines = head.iter().chain(position_lines).chain(&self.played).map(String::as_str).chain(self.ending());
        lines.flat_map(|line| [line, "\n"]).collect()
    }
}
