//! `play`: training positions from games of the engine against itself.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use crate::player::{Player, play_out, points};
use crate::sample::{self, Sample};

#[derive(clap::Args)]
pub struct Args {
    /// The network that plays: a file, `embedded` or `material`
    #[arg(long, default_value = "embedded")]
    network: PathBuf,
    /// Nodes for each move
    #[arg(long, default_value_t = 3000)]
    nodes: u64,
    /// The share of moves that are played at random, for variety
    #[arg(long, default_value_t = 0.0)]
    random: f32,
    /// Stop when the file has this many positions; a run that was interrupted goes on from there
    #[arg(long)]
    positions: u64,
    /// Give each file its own
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The file to append to
    #[arg(short, long)]
    output: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    let (mut output, written) = sample::append_to(&args.output)?;
    let mut player = Player::new(&crate::load_network(&args.network)?, args.nodes)?;
    let mut rng = fastrand::Rng::with_seed(args.seed << 32 ^ written);
    let bar = crate::progress_bar(args.positions).with_position(written);
    while bar.position() < args.positions {
        let mut seen = Vec::new();
        let winner = play_out(player.opening(&mut rng)?, |game| {
            let (position, mut line) = (*game.position(), player.think(game, 1).swap_remove(0));
            // The network judges calm positions; exchanges and mates are the search's business.
            if !position.in_check() && position.piece_at(line.moves[0].to()).is_none() && line.score.mate().is_none() {
                seen.push((position, line.score.code()));
            }
            if rng.f32() < args.random {
                line.moves = rng.choice(position.legal_moves()).into_iter().collect();
            }
            line
        })?;
        for &(position, score) in &seen {
            writeln!(output, "{}", Sample { position, score: score.into(), result: points(winner, position.turn()) })?;
        }
        bar.inc(seen.len() as u64);
    }
    Ok(output.flush()?)
}
