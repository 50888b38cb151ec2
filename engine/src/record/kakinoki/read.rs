//! Reading KIF, KI2 and BOD. Nothing marks where one game ends, so a new one starts with whatever belongs in a head.

use std::mem::take;

use super::head::Head;
use super::line::{Line, classify};
use crate::record::builder::Builder;
use crate::record::error::Cause;
use crate::record::notation::{Written, marked, numeral};
use crate::record::text::{self, eat, eat_char};
use crate::record::tree::Note;
use crate::record::{Outcome, ReadError, Reason, Record};

pub fn read(text: &str) -> Result<Vec<Record>, ReadError> {
    let mut reader = Reader::default();
    for (number, line) in text::lines(text) {
        reader.line(line, number)?;
    }
    reader.close()?;
    Ok(reader.records)
}

#[derive(Default)]
struct Reader {
    records: Vec<Record>,
    /// What has been read of the next game, or of a postscript to this one.
    head: Head,
    game: Option<Builder>,
    /// By how much the file's move numbers exceed the plies. After a diagram some programs count on and some from 1.
    offset: usize,
}

impl Reader {
    fn line(&mut self, raw: &str, at: usize) -> Result<(), ReadError> {
        let line = classify(raw);
        if self.head.ruled && matches!(line, Line::Header(..) | Line::Setup(_)) && self.head.has_position() {
            self.open(None, None)?;
        }
        match line {
            Line::Skip => {}
            Line::Declaration if self.game.is_some() || self.head.is_game() => self.close()?,
            Line::Declaration => {}
            Line::Comment(text) => self.notes().extend(Note::comments(text)),
            Line::Bookmark(name) => self.notes().push(Note::bookmark(name)),
            // The colon is that of a damaged move's time.
            Line::Header(name, _) if self.in_moves() && name.matches('(').count() > name.matches(')').count() => {
                return Err(Cause::expected("a move", raw).at(at));
            }
            Line::Header(name, value) => self.head.header(name, value),
            Line::Setup(part) => {
                if let Some(next) = self.head.split_before(&part) {
                    self.open(None, None)?;
                    self.head = next;
                }
                self.head.set_up(part, at).map_err(|cause| cause.at(at))?;
            }
            Line::Ruler if self.head.is_empty() && self.game.as_ref().is_some_and(Builder::is_empty) => {}
            Line::Ruler => self.head.ruled = true,
            Line::Numbered(number, text) if self.in_moves() || number == 1 || is_play(&text) => {
                self.numbered(number, &text, raw, at)?;
            }
            Line::Moves(text) if self.in_moves() || is_play(&text) => self.moves(&text, at)?,
            // ShogiHome once wrote this line among the headers.
            Line::Variation(_) if self.game.is_none() || self.head.is_game() => {}
            Line::Variation(number) => {
                let number = number.ok_or_else(|| Cause::expected("the number of a variation's move", raw).at(at))?;
                self.variation(number, at)?;
            }
            Line::Summary(number, phrase) => self.summary(number, &phrase, at)?,
            Line::Unknown if self.in_moves() => {
                let game = self.game(None, None, false)?;
                let outcome = ending(&text::tight(raw), game).ok_or_else(|| Cause::expected("a move", raw).at(at))?;
                game.end(outcome, at)?;
            }
            // Titles and postscripts are free text.
            Line::Unknown | Line::Numbered(..) | Line::Moves(_) => {}
        }
        Ok(())
    }

    /// Whether a line that makes no sense may be a damaged move.
    fn in_moves(&self) -> bool {
        self.head.ruled || self.head.is_empty() && self.game.as_ref().is_some_and(|game| game.outcome().is_none())
    }

    fn notes(&mut self) -> &mut Vec<Note> {
        match &mut self.game {
            Some(game) if self.head.is_empty() => game.notes(),
            _ => &mut self.head.notes,
        }
    }

    fn numbered(&mut self, number: usize, text: &str, raw: &str, at: usize) -> Result<(), ReadError> {
        let broken = || Cause::expected("a move or an ending", raw).at(at);
        let mut rest = text;
        let written = Written::eat(&mut rest);
        self.game(written, Some(number), number == 1)?;
        let Reader { game: Some(game), offset, .. } = self else { return Ok(()) };
        if game.is_empty() && number == game.start().move_number() as usize {
            *offset = number.saturating_sub(1);
        }
        let expected = offset.saturating_add(game.ply() + 1);
        let misnumbered = (number != expected).then(|| Cause::Numbering { expected, found: number }.at(at));
        if let Some(written) = written {
            let timed = rest.starts_with('(') && rest.split(')').next().is_some_and(|time| time.contains([':', '/']));
            if !(timed || rest.is_empty() || rest.starts_with(['+', '#', '*'])) {
                return Err(broken());
            }
            // Variations are often typed by hand. A number given twice there loses no move.
            misnumbered.filter(|_| !(game.has_branched() && number == expected - 1)).map_or(Ok(()), Err)?;
            game.play(&written, at)?;
        } else {
            let outcome = ending(text, game).ok_or_else(broken)?;
            if game.outcome().is_some() {
                return Ok(());
            }
            // Some programs give the ending the last move's number; a greater one means that moves are lost.
            misnumbered.filter(|_| number != expected - 1).map_or(Ok(()), Err)?;
            game.end(outcome, at)?;
        }
        if let Some(seconds) = seconds(rest) {
            game.time(seconds);
        }
        Ok(())
    }

