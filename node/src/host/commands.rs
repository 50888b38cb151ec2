//! What a host can do to the game.

use anyhow::{Context, anyhow, ensure};
use serde_json::Value;
use yomiai_engine::shogi::{Game, Move};

use super::hosted::{Hosted, MeshPlay, first_moves};

/// The time that the mesh may be given for a move.
const THINKING_MILLIS: std::ops::RangeInclusive<f64> = 50.0..=3_600_000.0;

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
    /// The command of a route under `/api/`, if there is one.
    pub(super) fn parse(route: &str, body: &Value) -> Option<anyhow::Result<Command>> {
        let to_move = |value: &Value| {
            anyhow::Ok(value.as_str().context("a move is a string, as in \"7g7f\"")?.trim().parse::<Move>()?)
        };
        let count = |name: &str, usual| match &body[name] {
            Value::Null => Ok(usual),
            value => {
                value.as_u64().map(|count| count as usize).with_context(|| format!("\"{name}\" must be a whole number"))
            }
        };
        let mesh = || {
            let side = |name: &str| {
                body.get(name)
                    .map(|value| value.as_bool().with_context(|| format!("\"{name}\" must be true or false")))
                    .transpose()
            };
            let millis = |value: &Value| {
                value.as_f64().map(|seconds| seconds * 1000.0).filter(|millis| THINKING_MILLIS.contains(millis))
            };
            let millis = body
                .get("seconds")
                .map(|value| millis(value).context("\"seconds\" must be from 0.05 to 3600"))
                .transpose()?;
            Ok(Command::MeshPlays([side("black")?, side("white")?], millis.map(|millis| millis as u64)))
        };
        let explore = || {
            let moves = body["moves"]
                .as_array()
                .context("\"moves\" must be a list")?
                .iter()
                .map(to_move)
                .collect::<Result<_, _>>()?;
            Ok(Command::Explore(count("ply", usize::MAX)?, moves))
        };
        Some(match route {
            "moves" => to_move(&body["move"]).map(Command::Play),
            "takeback" => count("plies", 1).map(Command::TakeBack),
            "variation" => explore(),
            "mesh" => mesh(),
            _ => return None,
        })
    }

    pub(super) fn apply(&self, game: &mut Hosted) -> Result<(), Refusal> {
        let plies = game.main.moves().len();
        let cut = |ply: usize| -> Game { first_moves(&game.main, ply) };
        let outcome = match *self {
            Command::Play(m) => game.main.followed_by(&[m]).map_err(Into::into).and_then(|main| game.set_main(main)),
            Command::TakeBack(count) if count > plies => Err(anyhow!("the game ends at ply {plies}")),
            Command::TakeBack(count) => game.set_main(cut(plies - count)),
            Command::Explore(ply, ref moves) => (|| {
                ensure!(ply <= plies || ply == usize::MAX, "the game ends at ply {plies}");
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
