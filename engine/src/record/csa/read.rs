//! Reading CSA, also with what a game server sends around it.

use std::mem::take;

use super::setup::Setup;
use super::statement::{self, Statement};
use super::{HEADERS, signed};
use crate::record::builder::Builder;
use crate::record::error::Cause;
use crate::record::headers::{Headers, PLAYERS};
use crate::record::prose::Prose;
use crate::record::tree::Note;
use crate::record::{Outcome, ReadError, Reason, Record, text};
use crate::shogi::Color;

const COMMENT_MARK: char = '\'';

/// Whether a line has a move or a board, and nothing that is not CSA before it.
pub fn is_play(line: &str) -> bool {
    let (statements, rest) = statement::split(line, false);
    let has_setup = statements.iter().any(|statement| matches!(statement, Statement::Setup(_)));
    statements.iter().any(Statement::is_play) || has_setup && rest.is_empty()
}

/// Whether a line is a version, a name or a header.
pub fn is_header(line: &str) -> bool {
    let (statements, rest) = statement::split(line, true);
    rest.is_empty() && matches!(statements[..], [Statement::Version | Statement::Name(..) | Statement::Header(_)])
}

/// Whether a text has a move, a part of a board or an ending anywhere, or is a damaged move.
pub fn mentions_play(text: &str) -> bool {
    let text = text::narrowed(text).to_ascii_uppercase();
    let starts_statement = |at: usize| match &text.as_bytes()[at..] {
        [b'P', b'I', b'0'..=b'9', ..] | [b'P', b'+' | b'-', b'0'..=b'9', b'0'..=b'9', b'A'..=b'Z', ..] => true,
        [b'P', b'1'..=b'9', b' ', b'*', ..] | [b'P', b'1'..=b'9', b'+' | b'-', b'A'..=b'Z', ..] => true,
        [b'%', ..] => {
            let code = text[at + 1..].split(|c: char| !c.is_ascii_uppercase() && !"+-_".contains(c)).next();
            code.is_some_and(|code| Outcome::from_code(code, Color::Black).is_some())
        }
        rest @ [b'0'..=b'9', ..] => {
            !rest.iter().take("7776FU".len()).any(|&byte| byte == b' ')
                && statement::eat_move(&mut &text[at..], Color::Black).is_some()
        }
        _ => false,
    };
    let is_damaged = match text.as_bytes() {
        [b'P', b'+' | b'-', b'0'..=b'9', b'0'..=b'9', ..] => true,
        [b'+' | b'-', rest @ ..] => {
            let digits = rest.iter().take(4).filter(|byte| byte.is_ascii_digit()).count();
            digits >= 2 && rest.len() <= "7776FU+".len() && !rest.starts_with(b" ")
        }
        _ => false,
    };
    is_damaged || (0..text.len()).any(starts_statement)
}

pub fn read(text: &str) -> Result<Vec<Record>, ReadError> {
    let has_line = |wanted: fn(&Statement) -> bool| {
        text::lines(text).any(|(_, line)| matches!(statement::split(line, true), (all, "") if all.iter().all(wanted)))
    };
    let lines_are_whole = has_line(|statement| matches!(statement, Statement::Version))
        && has_line(|statement| matches!(statement, Statement::Turn(_)));
    let mut reader = Reader { lines_are_whole, ..Reader::default() };
    let mut prose = Prose::new(COMMENT_MARK);
    for (number, line) in text::lines(text) {
        reader.line = number;
        let rest = reader.read_line(line)?;
        if !rest.is_empty() {
            prose.read(rest, number, reader.game.as_mut())?;
        }
    }
    reader.close()?;
    prose.check(&reader.records)?;
    Ok(reader.records)
}

#[derive(Default)]
struct Reader {
    /// Whether the lines are as a program wrote them, so that a name runs to the end of its line.
    lines_are_whole: bool,
    records: Vec<Record>,
    line: usize,
    headers: Headers,
    /// Those before the game opens.
    notes: Vec<Note>,
    setup: Option<Setup>,
    turn: Option<Color>,
    /// The side to move in a server's summary of the game, which counts only if nothing else tells.
    summary_turn: Option<Color>,
    /// The players in such a summary, likewise.
    summary_names: [Option<String>; 2],
    game: Option<Builder>,
}

