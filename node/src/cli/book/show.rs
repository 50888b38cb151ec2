//! `book --show`: a position's moves and lines.

use anyhow::{Context, Result};
use serde::Serialize;
use tr::tr;
use yomiai_core::jobs::analysis::{Rated, ScoreJson};
use yomiai_core::jobs::book::BookMove;

use super::Args;
use crate::book::OpeningBook;
use crate::render::print::{Notation, names, score_text};
use crate::render::words::{Noun, columns, counted};
use crate::render::{json, terminal};
use crate::settings::{BadInput, Settings};

#[derive(Serialize)]
struct ShownJson {
    positions: usize,
    sfen: String,
    moves: Vec<MoveJson>,
}

/// What the book does not say is null.
#[derive(Serialize)]
struct MoveJson {
    r#move: String,
    score: Option<ScoreJson>,
    depth: Option<u32>,
    count: Option<u64>,
    pv: Vec<String>,
}

pub fn run(args: &Args, settings: &Settings, json: bool) -> Result<()> {
    let game = args.input.cut(&args.input.records()?[0])?;
    let position = game.position();
    let book = OpeningBook::open(&args.file)?;
    let with_line = |m| Ok((m, book.line(position, m)?));
    let read = || book.moves(position)?.into_iter().map(with_line).collect::<Result<Vec<_>>>();
    let moves = read().context(BadInput)?;
    if !json {
        return Ok(terminal::say(text(&moves, book.positions(), settings.notation(&game)))?);
    }
    let entry = |(m, Rated { line, .. }): &(BookMove, Rated)| MoveJson {
        r#move: m.m.to_string(),
        score: m.score.map(|_| line.score.into()),
        depth: m.depth,
        count: m.count,
        pv: names(&line.moves),
    };
    let moves = moves.iter().map(entry).collect();
    Ok(terminal::say(json::line(&ShownJson { positions: book.positions(), sfen: position.to_string(), moves }))?)
}

fn text(moves: &[(BookMove, Rated)], positions: usize, notation: Notation) -> String {
    let size = counted(positions, Noun::Position);
    if moves.is_empty() {
        return tr!("The book has {size}, but no move for this one.", size);
    }
    let mut rows = vec![vec![tr!("Score"), tr!("Depth"), tr!("Line")]];
    for (m, Rated { line, .. }) in moves {
        let score = m.score.map_or("-".into(), |_| score_text(line.score));
        rows.push(vec![score, m.depth.map_or("-".into(), |depth| depth.to_string()), notation.line(&line.moves)]);
    }
    let turn = notation.game.position().turn();
    format!("{}\n\n{}", tr!("The book has {size}. The scores are {turn}'s.", size, turn), columns(&rows))
}
