//! The position that a command is given.

use anyhow::{Context, Result, anyhow, bail};
use yomiai_engine::shogi::Game;

use super::BadInput;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// An SFEN, a USI position ('startpos moves 7g7f') or 'handicap NAME' [default: the start]
    #[arg(value_name = "INPUT")]
    words: Vec<String>,
    /// Take the position after this many of the input's moves
    #[arg(long, value_name = "N")]
    ply: Option<usize>,
}

impl Args {
    pub fn game(&self) -> Result<Game> {
        self.read().context(BadInput)
    }

    fn read(&self) -> Result<Game> {
        if let [word] = &self.words[..]
            && word.parse::<Game>().is_err()
            && std::path::Path::new(word).is_file()
        {
            bail!("{word} is a file, and files are not read: give the position itself, as an SFEN or a USI position");
        }
        let game = if self.words.is_empty() {
            Game::default()
        } else {
            self.words.join(" ").parse().context("bad position")?
        };
        let Some(ply) = self.ply else { return Ok(game) };
        let moves = game
            .moves()
            .get(..ply)
            .ok_or_else(|| anyhow!("--ply is {ply}, but the game has {} moves", game.moves().len()))?;
        Ok(Game::new(*game.start()).followed_by(moves)?)
    }
}
