//! The bodies of the host's commands.

use std::ops::RangeInclusive;

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};
use yomiai_core::jobs::live_game::Command;
use yomiai_engine::shogi::Move;

/// The time that the mesh may be given for a move.
const THINKING_MILLIS: RangeInclusive<f64> = 50.0..=3_600_000.0;

pub trait CommandBody: DeserializeOwned {
    fn into_command(self) -> Command;
}

#[derive(Deserialize)]
pub struct Play {
    r#move: UsiMove,
}

impl CommandBody for Play {
    fn into_command(self) -> Command {
        Command::Play(self.r#move.0)
    }
}

#[derive(Deserialize)]
pub struct TakeBack {
    /// One, unless it is given.
    plies: Option<usize>,
}

impl CommandBody for TakeBack {
    fn into_command(self) -> Command {
        Command::TakeBack(self.plies.unwrap_or(1))
    }
}

#[derive(Deserialize)]
pub struct Explore {
    /// The end of the game, unless it is given.
    ply: Option<usize>,
    moves: Vec<UsiMove>,
}

impl CommandBody for Explore {
    fn into_command(self) -> Command {
        Command::Explore(self.ply.unwrap_or(usize::MAX), self.moves.into_iter().map(|usi| usi.0).collect())
    }
}

#[derive(Deserialize)]
pub struct Forget {
    ply: usize,
    moves: Vec<UsiMove>,
}

impl CommandBody for Forget {
    fn into_command(self) -> Command {
        Command::Forget(self.ply, self.moves.into_iter().map(|usi| usi.0).collect())
    }
}

/// What is left out stays as it is.
#[derive(Deserialize)]
pub struct MeshPlays {
    #[serde(default, deserialize_with = "not_null")]
    black: Option<bool>,
    #[serde(default, deserialize_with = "not_null")]
    white: Option<bool>,
    #[serde(default, rename = "seconds", deserialize_with = "thinking_millis")]
    millis: Option<u64>,
}

impl CommandBody for MeshPlays {
    fn into_command(self) -> Command {
        Command::MeshPlays([self.black, self.white], self.millis)
    }
}

struct UsiMove(Move);

impl<'de> Deserialize<'de> for UsiMove {
    fn deserialize<D: Deserializer<'de>>(body: D) -> Result<UsiMove, D::Error> {
        String::deserialize(body)?.trim().parse().map(UsiMove).map_err(D::Error::custom)
    }
}

fn not_null<'de, D: Deserializer<'de>>(body: D) -> Result<Option<bool>, D::Error> {
    bool::deserialize(body).map(Some)
}

fn thinking_millis<'de, D: Deserializer<'de>>(body: D) -> Result<Option<u64>, D::Error> {
    let millis = f64::deserialize(body)? * 1000.0;
    if !THINKING_MILLIS.contains(&millis) {
        return Err(D::Error::custom("it must be from 0.05 to 3600"));
    }
    Ok(Some(millis as u64))
}
