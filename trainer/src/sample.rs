//! Training data. A line is a [game of self-play](ScoredGame), or `SFEN <tab> centipawns` for the side to move.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter};
use std::path::Path;

use anyhow::{Context, Result};
use yomiai_engine::search::Score;
use yomiai_engine::search::selfplay::{self, ScoredGame};
use yomiai_engine::shogi::{Move, Position};

use crate::learning::chance;
use crate::player::points;

pub struct Sample {
    pub position: Position,
    /// The side to move's chance of winning.
    pub target: f32,
}

/// The searched moves of a game, each with its position and score.
pub fn plies(scored: &ScoredGame) -> Result<impl DoubleEndedIterator<Item = (Position, Move, Score)>> {
    let mut position = *scored.game().start();
    let mut plies = Vec::new();
    for &m in scored.game().moves() {
        plies.push((position, m));
        position = position.play(m)?;
    }
    let opening = plies.len() - scored.scores().len();
    Ok(plies.into_iter().skip(opening).zip(scored.scores()).map(|((position, m), &score)| (position, m, score)))
}

/// The calm positions of a game. `hindsight` of each target is the next move's target and the rest its own score: TD(λ).
fn of_game(scored: &ScoredGame, hindsight: f32) -> Result<Vec<Sample>> {
    let mut target = points(scored.winner(), scored.game().position().turn());
    let mut samples = Vec::new();
    for (position, m, score) in plies(scored)?.rev() {
        target = hindsight * (1.0 - target) + (1.0 - hindsight) * chance(score.code().into());
        // Exchanges and mates are the search's business.
        if !position.in_check() && position.piece_at(m.to()).is_none() && score.mate().is_none() {
            samples.push(Sample { position, target });
        }
    }
    Ok(samples)
}

fn of_line(line: &str, hindsight: f32) -> Result<Vec<Sample>> {
    match line.split_once('\t') {
        Some((sfen, score)) => {
            Ok(vec![Sample { position: sfen.parse()?, target: chance(score.trim().parse::<i32>()? as f32) }])
        }
        None => of_game(&line.parse()?, hindsight),
    }
}

/// What `parse` makes of each line of a file. A line that it refuses is passed over, with a warning.
pub fn lines<T, F: Fn(&str) -> Result<T>>(path: &Path, parse: F) -> Result<impl Iterator<Item = T> + use<T, F>> {
    let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
    let name = path.display().to_string();
    Ok(BufReader::new(file).split(b'\n').map_while(Result::ok).zip(1..).filter_map(move |(line, number)| {
        let line = String::from_utf8_lossy(&line);
        let line = Some(line.trim_start_matches('\u{feff}').trim())
            .filter(|line| !line.is_empty() && *line != selfplay::HEADER)?;
        parse(line).inspect_err(|why| eprintln!("{name}:{number}: skipped: {why}")).ok()
    }))
}

pub fn read(path: &Path, hindsight: f32) -> Result<impl Iterator<Item = Sample> + use<>> {
    Ok(lines(path, move |line| of_line(line, hindsight))?.flatten())
}

/// Opens a file to add lines to, and counts those that it has.
pub fn append_to(path: &Path) -> Result<(BufWriter<File>, u64)> {
    let (file, count) = selfplay::append_to(path).with_context(|| format!("cannot write {}", path.display()))?;
    Ok((BufWriter::new(file), count))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hindsight_passes_a_loss_back_along_the_game_and_captures_are_left_out() {
        let targets = |hindsight| {
            let samples = of_line("7g7f:0 3c3d:0 8h2b+:-32000", hindsight).unwrap();
            samples.iter().rev().map(|sample| sample.target).collect::<Vec<_>>()
        };
        assert_eq!([targets(0.0), targets(0.5)], [[0.5, 0.5], [0.375, 0.75]]);
    }
}
