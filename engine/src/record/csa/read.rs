//! Reading CSA.

use std::mem::take;

use super::setup::Setup;
use super::{HEADERS, eat_kind, eat_place, signed};
use crate::record::builder::Builder;
use crate::record::error::Cause;
use crate::record::headers::{Headers, PLAYERS};
use crate::record::notation::Written;
use crate::record::text::{self, eat, eat_char};
use crate::record::tree::Note;
use crate::record::{Outcome, ReadError, Record};
use crate::shogi::Color;

/// Whether no other format has such a line.
pub fn recognises(line: &str) -> bool {
    let line = text::tight(line);
    let first = line.split(',').next().unwrap_or_default();
    let header = line.starts_with('$') && line.contains(':');
    let board =
        first == "PI" || ["PI1", "PI2", "PI8", "PI9", "P1", "P+", "P-"].iter().any(|start| first.starts_with(start));
    header
        || board
        || is_version(first)
        || line.starts_with("N+")
        || line.starts_with("N-")
        || read_move(first).is_some()
}

fn is_version(statement: &str) -> bool {
    statement.strip_prefix('V').is_some_and(|number| number.parse::<f32>().is_ok())
}

pub fn read(text: &str) -> Result<Vec<Record>, ReadError> {
    let mut reader = Reader::default();
    for (number, line) in text::lines(text) {
        reader.line = number;
        reader.read_line(line)?;
    }
    reader.close()?;
    Ok(reader.records)
}

#[derive(Default)]
struct Reader {
    records: Vec<Record>,
    line: usize,
    /// Whether anything but comments has been read of the current game.
    begun: bool,
    headers: Headers,
    /// Those before the game opens.
    notes: Vec<Note>,
    setup: Setup,
    game: Option<Builder>,
}

impl Reader {
    /// Commas part statements, but a name, header or comment runs to the end of its line.
    fn read_line(&mut self, mut line: &str) -> Result<(), ReadError> {
        loop {
            line = line.trim_start_matches(text::is_blank);
            let mut rest = line;
            match eat_char(&mut rest, |c| Some(text::narrow(c))) {
                None | Some('#') => return Ok(()),
                Some('\'') => self.comment(rest),
                Some('$') => self.begun |= self.header(rest),
                Some('N') if let Some(color) = eat_char(&mut rest, |c| signed(text::narrow(c))) => {
                    self.begin()?;
                    self.headers.push(PLAYERS[color.index()], rest);
                }
                _ => {
                    let (statement, rest) = line.split_at(line.find([',', '，', '\'']).unwrap_or(line.len()));
                    self.statement(&text::tight(statement))?;
                    line = rest.strip_prefix([',', '，']).unwrap_or(rest);
                    continue;
                }
            }
            return Ok(());
        }
    }

    fn statement(&mut self, statement: &str) -> Result<(), ReadError> {
        let (line, mut rest) = (self.line, statement);
        let broken = |what| Cause::expected(what, statement).at(line);
        let outside = !self.begun || self.game.as_ref().is_some_and(|game| game.outcome().is_some());
        let like_a_move = matches!(statement.as_bytes(), [b'+' | b'-', b'0'..=b'9', ..]);
        let free_text = outside && !like_a_move;
        if statement == "/" {
            self.close()?;
        } else if is_version(statement) {
            self.begin()?;
        } else if statement.is_empty() || free_text && !recognises(statement) && !statement.starts_with(['T', '+', '-'])
        {
            // Titles and postscripts are free text.
        } else if eat(&mut rest, "P") {
            self.begin()?;
            self.setup.read(rest).map_err(|cause| cause.at(line))?;
        } else if let Some(written) = read_move(statement) {
            self.game(written.color)?.play(&written, line)?;
        } else if let Some(turn) = eat_char(&mut rest, signed).filter(|_| rest.is_empty() && self.game.is_none()) {
            self.game(Some(turn))?;
        } else if let Some(code) = statement.strip_prefix('%') {
            let game = self.game(None)?;
            game.end(Outcome::from_code(code, game.turn()).ok_or_else(|| broken("an ending such as %TORYO"))?, line)?;
        } else if let Some(Ok(seconds)) = statement.strip_prefix('T').map(str::parse) {
            self.game(None)?.time(seconds);
        } else if !free_text {
            return Err(broken("a CSA statement such as +7776FU"));
        }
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
        let known = HEADERS.iter().find(|(known, _)| *known == text::trim(key));
        self.headers.push(known.map_or(key, |(_, name)| name), value);
        true
    }

    /// Notes a statement that precedes the moves. After moves it starts another game, as in files that were joined.
    fn begin(&mut self) -> Result<(), ReadError> {
        if self.game.is_some() {
            self.close()?;
        }
        self.begun = true;
        Ok(())
    }

    fn game(&mut self, turn: Option<Color>) -> Result<&mut Builder, ReadError> {
        self.begun = true;
        match self.game {
            Some(ref mut game) => Ok(game),
            None => {
                let start = take(&mut self.setup).finish(turn).map_err(|cause| cause.at(self.line))?;
                Ok(self.game.insert(Builder::new(start, take(&mut self.notes))))
            }
        }
    }

    fn close(&mut self) -> Result<(), ReadError> {
        if self.begun {
            let headers = take(&mut self.headers);
            self.game(None)?.headers().append(headers);
        }
        self.begun = false;
        self.game.take().map_or(Ok(()), |game| game.finish(&mut self.records))
    }
}

fn read_move(mut text: &str) -> Option<Written> {
    let text = &mut text;
    let color = eat_char(text, signed)?;
    let (from, to, kind) = (eat_place(text)?, eat_place(text)??, eat_kind(text)?);
    text.is_empty().then(|| Written { color: Some(color), ..Written::exact(kind, from, to) })
}
