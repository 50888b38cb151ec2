//! A file of positions to start games from.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use yomiai_engine::shogi::Game;

/// One game for each line, as an SFEN or with moves. There is at least one.
pub fn read(path: &Path) -> Result<Vec<Game>> {
    let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    let lines = text.trim_start_matches('\u{feff}').lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
    let parse =
        |(line, number): (&str, usize)| line.parse().with_context(|| format!("{}, line {number}", path.display()));
    let games = lines.map(parse).collect::<Result<Vec<Game>>>()?;
    ensure!(!games.is_empty(), "{} has no positions", path.display());
    Ok(games)
}
