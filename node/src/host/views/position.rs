//! Any position that a spectator has put on the board.

use anyhow::{Result, ensure};
use serde::Serialize;
use yomiai_core::jobs::live_game::{HostedGame, first_moves};
use yomiai_engine::shogi::Move;

use super::{Line, japanese, usi};

#[derive(Clone, Serialize)]
pub struct PositionView {
    sfen: String,
    legal: Vec<String>,
    /// The names of the moves that lead to it from the line that is shown.
    japanese: Vec<String>,
    /// The candidates that have been saved for it, if it is a position of the game.
    lines: Vec<Line>,
}

impl PositionView {
    /// After `ply` moves of the line that is shown, or all of them, and then these.
    pub fn new(game: &HostedGame, ply: Option<usize>, moves: &[Move]) -> Result<PositionView> {
        let plies = game.shown().moves().len();
        ensure!(ply.is_none_or(|ply| ply <= plies), "the line ends at ply {plies}");
        let fork = first_moves(game.shown(), ply.unwrap_or(plies));
        let line = game.line(&[fork.moves(), moves].concat())?;
        let note = game.note_at(line.moves().len()).filter(|_| game.main.moves().starts_with(line.moves()));
        Ok(PositionView {
            sfen: line.position().to_string(),
            legal: usi(&line.position().legal_moves()),
            japanese: japanese(&fork, moves),
            lines: note.into_iter().flat_map(|note| note.rated()).map(|rated| Line::new(&line, rated)).collect(),
        })
    }

    pub fn legal(&self) -> &[String] {
        &self.legal
    }
}
