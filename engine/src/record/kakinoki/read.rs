//! Reading KIF, KI2 and BOD. Nothing marks where one game ends, so a new one starts with whatever belongs in a head.
//!
//! Prose that mentions a move may be a title, a commentary or a damaged move. It is held as a doubt, and refuses the
//! file unless something shows that no move is lost: a head below it, or a move number or a count that is right.

use std::mem::take;

use super::head::Head;
use super::line::{self, DESCRIPTIVE_HEADERS, Line, OPENING_HEADERS, Setup, classify};
use super::move_list::{self, Item};
use super::result::{Summary, mentions_result};
use super::{hands, joined, turn};
use crate::record::builder::Builder;
use crate::record::error::Cause;
use crate::record::notation::Written;
use crate::record::tree::Note;
use crate::record::{Outcome, ReadError, Record, csa, prose, text, usi};

const COMMENT_MARK: char = '*';
/// Below the moves, these give the result.
const RESULT_HEADERS: [&str; 4] = ["結果", "勝敗", "Result", "result"];
/// Prose with one of these may be the heading of moves that do not continue the game.
const DIGRESSIONS: [&str; 10] =
    ["変化", "参考", "別解", "別の", "紛れ", "失敗", "局目", "variation", "game", "problem"];

pub fn read(text: &str) -> Result<Vec<Record>, ReadError> {
    let has_signature = text::lines(text).any(|(_, line)| line::is_signature(line));
    let mut reader = Reader { has_signature, ..Reader::default() };
    for (number, line) in text::lines(text) {
        for part in joined::parts(line, has_signature) {
            // What is in doubt is the likelier cause of whatever goes wrong after it.
            reader.line(part, number).map_err(|error| reader.doubt.take().unwrap_or(error))?;
        }
    }
    reader.close()?;
    Ok(reader.records)
}

#[derive(Default)]
struct Reader {
    /// Whether a program wrote the file, so that what looks like a header is one.
    has_signature: bool,
    records: Vec<Record>,
    /// What has been read of the next game, or of a postscript to this one.
    head: Head,
    game: Option<Builder>,
    numbering: Numbering,
    /// The first prose that may hold a move or a result of this game.
    doubt: Option<ReadError>,
    /// A heading since the last move. It is in doubt if moves without numbers follow.
    heading: Option<ReadError>,
}

/// How the current game numbers its moves.
#[derive(Default)]
struct Numbering {
    is_used: bool,
    /// By how much the numbers exceed the plies. After a diagram some programs count on and some from 1.
    offset: usize,
    /// Whether a number may stand for a move and its reply, as in chess.
    is_by_pairs: bool,
}

impl Reader {
    fn line(&mut self, raw: &str, at: usize) -> Result<(), ReadError> {
        let line = classify(raw);
        // Only a frame stands between a board and the numbers of its files.
        if let Some(error) = self.head.reversed_files.take_if(|_| !text::is_punctuation_only(raw))
            && matches!(line, Line::Setup(Setup::Rank(_)))
        {
            return Err(error);
        }
        if self.head.ruled && matches!(line, Line::Header(..) | Line::Setup(_)) && self.head.has_position() {
            self.open(None, None)?;
        }
        match line {
            Line::Skip => {}
            Line::Declaration if self.game.is_some() || self.head.is_game() => self.close()?,
            Line::Declaration => self.enter_head()?,
            Line::Comment(text) => self.notes().extend(Note::comments(text)),
            Line::Bookmark(name) => self.notes().push(Note::bookmark(name)),
            Line::Header(name, value) => self.header(name, value, raw, at)?,
            Line::Setup(part) => self.set_up(part, at)?,
            Line::Ruler => {
                if !(self.head.is_empty() && self.game.as_ref().is_some_and(Builder::is_empty)) {
                    self.enter_head()?;
                    self.head.ruled = true;
                }
                self.doubt_if(prose::mentions_play(raw), raw, at);
            }
            Line::Numbered(number, text) => self.numbered(number, &text, raw, at)?,
            Line::Moves(items) => self.moves(&items, raw, at)?,
            // ShogiHome once wrote this line among the headers.
            Line::Variation(_) if self.game.is_none() || self.head.is_game() => {
                self.refuse_doubt()?;
                self.prose(raw, at)?;
            }
            Line::Variation(number) => {
                let number = number.ok_or_else(|| Cause::expected("the number of a variation's move", raw).at(at))?;
                self.variation(number, at)?;
                self.doubt_if(prose::mentions_play(raw), raw, at);
            }
            Line::Summary(summary) => self.summary(&summary, raw, at)?,
            Line::Broken(expected) => return Err(Cause::expected(expected, raw).at(at)),
            Line::ReversedFiles => {
                self.head.reversed_files = Some(Cause::expected("a diagram with file 9 on the left", raw).at(at));
            }
            Line::Prose => self.prose(raw, at)?,
        }
        Ok(())
    }