    fn moves(&mut self, mut text: &str, at: usize) -> Result<(), ReadError> {
        let first = Written::eat(&mut &*text);
        let restarts = !self.head.is_empty();
        let game = self.game(first, None, restarts)?;
        while !text.is_empty() {
            if text.starts_with("まで") {
                let Line::Summary(number, phrase) = classify(text) else { break };
                return self.summary(number, &phrase, at);
            } else if let Some(written) = Written::eat(&mut text) {
                game.play(&written, at)?;
                while eat(&mut text, "、") || eat(&mut text, ",") {}
            } else {
                // Shogi DB2 writes the ending as a move: △投了.
                let outcome = ending(text, game).ok_or_else(|| Cause::expected("a move", text).at(at))?;
                return game.end(outcome, at);
            }
        }
        Ok(())
    }

    fn variation(&mut self, number: usize, at: usize) -> Result<(), ReadError> {
        let mut offset = self.offset;
        let game = self.game(None, None, false)?;
        // KI2 does not number its moves, but a number past the main line's end must count on from the diagram.
        if number > game.ply() + 1 && !game.has_branched() {
            offset = offset.max((game.start().move_number() as usize).saturating_sub(1));
        }
        game.branch(number.checked_sub(offset).ok_or(Cause::Branch(number).at(at))?, at)?;
        self.offset = offset;
        Ok(())
    }

    fn summary(&mut self, number: Option<usize>, phrase: &str, at: usize) -> Result<(), ReadError> {
        if self.game.is_none() && self.head.is_empty() {
            return Ok(());
        }
        let game = self.game(None, None, false)?;
        let plies = game.ply() - usize::from(game.outcome().is_some());
        let before = (game.start().move_number() as usize).saturating_sub(1);
        let turn = game.turn();
        match (Outcome::from_phrase(phrase, turn), game.outcome()) {
            (Some(outcome), None) => game.end(outcome, at)?,
            // The summary may know more than the numbered line: the winner, or a reason that KIF has no word for.
            (Some(outcome), Some(known)) if outcome.word(turn) == known.word(turn) => game.amend(outcome),
            (Some(outcome), Some(known)) if known.reason == Reason::Interruption => game.amend(outcome),
            _ => {}
        }
        // The summary, too, shows how KI2 counts.
        if plies > 0 && number == before.checked_add(plies) && !game.has_branched() {
            self.offset = before;
        }
        Ok(())
    }

    /// The game that a line of play belongs to. `restarts` says that the line could only be the first of a game.
    fn game(
        &mut self,
        first: Option<Written>,
        number: Option<usize>,
        restarts: bool,
    ) -> Result<&mut Builder, ReadError> {
        let over = |game: &Builder| !game.is_empty() && (game.outcome().is_some() || !self.head.is_empty());
        match self.game.take_if(|game| !(self.head.is_game() || restarts && over(game))) {
            Some(game) if self.head.is_empty() => Ok(self.game.insert(game)),
            Some(mut game) => {
                let postscript = take(&mut self.head);
                game.headers().append(postscript.headers);
                game.notes().extend(postscript.notes);
                Ok(self.game.insert(game))
            }
            None => self.open(first, number),
        }
    }

    /// Puts the current game away and starts the one that the head describes.
    fn open(&mut self, first: Option<Written>, number: Option<usize>) -> Result<&mut Builder, ReadError> {
        if let Some(game) = self.game.take() {
            game.finish(&mut self.records)?;
        }
        self.offset = 0;
        Ok(self.game.insert(take(&mut self.head).open(first, number)?))
    }

    fn close(&mut self) -> Result<(), ReadError> {
        if self.game.is_some() || self.head.is_game() || self.head.names_a_player() {
            self.game(None, None, false)?;
        }
        self.game.take().map_or(Ok(()), |game| game.finish(&mut self.records))
    }
}

/// Whether a text starts as a move does, though it may be damaged further on.
fn is_play(mut text: &str) -> bool {
    if Written::eat(&mut &*text).is_some() {
        return true;
    }
    eat_char(&mut text, marked).is_some() && text.starts_with(|c| c == '同' || c == '0' || numeral(c).is_some())
}

/// Reads an ending that stands where a move could.
fn ending(mut text: &str, game: &Builder) -> Option<Outcome> {
    eat_char(&mut text, marked);
    let phrase = text.split('(').next().unwrap_or(text);
    let moves_on = phrase.contains(|c: char| marked(c).is_some() || c.is_ascii_digit());
    Outcome::from_phrase(phrase, game.turn()).filter(|_| !moves_on)
}

/// The time of the move in `(m:ss/h:mm:ss)`.
fn seconds(text: &str) -> Option<f64> {
    let spent = text.rsplit_once('(')?.1.split(['/', ')']).next().filter(|spent| spent.contains(':'))?;
    spent.split(':').try_fold(0.0, |total, part| Some(total * 60.0 + part.parse::<f64>().ok()?))
}
