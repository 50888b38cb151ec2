//! What a host can do to the game.

use anyhow::{Result, ensure};
use tr::tr;
use yomiai_engine::shogi::Move;

use super::outline::MeshPlay;
use super::record::{HostedGame, first_moves};

/// The variations that the host can enter.
const MOST_VARIATIONS: usize = 100;

#[derive(Debug)]
pub enum Command {
    /// On the main line, which ends any variation.
    Play(Move),
    TakeBack(usize),
    /// These moves, after so many of the main line's. With none, the main line is shown again.
    Explore(usize, Vec<Move>),
    /// Deletes the variations that begin with these moves, after so many of the main line's.
    Forget(usize, Vec<Move>),
    /// Whether the mesh plays Black and White, and its milliseconds for a move. What is not given stays as it is.
    MeshPlays([Option<bool>; 2], Option<u64>),
}

/// Why a command has changed nothing.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("{0:#}")]
    Illegal(anyhow::Error),
    #[error("{0:#}")]
    Disk(anyhow::Error),
    #[error("{}", tr!("this host does not lead the game now"))]
    NotLeading,
}

impl Command {
    pub(super) fn apply(&self, game: &mut HostedGame) -> Result<()> {
        let plies = game.main.moves().len();
        let after = |ply: usize, moves: &[Move]| {
            ensure!(ply <= plies || ply == usize::MAX, tr!("the game ends at ply {plies}", plies));
            game.line(&[&game.main.moves()[..ply.min(plies)], moves].concat())
        };
        match *self {
            Command::Play(m) => game.set_main(after(plies, &[m])?)?,
            Command::TakeBack(count) => {
                ensure!(count <= plies, tr!("the game ends at ply {plies}", plies));
                game.set_main(first_moves(&game.main, plies - count))?;
            }
            Command::Explore(ply, ref moves) => {
                let line = after(ply, moves)?;
                let before = game.variations.len();
                game.keep_line(line.moves());
                ensure!(
                    game.variations.len() <= before.max(MOST_VARIATIONS),
                    tr!("the game has {MOST_VARIATIONS} variations already; delete one first", MOST_VARIATIONS)
                );
                game.variation = (!moves.is_empty()).then_some((ply.min(plies), line));
            }
            Command::Forget(ply, ref moves) => {
                let line = after(ply, moves)?;
                game.variations.retain(|kept| !kept.starts_with(line.moves()));
                game.variation.take_if(|(_, shown)| shown.moves().starts_with(line.moves()));
            }
            Command::MeshPlays([black, white], millis) => {
                let old = game.mesh;
                game.mesh = MeshPlay {
                    black: black.unwrap_or(old.black),
                    white: white.unwrap_or(old.white),
                    millis: millis.unwrap_or(old.millis),
                };
            }
        }
        Ok(())
    }
}
