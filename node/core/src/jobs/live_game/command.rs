//! What a host can do to the game.

use anyhow::{anyhow, ensure};
use tr::tr;
use yomiai_engine::shogi::{Game, Move};

use super::record::{HostedGame, MeshPlay, first_moves};

#[derive(Debug)]
pub enum Command {
    /// On the main line, which ends any variation.
    Play(Move),
    TakeBack(usize),
    /// These moves, after so many of the main line's. With none, the main line is shown again.
    Explore(usize, Vec<Move>),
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
}

impl Command {
    pub(super) fn apply(&self, game: &mut HostedGame) -> Result<(), Refusal> {
        let plies = game.main.moves().len();
        let cut = |ply: usize| -> Game { first_moves(&game.main, ply) };
        let outcome = match *self {
            Command::Play(m) => game.main.followed_by(&[m]).map_err(Into::into).and_then(|main| game.set_main(main)),
            Command::TakeBack(count) if count > plies => Err(anyhow!(tr!("the game ends at ply {plies}", plies))),
            Command::TakeBack(count) => game.set_main(cut(plies - count)),
            Command::Explore(ply, ref moves) => (|| {
                ensure!(ply <= plies || ply == usize::MAX, tr!("the game ends at ply {plies}", plies));
                anyhow::Ok((ply.min(plies), cut(ply).followed_by(moves)?))
            })()
            .and_then(|variation| game.set_variation((!moves.is_empty()).then_some(variation))),
            Command::MeshPlays([black, white], millis) => {
                let old = game.mesh;
                game.mesh = MeshPlay {
                    black: black.unwrap_or(old.black),
                    white: white.unwrap_or(old.white),
                    millis: millis.unwrap_or(old.millis),
                };
                Ok(())
            }
        };
        outcome.map_err(Refusal::Illegal)
    }
}
