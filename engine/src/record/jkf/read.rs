//! Reading JKF: one game, an array of games, or games one after another.

use std::ops::Range;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::schema::{Entry, Game, Initial, Play};
use crate::record::builder::Builder;
use crate::record::diagram::{self, Diagram};
use crate::record::error::{Cause, excerpt};
use crate::record::notation::{Relative, Source, Written};
use crate::record::prose::{Prose, mentions_play};
use crate::record::tree::Note;
use crate::record::{MAX_NESTING, Outcome, ReadError, Record, csa, kakinoki, text};
use crate::shogi::{Color, Piece, Position, Square};

/// A variation takes three levels of JSON, and what surrounds the variations fewer than eight.
const MAX_BRACKETS: usize = 3 * MAX_NESTING + 8;
/// Outside the JSON.
const COMMENT_MARK: char = '#';

pub fn recognises(text: &str) -> bool {
    json_in(text).is_some()
}

/// From the first line that opens JSON to the last that closes it. A title or footer may stand around that.
fn json_in(text: &str) -> Option<Range<usize>> {
    let offset = |line: &str| line.as_ptr().addr() - text.as_ptr().addr();
    let opens = |line: &&str| {
        let marks: String = text[offset(line)..].chars().filter(|&c| !text::is_blank(c)).take(3).collect();
        marks.starts_with("{\"") || marks == "[{\""
    };
    let start = offset(text::lines(text).map(|(_, line)| line).find(opens)?);
    if !text::trim(&text[..start]).is_empty() && !text[start..].contains("\"moves\"") {
        return None;
    }
    // A file that is cut short is left to the parser, which says so.
    let is_json =
        |line: &&str| line.starts_with(['{', '}', ']', '"']) || line.starts_with("[{") || line.contains("\":");
    let last = text::lines(&text[start..]).map(|(_, line)| line).filter(is_json).last()?;
    Some(start..offset(last) + last.len())
}

pub fn read(text: &str) -> Result<Vec<Record>, ReadError> {
    let place = json_in(text).unwrap_or(0..text.len());
    let lines_above = text[..place.start].matches('\n').count();
    let lines_to_end = text[..place.end].matches('\n').count();
    let records = read_json(&("\n".repeat(lines_above) + &text[place.clone()]))?;
    let mut prose = Prose::new(COMMENT_MARK);
    let footer = text::lines(&text[place.end..]).map(|(number, line)| (lines_to_end + number, line));
    for (number, line) in text::lines(&text[..place.start]).chain(footer) {
        let is_unfinished = number > lines_to_end && records.last().is_some_and(|last| last.outcome().is_none());
        if line.starts_with(COMMENT_MARK) {
            continue;
        } else if is_unfinished && (mentions_play(line) || kakinoki::mentions_result(line)) {
            return Err(Cause::unclear(line, COMMENT_MARK).at(number));
        }
        prose.read(line, number, None)?;
    }
    prose.check(&records)?;
    Ok(records)
}

fn read_json(text: &str) -> Result<Vec<Record>, ReadError> {
    let json = tidy(text)?;
    let mut parser = serde_json::Deserializer::from_str(&json);
    // `tidy` has applied ours.
    parser.disable_recursion_limit();
    let games: serde_json::Result<Vec<Game>> = if json.trim_start().starts_with('[') {
        Deserialize::deserialize(&mut parser).and_then(|games| parser.end().map(|()| games))
    } else {
        parser.into_iter().collect()
    };
    let reader = Reader { json: &json, has_origins: json.contains("\"from\"") };
    let mut records = Vec::new();
    for game in games.map_err(|error| json_cause(&error).at(error.line()))? {
        reader.game(&game).and_then(|game| game.finish(&mut records)).map_err(|error| reader.locate(error))?;
    }
    Ok(records)
}

/// Makes all outside the strings half-width, and refuses deep nesting before anything recurses on it.
fn tidy(text: &str) -> Result<String, ReadError> {
    let mut json = String::with_capacity(text.len());
    let mut line = 1;
    let mut depth = 0_usize;
    let mut quoted = false;
    let mut escaped = false;
    for c in text.chars() {
        let c = if quoted || c == '\n' { c } else { text::narrow(c) };
        match c {
            '\n' => line += 1,
            '"' if !escaped => quoted = !quoted,
            '[' | '{' if !quoted => depth += 1,
            ']' | '}' if !quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_BRACKETS {
            return Err(Cause::TooDeep.at(line));
        }
        escaped = quoted && c == '\\' && !escaped;
        // JSON forbids a bare tab in a string, but editors put them there.
        if c == '\t' { json.push_str("\\t") } else { json.push(c) }
    }
    Ok(json)
}

fn json_cause(error: &serde_json::Error) -> Cause {
    let message = error.to_string();
    Cause::Json(message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause).chars().take(120).collect())
}

fn parse<'a, T: Deserialize<'a>>(raw: &'a RawValue) -> Result<T, Cause> {
    serde_json::from_str(raw.get()).map_err(|error| json_cause(&error))
}

/// Its errors carry a byte offset in place of the line, because counting lines for every move would be quadratic.
struct Reader<'a> {
    json: &'a str,
    /// If any move says where it comes from, one that does not is a drop. A file made from KI2 has no origins.
    has_origins: bool,
}