    /// The game that has been read last, unless the next one has begun.
    fn current(&self) -> Option<&Builder> {
        self.game.as_ref().filter(|_| !self.head.opens_game())
    }

    /// Whether a move could come next without starting a game.
    fn in_moves(&self) -> bool {
        self.head.ruled || self.current().is_some_and(|game| game.outcome().is_none())
    }

    fn notes(&mut self) -> &mut Vec<Note> {
        match &mut self.game {
            Some(game) if self.head.is_empty() => game.notes(),
            _ => &mut self.head.notes,
        }
    }

    fn doubt_if(&mut self, is_doubtful: bool, raw: &str, at: usize) {
        if is_doubtful {
            self.doubt.get_or_insert_with(|| unclear(raw, at));
        }
    }

    fn refuse_doubt(&mut self) -> Result<(), ReadError> {
        self.doubt.take().map_or(Ok(()), Err)
    }

    /// Notes a line that only a head has. Prose above it is the end of an unfinished game, or else a title.
    fn enter_head(&mut self) -> Result<(), ReadError> {
        if self.in_moves() {
            self.refuse_doubt()?;
        } else if !self.head.has_board() && self.doubt.is_some() {
            self.head.title = self.doubt.take();
        }
        Ok(())
    }

    fn header(&mut self, name: &str, value: &str, raw: &str, at: usize) -> Result<(), ReadError> {
        let tight = text::tight(raw);
        if let Some(summary) = Summary::parse(&text::tight(value)).filter(|_| RESULT_HEADERS.contains(&name))
            && self.in_moves()
        {
            return self.summary(&summary, value, at);
        }
        let is_descriptive = DESCRIPTIVE_HEADERS.contains(&name);
        let mut is_doubtful = false;
        if let Some((owner, pieces)) = hands::in_header(&tight).filter(|_| !self.has_signature) {
            return self.set_up(Setup::Hand(owner, pieces), at);
        }
        if !is_descriptive {
            self.note_strays(&tight, raw, at);
        }
        if !self.has_signature && !is_descriptive {
            if let Some(items) = move_list::parse(&tight) {
                return self.moves(&items, raw, at);
            }
            is_doubtful = prose::japanese_moves(&tight).nth(1).is_some() || usi::mentions_play(raw);
        }
        if OPENING_HEADERS.contains(&name) {
            self.enter_head()?;
        } else if self.current().is_some() {
            // The colon may also be that of a damaged move's time.
            is_doubtful = self.may_hold_play(raw) || self.in_moves() && mentions_result(raw) || tight.contains("変化:");
        }
        self.doubt_if(is_doubtful, raw, at);
        self.head.header(name, value);
        Ok(())
    }

    fn set_up(&mut self, part: Setup, at: usize) -> Result<(), ReadError> {
        if let Some(next) = self.head.split_before(&part) {
            self.open(None, None)?;
            self.head = next;
        }
        if !matches!(part, Setup::Turn(_)) {
            self.enter_head()?;
        }
        self.head.set_up(part, at).map_err(|cause| cause.at(at))
    }

