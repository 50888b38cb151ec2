//! `train`: generations of self-play. Every step leaves a file, and is passed over if its file is there.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use yomiai_engine::search::selfplay::USUAL_NODES;

use crate::shape::Start;
use crate::{contest, fit, label, prior, selfplay};

/// The games, nodes and passes of the two rounds in which a network learns from GPS Shogi.
const LESSONS: [(u64, u32, usize); 2] = [(2000, 20, 4), (25_000, 50, 6)];
/// A network that knows something already learns more gently.
const RATE: f32 = 0.0005;

#[derive(clap::Args)]
pub struct Args {
    /// Where to work. The same command goes on after an interruption, and leaves network.bin and prior.bin there.
    folder: PathBuf,
    /// The network to improve on: a file, or `embedded`
    #[arg(long, default_value = "embedded")]
    from: PathBuf,
    /// Start from nothing instead, with the static evaluation of this gpsusi as the first teacher
    #[arg(long, value_name = "GPSUSI", conflicts_with = "from")]
    teacher: Option<PathBuf>,
    /// Rounds of self-play, fitting and a match
    #[arg(long, default_value_t = 3)]
    generations: u64,
    /// Games in each
    #[arg(long, default_value_t = 20_000)]
    games: u64,
    /// Nodes for each of their moves
    #[arg(long, default_value_t = USUAL_NODES)]
    nodes: u32,
    /// Openings in each match
    #[arg(long, default_value_t = 200, value_parser = clap::value_parser!(u64).range(2..))]
    pairs: u64,
}

/// Has `make` write a file under another name, so that the file is whole if it is there.
fn step(path: PathBuf, make: impl FnOnce(PathBuf) -> Result<()>) -> Result<PathBuf> {
    if !path.exists() {
        println!("making {}", path.display());
        make(path.with_extension("part"))?;
        std::fs::rename(path.with_extension("part"), &path)?;
    }
    Ok(path)
}

fn learn_from(teacher: &Path, folder: &Path) -> Result<PathBuf> {
    let mut network = PathBuf::from("material");
    let mut inputs = Vec::new();
    for (round, (games, nodes, epochs)) in (1..).zip(LESSONS) {
        let file = |name| folder.join(format!("lesson-{round}-{name}"));
        let play = |output| {
            selfplay::run(&selfplay::Args { network: network.clone(), nodes, games, seed: round << 60, output })
        };
        let input = step(file("games.txt"), play)?;
        inputs.push(step(file("labels.txt"), |output| {
            label::run(&label::Args { input, engine: teacher.into(), copies: 8, output })
        })?);
        let inputs = inputs.clone();
        let from = (round > 1).then_some(network);
        network = step(file("network.bin"), |output| {
            fit::run(&fit::Args {
                inputs,
                start: Start::new(from),
                epochs,
                rate: fit::RATE,
                hindsight: fit::HINDSIGHT,
                output,
            })
        })?;
    }
    Ok(network)
}

pub fn run(args: &Args) -> Result<()> {
    let Args { ref folder, games, nodes, pairs, .. } = *args;
    std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let first = args.teacher.as_ref().map_or(Ok(args.from.clone()), |teacher| learn_from(teacher, folder))?;
    let mut champion = first.clone();
    let mut inputs = Vec::new();
    for generation in 1..=args.generations {
        let file = |name| folder.join(format!("{generation}-{name}"));
        let network = champion.clone();
        let seed = generation << 40;
        inputs.push(step(file("games.txt"), |output| {
            selfplay::run(&selfplay::Args { network, nodes, games, seed, output })
        })?);
        // Each starts from the first network, so that the oldest games are not learnt again and again.
        let challenger = step(file("network.bin"), |output| {
            let inputs = inputs.clone();
            let from = Some(first.clone());
            fit::run(&fit::Args {
                inputs,
                start: Start::new(from),
                epochs: 2,
                rate: RATE,
                hindsight: fit::HINDSIGHT,
                output,
            })
        })?;
        let result = step(file("match.txt"), |output| {
            let challenger = challenger.clone();
            let holder = champion.clone();
            let result = contest::play(&contest::Args { challenger, holder, nodes: contest::NODES, pairs, seed })?;
            Ok(std::fs::write(output, format!("{}: {result}\n", if result.is_win() { "kept" } else { "dropped" }))?)
        })?;
        let result = std::fs::read_to_string(result)?;
        print!("generation {generation} is {result}");
        champion = if result.starts_with("kept") { challenger } else { champion };
    }
    std::fs::write(folder.join("network.bin"), crate::load_network(&champion)?.to_bytes())?;
    prior::run(&prior::Args { inputs, output: folder.join("prior.bin") })
}

#[cfg(test)]
mod tests {
    use yomiai_engine::eval::Network;

    use super::*;

    #[test]
    fn a_generation_that_has_not_won_its_match_is_dropped() {
        let folder = tempfile::tempdir().unwrap();
        let from = "embedded".into();
        let teacher = None;
        let args = Args { folder: folder.path().into(), from, teacher, generations: 1, games: 4, nodes: 20, pairs: 2 };
        std::fs::write(folder.path().join("1-network.bin"), Network::material_only().to_bytes()).unwrap();
        run(&args).unwrap();
        let read = |name| std::fs::read(folder.path().join(name)).unwrap();
        assert!(read("network.bin") == Network::EMBEDDED);
        assert!(read("1-match.txt").starts_with(b"dropped"));

        std::fs::write(folder.path().join("1-match.txt"), "kept").unwrap();
        run(&args).unwrap();
        assert!(read("network.bin") == read("1-network.bin"));
    }
}
