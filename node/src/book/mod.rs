//! Playing from an opening book.

mod lookup;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use tr::tr;
use tracing::warn;
use yomiai_core::jobs::analysis::{Answer, Rated, Request};
use yomiai_core::jobs::book::{BookMove, Choice, flipped, flipped_move};
use yomiai_engine::search::Line;
use yomiai_engine::shogi::{Game, Position};

use crate::platform;
use crate::settings::{BadInput, Settings, causes};
use lookup::Lookup;
pub use lookup::lines_of;

/// How far a line is followed through the book.
const LINE_MOVES: usize = 16;

#[derive(Clone)]
pub struct OpeningBook(Arc<Lookup>);

impl OpeningBook {
    pub fn open(path: &Path) -> Result<OpeningBook> {
        let lookup = Lookup::open(path).with_context(|| tr!("cannot read the book {}", path.display()));
        Ok(OpeningBook(Arc::new(lookup.context(BadInput)?)))
    }

    /// The one that `--book` names.
    pub fn of(settings: &Settings) -> Result<Option<OpeningBook>> {
        settings.flags.book_path().map(OpeningBook::open).transpose()
    }

    /// How many positions it has.
    pub fn positions(&self) -> usize {
        self.0.positions
    }

    /// The best first. They are those of the flipped position if the book has only that.
    pub fn moves(&self, position: &Position) -> Result<Vec<BookMove>> {
        let mut moves = self.0.moves(position)?;
        if let Some(flipped) = flipped(position).filter(|_| moves.is_empty()) {
            let flip =
                |m: BookMove| Some(BookMove { m: flipped_move(m.m)?, reply: m.reply.and_then(flipped_move), ..m });
            moves = self.0.moves(&flipped)?.into_iter().filter_map(flip).collect();
        }
        moves.sort_by_key(|m| std::cmp::Reverse((m.value(), m.count)));
        let mut seen = Vec::new();
        moves.retain(|m| (!seen.contains(&m.m)).then(|| seen.push(m.m)).is_some());
        Ok(moves)
    }

    /// A move, and the best after it for as long as the book goes on and does not come round again.
    pub fn line(&self, position: &Position, first: BookMove) -> Result<Rated> {
        let mut game = Game::new(*position);
        let mut last = first;
        game.play(first.m)?;
        while game.moves().len() < LINE_MOVES && !has_come_round(&game) {
            let Some(&best) = self.moves(game.position())?.first() else {
                last.reply.map(|reply| game.play(reply)).transpose()?;
                break;
            };
            last = best;
            game.play(best.m)?;
        }
        let depth = first.depth.map_or(0, |depth| depth.try_into().unwrap_or(u8::MAX));
        Ok(Rated::at(depth, Line { score: first.value(), moves: game.moves().to_vec() }))
    }

    /// What to play, if the book says. A position that has occurred before is left to the search, which knows of repetition.
    pub fn answer(&self, request: &Request, choice: Choice) -> Result<Option<Answer>> {
        let position = request.game().position();
        if position.move_number() > choice.last_move_number || !request.needs_search() || has_come_round(request.game())
        {
            return Ok(None);
        }
        let mut moves = self.moves(position)?;
        moves.retain(|m| request.moves().contains(&m.m));
        let chosen = choice.pick(&moves, &mut fastrand::Rng::with_seed(platform::random_number()?));
        chosen.map(|m| self.line(position, m).map(Answer::known)).transpose()
    }

    /// The same with the usual choice, for a game that must go on whatever becomes of the book.
    pub fn answer_or_warn(&self, request: &Request) -> Option<Answer> {
        self.answer(request, Choice::default()).inspect_err(|why| warn!("{}", causes(why))).ok()?
    }

    /// The plies, from 1, of those of a game's moves after the first `skipped` that are in the book.
    pub fn plies_of(&self, game: &Game, skipped: usize) -> Vec<usize> {
        let moves = (1..).zip(positions_of(game).zip(game.moves())).skip(skipped);
        let is_in_book = |position, m| self.moves(position).is_ok_and(|moves| moves.iter().any(|known| known.m == m));
        Vec::from_iter(moves)
            .iter()
            .filter(|(_, (position, m))| is_in_book(position, **m))
            .map(|&(ply, _)| ply)
            .collect()
    }
}

/// From the first to the last.
pub fn positions_of(game: &Game) -> impl Iterator<Item = Position> {
    let mut moves = game.moves().iter();
    std::iter::successors(Some(*game.start()), move |position| position.play(*moves.next()?).ok())
}

fn has_come_round(game: &Game) -> bool {
    let without_number = |position: &Position| position.to_string().rsplit_once(' ').map(|(text, _)| text.to_owned());
    let last = without_number(game.position());
    positions_of(game).filter(|position| without_number(position) == last).count() > 1
}