    fn prose(&mut self, raw: &str, at: usize) -> Result<(), ReadError> {
        if csa::is_play(raw) || usi::is_play(raw) {
            return Err(Cause::MixedFormats.at(at));
        }
        let tight = text::tight(raw);
        self.note_strays(&tight, raw, at);
        if self.in_moves() && is_heading(&tight) {
            self.heading = Some(unclear(raw, at));
        }
        self.doubt_if(self.may_hold_play(raw) || self.in_moves() && mentions_result(raw), raw, at);
        Ok(())
    }

    fn may_hold_play(&self, raw: &str) -> bool {
        match self.current() {
            // After the end people discuss the game, and only another game can be lost.
            Some(game) if game.outcome().is_some() => {
                let tight = text::tight(raw);
                let mut moves = prose::japanese_moves(&tight);
                moves.next().is_some_and(|first| game.could_start_with(&first)) && moves.next().is_some()
            }
            _ => prose::mentions_play(raw) || self.in_moves() && looks_damaged(raw),
        }
    }

    /// Remembers prose that seems to be a part of a diagram.
    fn note_strays(&mut self, tight: &str, raw: &str, at: usize) {
        if self.current().is_none() && hands::is_mentioned(tight) {
            self.head.stray_hand.get_or_insert_with(|| Cause::expected("a hand such as 先手の持駒：金", raw).at(at));
        }
        if let Some(side) = turn::mentioned(tight) {
            self.head.stray_turn = Some((side, Cause::expected("先手番 or 後手番 on a line of its own", raw).at(at)));
        }
    }

    fn numbered(&mut self, number: usize, text: &str, raw: &str, at: usize) -> Result<(), ReadError> {
        let items = move_list::items(text).unwrap_or_default();
        let first = first_move(&items);
        if items.is_empty() || first.is_none() && self.game.is_none() && !self.head.is_game() {
            let next = self.current().map_or(1, |game| self.numbering.offset.saturating_add(game.ply() + 1));
            if self.in_moves() && number == next && (self.numbering.is_used || self.head.ruled) {
                self.doubt.get_or_insert_with(|| Cause::expected("a move or an ending", raw).at(at));
            }
            return self.prose(raw, at);
        }
        self.game(first, Some(number), number == 1)?;
        let Reader { game: Some(game), numbering, .. } = self else { return Ok(()) };
        if first.is_none() && game.outcome().is_some() {
            return Ok(());
        }
        if game.is_empty() {
            if number == game.start().move_number() as usize {
                numbering.offset = number.saturating_sub(1);
            }
            numbering.is_by_pairs = items.iter().filter(|item| matches!(item, Item::Move(_))).count() == 2;
        }
        numbering.is_used = true;
        let expected = numbering.offset.saturating_add(game.ply() + 1);
        if number == expected || numbering.is_by_pairs && game.ply().is_multiple_of(2) && number == game.ply() / 2 + 1 {
            self.doubt = None;
        } else if number != expected - 1 || first.is_some() && !game.has_branched() {
            // Some programs give the ending the last move's number, and variations are often typed by hand. A number
            // given twice there loses no move.
            return Err(Cause::Numbering { expected, found: number }.at(at));
        }
        self.heading = None;
        self.play(&items, raw, at)
    }

    fn moves(&mut self, items: &[Item], raw: &str, at: usize) -> Result<(), ReadError> {
        let first = first_move(items);
        let is_over = self.current().is_some_and(|game| game.outcome().is_some());
        // `以下▲５二金…` shows why a player resigned.
        let has_lead_in = || Written::eat(&mut text::tight(raw).as_str()).is_none();
        if first.is_none() && !self.in_moves() || is_over && has_lead_in() {
            return self.prose(raw, at);
        }
        if let Some(heading) = self.heading.take().filter(|_| self.in_moves()) {
            self.doubt.get_or_insert(heading);
        }
        let restarts = self.head.opens_game() || is_over && !self.head.is_empty();
        self.game(first, None, restarts)?;
        self.play(items, raw, at)
    }