impl Reader {
    /// Gives the part of the line that is prose.
    fn read_line<'a>(&mut self, line: &'a str) -> Result<&'a str, ReadError> {
        if self.read_summary(line) {
            return Ok("");
        }
        let (statements, rest) = statement::split(line, self.lines_are_whole);
        let is_ending = |statement: &Statement| matches!(statement, Statement::Ending(_));
        let is_record = statements.iter().any(|statement| statement.is_play() || is_ending(statement));
        let is_ruler =
            statements.len() > 1 && statements.iter().all(|statement| matches!(statement, Statement::Turn(_)));
        let is_broken = match rest {
            "" => false,
            _ if !is_record => mentions_play(line),
            _ => !rest.starts_with(text::is_blank) || matches!(statements.last(), Some(Statement::Setup(_))),
        };
        // A comment runs to the end of its line, and so has swallowed the moves of a record that is all on one.
        let hides_moves = match &statements[..] {
            [Statement::Version | Statement::Name(..) | Statement::Setup(_), .., Statement::Comment(text)] => {
                !self.lines_are_whole && mentions_play(text)
            }
            _ => false,
        };
        if is_broken || hides_moves {
            return Err(
                Cause::expected("a CSA statement such as +7776FU", if hides_moves { line } else { rest }).at(self.line)
            );
        } else if is_ruler || !is_record && !rest.is_empty() {
            return Ok(line);
        }
        statements.into_iter().try_for_each(|statement| self.statement(statement))?;
        Ok(text::trim(rest))
    }

    /// Takes in a line of a server's `Game_Summary`, if it is one that matters.
    fn read_summary(&mut self, line: &str) -> bool {
        let Some((key, value)) = line.split_once(':') else { return false };
        let side = |text: &str| text.parse().ok().and_then(signed);
        if let Some(color) = key.strip_prefix("Name").and_then(side).filter(|_| self.game.is_none()) {
            self.summary_names[color.index()] = Some(value.to_owned());
        } else if key.eq_ignore_ascii_case("To_Move") {
            self.summary_turn = side(value.trim());
        } else {
            return false;
        }
        true
    }

    fn statement(&mut self, statement: Statement) -> Result<(), ReadError> {
        let line = self.line;
        match statement {
            Statement::Version => self.begin()?,
            Statement::Separator => self.close()?,
            Statement::Name(color, name) => {
                self.begin()?;
                self.headers.push(PLAYERS[color.index()], name);
            }
            Statement::Header(text) => drop(self.header(text)),
            Statement::Comment(text) => self.comment(text),
            Statement::Setup(text) => {
                // Some programs give the hands after the side to move.
                if self.game.is_some() || !text.starts_with(['+', '-']) {
                    self.begin()?;
                }
                self.setup.get_or_insert_default().read(&text).map_err(|cause| cause.at(line))?;
            }
            // Among the moves, a sign alone is a ruler.
            Statement::Turn(_) if self.game.is_some() => {}
            Statement::Turn(turn) => {
                if self.turn.replace(turn) == Some(!turn) {
                    return Err(Cause::Twice("the side to move").at(line));
                }
            }
            Statement::Move(written) => self.game(written.color)?.play(&written, line)?,
            Statement::Time(seconds) => self.game.iter_mut().for_each(|game| game.time(seconds)),
            Statement::Ending(code) => {
                let game = self.game(None)?;
                let unknown = || Cause::expected("an ending such as %TORYO", &format!("%{code}")).at(line);
                game.end(Outcome::from_code(&code, game.turn()).ok_or_else(unknown)?, line)?;
            }
            Statement::Verdict(word) => self.verdict(word.trim_end())?,
        }
        Ok(())
    }

    /// Takes in a server's `#RESIGN` or `#SENTE_WIN`. `#WIN` and `#LOSE` do not say whom they were sent to.
    fn verdict(&mut self, word: &str) -> Result<(), ReadError> {
        let Some(game) = &mut self.game else { return Ok(()) };
        let turn = game.turn();
        let winner = match word {
            "SENTE_WIN" => Color::Black,
            "GOTE_WIN" => Color::White,
            _ => {
                let outcome = match word {
                    "TIMEOUT" => Some(Outcome::implied(Reason::Timeout, turn)),
                    "DISCONNECT" => Some(Outcome::implied(Reason::Disconnection, turn)),
                    "DRAW" => Some(Outcome::implied(Reason::Draw, turn)),
                    _ => Outcome::from_code(word, turn),
                };
                return outcome.map_or(Ok(()), |outcome| game.end(outcome, self.line));
            }
        };
        let reason = match game.outcome() {
            Some(Outcome { reason, winner: Some(_) }) => reason,
            Some(Outcome { reason: Reason::Impasse, .. }) => Reason::Declaration,
            _ => Reason::Resignation,
        };
        let outcome = Outcome { reason, winner: Some(winner) };
        game.end(outcome, self.line)?;
        game.amend(outcome);
        Ok(())
    }

    fn comment(&mut self, text: &str) {
        let declaration = ["CSAencoding=", "encoding="].iter().any(|start| text::tight(text).starts_with(start));
        // floodgate gives the end time as a comment, as we do every header that CSA lacks.
        if !declaration && !text.strip_prefix('$').is_some_and(|header| self.header(header)) {
            let notes = self.game.as_mut().map_or(&mut self.notes, Builder::notes);
            notes.extend(Note::comments(text.strip_prefix('*').unwrap_or(text)));
        }
    }

    fn header(&mut self, text: &str) -> bool {
        let Some((key, value)) = text.split_once([':', '：']) else { return false };
        let known = HEADERS.iter().find(|(known, _)| known.eq_ignore_ascii_case(text::trim(key)));
        self.headers.push(known.map_or(key, |(_, name)| name), value);
        true
    }

    /// Notes a statement that precedes the side to move. After that it starts another game, as in files that were joined.
    fn begin(&mut self) -> Result<(), ReadError> {
        if self.game.is_some() || self.turn.is_some() && self.setup.is_some() {
            self.close()?;
        }
        Ok(())
    }

    fn game(&mut self, mover: Option<Color>) -> Result<&mut Builder, ReadError> {
        match self.game {
            Some(ref mut game) => Ok(game),
            None => {
                let turn = self.turn.take().or(mover).or(self.summary_turn.take());
                let start = self.setup.take().unwrap_or_default().finish(turn).map_err(|cause| cause.at(self.line))?;
                Ok(self.game.insert(Builder::new(start, take(&mut self.notes))))
            }
        }
    }

    fn close(&mut self) -> Result<(), ReadError> {
        if self.game.is_some() || self.setup.is_some() || self.headers.len() > 0 {
            let mut headers = take(&mut self.headers);
            for (side, name) in PLAYERS.into_iter().zip(take(&mut self.summary_names)) {
                if let Some(name) = name.filter(|_| headers.get(side).is_none()) {
                    headers.push(side, &name);
                }
            }
            self.game(None)?.headers().append(headers);
        }
        self.summary_turn = None;
        self.game.take().map_or(Ok(()), |game| game.finish(&mut self.records))
    }
}
