//! SFEN and USI's `position` command, one game a line.

use super::builder::Builder;
use super::error::{Cause, excerpt};
use super::notation::Written;
use super::{Outcome, ReadError, Reason, Record, diagram, text};
use crate::shogi::{Handicap, Move, Origin, Position};

pub(super) fn recognises(line: &str) -> bool {
    let line = text::narrowed(line);
    let word = line.split(' ').next().unwrap_or_default();
    let board = word.matches('/').count() > 3 && word.chars().all(|c| c.is_ascii_alphanumeric() || "+/".contains(c));
    board || ["position", "startpos", "sfen", "handicap", "moves"].contains(&word) || word.parse::<Move>().is_ok()
}

pub(super) fn read(text: &str) -> Result<Vec<Record>, ReadError> {
    let mut records = Vec::new();
    for (number, line) in text::lines(text) {
        let line = text::narrowed(line);
        let words: Vec<&str> = line.split_whitespace().take_while(|word| !word.starts_with('#')).collect();
        if !words.is_empty() {
            read_game(words.strip_prefix(&["position"]).unwrap_or(&words), number)?.finish(&mut records)?;
        }
    }
    Ok(records)
}

fn read_game(words: &[&str], line: usize) -> Result<Builder, ReadError> {
    let first_move = words.iter().position(|&word| word == "moves" || word.parse::<Move>().is_ok());
    let (head, moves) = words.split_at(first_move.unwrap_or(words.len()));
    let start = if first_move == Some(0) { diagram::even() } else { start(head).map_err(|cause| cause.at(line))? };
    let (mut builder, mut position) = (Builder::new(start, Vec::new()), start);
    for &word in moves.strip_prefix(&["moves"]).unwrap_or(moves) {
        let endings = [("resign", Reason::Resignation), ("win", Reason::Declaration), ("rep_draw", Reason::Repetition)];
        if let Some(&(_, reason)) = endings.iter().find(|(name, _)| *name == word) {
            builder.end(Outcome::implied(reason, builder.turn()), line)?;
            continue;
        }
        let m: Move = word.parse().map_err(|_| Cause::expected("a USI move such as 7g7f", word).at(line))?;
        let from = if let Origin::Board(from) = m.origin() { Some(from) } else { None };
        builder.play(&Written { promotes: m.promotes(), ..Written::exact(position.mover(m), from, m.to()) }, line)?;
        // USI describes positions to play from and has no way to record a foul.
        position = position.play(m).map_err(|why| Cause::Illegal(builder.ply(), m, why).at(line))?;
    }
    Ok(builder)
}

fn start(words: &[&str]) -> Result<Position, Cause> {
    match words {
        ["startpos"] => Ok(diagram::even()),
        ["handicap", name] => {
            let handicap = Handicap::ALL.iter().find(|handicap| handicap.name() == *name);
            handicap.map(|handicap| handicap.position()).ok_or_else(|| Cause::Handicap(excerpt(name)))
        }
        ["sfen", fields @ ..] => Ok(Position::read_sfen(&fields.join(" "), false)?),
        [board, ..] if board.contains('/') => Ok(Position::read_sfen(&words.join(" "), false)?),
        _ => Err(Cause::expected("an SFEN or 'startpos', perhaps followed by 'moves …'", &words.join(" "))),
    }
}

pub(super) fn write(record: &Record) -> String {
    let moves: String = record.legal_moves().map(|m| format!(" {m}")).collect();
    format!("position sfen {}{}{moves}\n", record.start, if moves.is_empty() { "" } else { " moves" })
}