impl Reader<'_> {
    fn offset(&self, raw: &RawValue) -> usize {
        raw.get().as_ptr().addr().saturating_sub(self.json.as_ptr().addr())
    }

    fn locate(&self, error: ReadError) -> ReadError {
        let line = |offset| 1 + self.json.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        ReadError { line: error.line.map(line), ..error }
    }

    fn game(&self, game: &Game) -> Result<Builder, ReadError> {
        let headers = game.header.iter().flat_map(|pairs| &pairs.0);
        let text = |raw: &RawValue| parse::<Option<String>>(raw).unwrap_or(Some(raw.get().into())).unwrap_or_default();
        let handicap = headers.clone().find(|(name, _)| name == "手合割");
        let start = match (game.initial, handicap) {
            (Some(raw), _) => parse(raw).and_then(position).map_err(|cause| cause.at(self.offset(raw)))?,
            (None, Some((_, raw))) => named(&text(raw)).map_err(|cause| cause.at(self.offset(raw)))?,
            (None, None) => diagram::even(),
        };
        let mut builder = Builder::new(start, Vec::new());
        headers.filter(|(name, _)| name != "手合割").for_each(|(name, raw)| builder.headers().push(name, &text(raw)));

        // The latest fork comes first, so that each one branches off the line read before it.
        let mut forks = Vec::new();
        self.line(&mut builder, &game.moves, &mut forks)?;
        while let Some((ply, offset, entries)) = forks.pop() {
            builder.branch(ply, offset)?;
            self.line(&mut builder, entries, &mut forks)?;
        }
        Ok(builder)
    }

    fn line<'a>(
        &self,
        builder: &mut Builder,
        entries: &'a [Entry<'a>],
        forks: &mut Vec<(usize, usize, &'a [Entry<'a>])>,
    ) -> Result<(), ReadError> {
        for entry in entries {
            let ply = builder.ply() + 1;
            let raw = entry.play.or(entry.special);
            let at = raw.map_or(0, |raw| self.offset(raw));
            if let Some(raw) = entry.play {
                let written = self.written(&parse(raw).map_err(|cause| cause.at(at))?);
                builder.play(&written.ok_or_else(|| Cause::expected("a move", &text::tight(raw.get())).at(at))?, at)?;
            }
            if let Some(raw) = entry.special {
                let (name, turn): (String, _) = (parse(raw).map_err(|cause| cause.at(at))?, builder.turn());
                let outcome = Outcome::from_code(&name, turn).or_else(|| Outcome::from_phrase(&name, turn));
                builder.end(outcome.ok_or_else(|| Cause::expected("an ending such as TORYO", &name).at(at))?, at)?;
            }
            if let Some(time) = entry.time.as_ref().and_then(|times| times.now.as_ref()).filter(|_| raw.is_some()) {
                let parts = [time.h, time.m, time.s].map(|part| f64::from(part.unwrap_or(0.0)));
                builder.time(parts.iter().fold(0.0, |total, part| total * 60.0 + part));
            }
            for comment in entry.comments.iter().flatten() {
                match comment.strip_prefix('&') {
                    Some(name) => builder.notes().push(Note::bookmark(name)),
                    None => builder.notes().extend(Note::comments(comment)),
                }
            }
            forks.extend(entry.forks.iter().flatten().rev().map(|fork| (ply, at, &fork[..])));
        }
        Ok(())
    }

    fn written(&self, play: &Play) -> Option<Written> {
        let to = match play.to {
            Some(place) => Some(place.square()?),
            None => play.same.filter(|&same| same).map(|_| None)?,
        };
        let promotes = play.promote == Some(true);
        let source = match (play.from.filter(|from| (from.x, from.y) != (0, 0)), play.relative.as_deref()) {
            (Some(from), _) => Source::Square(from.square()?),
            (None, Some("H")) => Source::Hand,
            (None, Some(letters)) if !letters.is_empty() => {
                Source::Board(letters.chars().try_fold(Relative::default(), Relative::and)?)
            }
            _ if promotes => Source::Board(Relative::default()),
            _ if self.has_origins => Source::Hand,
            _ => Source::Unsaid,
        };
        Some(Written { color: play.color.map(|side| side.0), to, kind: csa::kind(&play.piece)?, source, promotes })
    }
}

fn named(name: &str) -> Result<Position, Cause> {
    diagram::named(name).ok_or_else(|| Cause::Handicap(excerpt(name)))
}

fn position(initial: Initial) -> Result<Position, Cause> {
    let Some(data) = initial.data else { return named(&initial.preset.unwrap_or_default()) };
    let kind = |name: &str| csa::kind(name).ok_or_else(|| Cause::expected("a piece such as FU", name));
    let mut diagram = Diagram::default();
    for (square, cell) in Square::all().zip(data.board.iter().flatten()) {
        if let Some((name, side)) = cell.as_ref().and_then(|cell| Some((cell.kind.as_ref()?, cell.color))) {
            let side = side.ok_or_else(|| Cause::expected("a piece with a color", name))?;
            *diagram.square(square) = Some(Piece { color: side.0, kind: kind(name)? });
        }
    }
    for (color, hand) in Color::ALL.into_iter().zip(data.hands) {
        for (name, raw) in hand.0 {
            if let Some(count @ 1..) = parse::<Option<u32>>(raw)? {
                diagram.give(color, kind(&name)?, count)?;
            }
        }
    }
    diagram.finish(data.color.0, 1)
}