    fn play(&mut self, items: &[Item], raw: &str, at: usize) -> Result<(), ReadError> {
        for item in items {
            let game = self.game(None, None, false)?;
            match item {
                Item::Move(written) => game.play(written, at)?,
                Item::Time(seconds) => game.time(*seconds),
                Item::Ending(phrase) => {
                    game.end(Outcome::from_phrase(phrase, game.turn()).ok_or_else(|| unclear(raw, at))?, at)?;
                }
                Item::Summary(text) => match Summary::parse(text) {
                    Some(summary) => self.summary(&summary, text, at)?,
                    None => self.prose(text, at)?,
                },
                Item::Aside => self.doubt_if(true, raw, at),
            }
        }
        Ok(())
    }

    fn variation(&mut self, number: usize, at: usize) -> Result<(), ReadError> {
        self.refuse_doubt()?;
        self.heading = None;
        let mut offset = self.numbering.offset;
        let game = self.game(None, None, false)?;
        // KI2 does not number its moves, but a number past the main line's end must count on from the diagram.
        if number > game.ply() + 1 && !game.has_branched() {
            offset = offset.max((game.start().move_number() as usize).saturating_sub(1));
        }
        game.branch(number.checked_sub(offset).ok_or(Cause::Branch(number).at(at))?, at)?;
        self.numbering.offset = offset;
        Ok(())
    }

    fn summary(&mut self, summary: &Summary, raw: &str, at: usize) -> Result<(), ReadError> {
        // Above the moves, a result is a title.
        let has_moves = self.current().is_some_and(|game| !game.is_empty());
        let is_at_end = text::tight(raw).starts_with("まで") && (self.game.is_some() || !self.head.is_empty());
        if !(has_moves || is_at_end || self.head.ruled) {
            return self.prose(raw, at);
        }
        let game = self.game(None, None, false)?;
        summary.apply(game, at)?;
        let moves = game.moves();
        let before = (game.start().move_number() as usize).saturating_sub(1);
        let counts_on = moves > 0 && summary.count == before.checked_add(moves);
        // The summary, too, shows how KI2 counts.
        if counts_on && !game.has_branched() {
            self.numbering.offset = before;
        }
        if counts_on || moves > 0 && summary.count == Some(moves) {
            self.doubt = None;
        }
        self.doubt_if(self.may_hold_play(raw), raw, at);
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
        if first.is_none() && number.is_none() || self.current().is_some_and(|game| game.outcome().is_none()) {
            self.refuse_doubt()?;
        }
        if let Some(game) = self.game.take() {
            game.finish(&mut self.records)?;
        }
        self.numbering = Numbering::default();
        self.heading = None;
        Ok(self.game.insert(take(&mut self.head).open(first, number)?))
    }

    fn close(&mut self) -> Result<(), ReadError> {
        self.refuse_doubt()?;
        if self.game.is_some() || self.head.is_game() || self.head.names_a_player() {
            self.game(None, None, false)?;
        }
        self.game.take().map_or(Ok(()), |game| game.finish(&mut self.records))
    }
}

fn unclear(raw: &str, at: usize) -> ReadError {
    Cause::unclear(raw, COMMENT_MARK).at(at)
}

fn first_move(items: &[Item]) -> Option<Written> {
    if let Some(&Item::Move(written)) = items.first() { Some(written) } else { None }
}

/// Whether a line has damaged bytes, or is the end of a move that was cut in two: `成`, `(77)`.
fn looks_damaged(raw: &str) -> bool {
    let tight = text::tight(raw);
    let is_end_of_move = |c: char| c.is_ascii_digit() || "成不生打右左直上引寄()".contains(c);
    raw.contains(char::REPLACEMENT_CHARACTER)
        || tight.chars().all(is_end_of_move) && !tight.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether prose may announce a variation or another game, as `参考図` and `第2局` do.
fn is_heading(tight: &str) -> bool {
    let lower = tight.to_ascii_lowercase();
    let counts_games = |after: &str| after.chars().take(4).any(|c| "局問番戦".contains(c));
    DIGRESSIONS.iter().any(|word| lower.contains(word)) || lower.split('第').skip(1).any(counts_games)
}
