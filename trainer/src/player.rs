//! Playing games at a fixed number of nodes a move.

use std::sync::Arc;

use anyhow::Result;
use yomiai_engine::eval::{Kernel, Network};
use yomiai_engine::search::{Limits, Line, Searcher, Table};
use yomiai_engine::shogi::{Color, Game};

/// A longer game is a draw.
const MAX_PLIES: usize = 320;
/// A player that far behind resigns, in centipawns.
const HOPELESS: i16 = 4000;
const TABLE_BYTES: usize = 4 << 20;

pub struct Player {
    table: Arc<Table>,
    searcher: Searcher,
    nodes: u64,
}

impl Player {
    pub fn new(network: &Arc<Network>, nodes: u64) -> Result<Player> {
        let table = Arc::new(Table::new(TABLE_BYTES)?);
        Ok(Player { searcher: Searcher::with_network(table.clone(), network.clone(), Kernel::detect()), table, nodes })
    }

    /// The best lines of a game that is not over.
    pub fn think(&mut self, game: &Game, lines: usize) -> Vec<Line> {
        self.table.age();
        self.searcher.search(game, &Limits::default().nodes(self.nodes * lines as u64).lines(lines), &mut ()).lines
    }

    /// A varied start: two to six moves at random, then a dozen chosen among the nearly best.
    pub fn opening(&mut self, rng: &mut fastrand::Rng) -> Result<Game> {
        let mut game = Game::default();
        let random = rng.usize(2..=6);
        while game.moves().len() < random + 12 && game.ending().is_none() {
            let choices = if game.moves().len() < random {
                game.position().legal_moves()
            } else {
                let lines = self.think(&game, 3);
                let near = |line: &&Line| i32::from(lines[0].score.code()) - i32::from(line.score.code()) < 60;
                lines.iter().filter(near).map(|line| line.moves[0]).collect()
            };
            game.play(choices[rng.usize(..choices.len())])?;
        }
        Ok(game)
    }
}

/// Plays a game out with the lines that `choose` gives, and returns the winner.
pub fn play_out(mut game: Game, mut choose: impl FnMut(&Game) -> Line) -> Result<Option<Color>> {
    while game.moves().len() < MAX_PLIES {
        let turn = game.position().turn();
        if let Some(ending) = game.ending() {
            return Ok(ending.winner(turn));
        }
        let line = choose(&game);
        if line.score.code() < -HOPELESS {
            return Ok(Some(!turn));
        }
        game.play(line.moves[0])?;
    }
    Ok(None)
}

/// 1 for a win, 0.5 for a draw and 0 for a loss.
pub fn points(winner: Option<Color>, player: Color) -> f32 {
    winner.map_or(0.5, |winner| f32::from(winner == player))
}
