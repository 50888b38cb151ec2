//! `match`: strength at equal time.

use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use yomiai::analysis::Limit;
use yomiai_engine::shogi::Game;
use yomiai_tests::arena::game::play;
use yomiai_tests::arena::ledger::Ledger;
use yomiai_tests::arena::player::{Player, Usage};
use yomiai_tests::arena::setup::Setup;
use yomiai_trainer::statistics::Results;

use crate::{Run, progress_bar, setup};

#[derive(clap::Args)]
pub struct Match {
    #[arg(value_parser = setup)]
    first: Setup,
    #[arg(value_parser = setup)]
    second: Setup,
    /// The most games to play
    #[arg(long, default_value_t = 200)]
    games: usize,
    /// Stop once it is clear whether the first is LOW or HIGH Elo above the second, with errors of 5%
    #[arg(long, num_args = 2, value_names = ["LOW", "HIGH"], allow_negative_numbers = true)]
    sprt: Vec<f64>,
    #[command(flatten)]
    run: Run,
}

/// The first set-up's points in both games of an opening, and what each set-up used.
type Pair = ([f64; 2], [Usage; 2]);

impl Match {
    fn play_pair(&self, opening: &Game, seed: u64) -> Pair {
        let (scenario, mut usage) = (self.run.scenario, [Usage::default(); 2]);
        let points = [true, false].map(|first_starts| {
            let mut players = [&self.first, &self.second].map(|setup| Player::new(setup, scenario, seed));
            let points = play(opening.clone(), |starter_moves, game| {
                let mover = usize::from(starter_moves != first_starts);
                let answer = players[mover].think(game, Limit::time(scenario.time));
                players[1 - mover].wait(answer.elapsed);
                (answer.decision, answer.score)
            });
            usage = [0, 1].map(|side| usage[side] + players[side].usage);
            if first_starts { points } else { 1.0 - points }
        });
        (points, usage)
    }

    pub fn run(&self) -> Result<()> {
        let title = self.run.title(&format!("{} against {}", self.first.text, self.second.text));
        let (positions, count) = (self.run.positions()?, self.games.div_ceil(2).max(1));
        let hypotheses = <[f64; 2]>::try_from(&self.sprt[..]).ok();
        ensure!(hypotheses.is_none_or(|[low, high]| low < high), "--sprt takes the lower difference first");
        let results = |pairs: &[Pair]| Results(pairs.iter().map(|&(points, _)| points).collect());
        let bar = progress_bar(2 * count);
        let watch = |pairs: &[Pair]| {
            bar.inc(2);
            bar.set_message(results(pairs).to_string());
            let verdict = hypotheses.and_then(|hypotheses| results(pairs).verdict(hypotheses));
            if verdict.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let trial = |number| self.play_pair(&positions(number), self.run.seed_of(number));
        let pairs = Ledger::open(self.run.log.as_deref(), &title)?.run(count, self.run.threads(), trial, watch)?;
        bar.finish_and_clear();

        println!("{title}\n{}", results(&pairs));
        if let Some([low, high]) = hypotheses {
            match results(&pairs).verdict([low, high]) {
                Some(is_high) => println!("the test chooses {:+} Elo", if is_high { high } else { low }),
                None => println!("the test is undecided"),
            }
        }
        for (side, setup) in [&self.first, &self.second].into_iter().enumerate() {
            println!(
                "{}: {}",
                setup.text,
                describe(pairs.iter().fold(Usage::default(), |sum, pair| sum + pair.1[side]))
            );
        }
        Ok(())
    }
}

fn describe(usage: Usage) -> String {
    let moves = usage.moves.max(1) as f64;
    let standing = |kind: usize, name| {
        let trusted = 100.0 * usage.trusted[kind] as f64 / usage.donors[kind].max(1) as f64;
        (usage.donors[kind] > 0)
            .then(|| format!("; {name} were trusted in {trusted:.0}% of moves, and {} banned", usage.banned[kind]))
    };
    let trust = (usage.audit_nodes > 0).then(|| {
        let share = 100.0 * usage.audit_nodes as f64 / (usage.nodes + usage.audit_nodes) as f64;
        let standings: String = [standing(0, "honest donors"), standing(1, "liars")].into_iter().flatten().collect();
        format!("\n  audits took {share:.1}% of the nodes{standings}")
    });
    format!(
        "depth {:.2}, {:.0} nodes and {:.0} KB a move; {:.2} cores busy; the busiest machine sends {:.1} KB/s{}",
        usage.depths as f64 / moves,
        usage.nodes as f64 / moves,
        usage.bytes as f64 / moves / 1000.0,
        usage.busy / usage.seconds,
        usage.busiest_bytes as f64 / usage.seconds / 1000.0,
        trust.unwrap_or_default(),
    )
}
