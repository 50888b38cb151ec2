//! `match`: strength at equal time.

use std::time::Duration;

use anyhow::Result;
use yomiai_core::jobs::analysis::{Answer, Clock, Decision, Limit};
use yomiai_engine::shogi::Game;
use yomiai_tests::arena::player::{Player, Usage};
use yomiai_tests::arena::setup::{Scenario, Setup};
use yomiai_trainer::strength::game::play;
use yomiai_trainer::strength::run::{Length, Run};

use crate::{setup, title};

#[derive(clap::Args)]
pub struct Match {
    #[arg(value_parser = setup)]
    first: Setup,
    #[arg(value_parser = setup)]
    second: Setup,
    #[command(flatten)]
    length: Length,
    #[command(flatten)]
    run: Run,
    #[command(flatten)]
    scenario: Scenario,
    /// Give each side this main time for a game, in place of a fixed time for each move
    #[arg(long, value_parser = humantime::parse_duration)]
    clock: Option<Duration>,
    /// What the clock gains with each move
    #[arg(long, default_value = "0s", requires = "clock", value_parser = humantime::parse_duration)]
    increment: Duration,
}

/// The first set-up's points in both games of an opening, and what each set-up used.
type Pair = ([f64; 2], [Usage; 2]);

impl Match {
    /// `None` if the player's clock has run out.
    fn think(
        &self,
        player: &mut Player,
        setup: &Setup,
        game: &Game,
        remaining: &mut Option<Duration>,
    ) -> Option<Answer> {
        let Some(remaining) = remaining else { return Some(player.think(game, Limit::time(self.scenario.time))) };
        let answer = if setup.spends_a_fortieth {
            player.think(game, Limit::time(*remaining / 40 + self.increment))
        } else {
            player.think_on_the_clock(
                game,
                Clock { remaining: *remaining, increment: self.increment, ..Clock::default() },
            )
        };
        *remaining = (*remaining + self.increment).checked_sub(answer.elapsed)?;
        Some(answer)
    }

    fn play_pair(&self, opening: &Game, seed: u64) -> Result<Pair> {
        let mut usage = [Usage::default(); 2];
        let mut play_game = |first_starts: bool| {
            let mut players = [&self.first, &self.second].map(|setup| Player::new(setup, self.scenario, seed));
            let mut clocks = [self.clock; 2];
            let points = play(opening.clone(), |starter_moves, game| {
                let mover = usize::from(starter_moves != first_starts);
                let setup = [&self.first, &self.second][mover];
                let Some(answer) = self.think(&mut players[mover], setup, game, &mut clocks[mover]) else {
                    return Ok(None);
                };
                players[1 - mover].wait_for_reply(game, answer.elapsed);
                Ok(if let Decision::Play(m) = answer.decision { Some((m, answer.score)) } else { None })
            });
            usage = [0, 1].map(|side| usage[side] + players[side].usage);
            points
        };
        let points = [play_game(true)?, 1.0 - play_game(false)?];
        Ok((points, usage))
    }

    pub fn run(&self) -> Result<()> {
        let clock =
            self.clock.map(|time| format!(", with {time:?} and {:?} a move", self.increment)).unwrap_or_default();
        let title =
            title(&format!("{} against {}{clock}", self.first.text, self.second.text), self.scenario, &self.run);
        let positions = self.run.positions()?;
        let pair = |number| self.play_pair(&positions(number), self.run.seed_of(number));
        let pairs = self.length.play(&self.run, &title, pair, |&(points, _)| points)?;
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
    let pondering = (usage.pondered > 0).then(|| {
        format!("\n  it predicted {:.0}% of the replies", 100.0 * usage.predicted as f64 / usage.pondered as f64)
    });
    format!(
        "depth {:.2}, {:.0} nodes and {:.0} KB a move; {:.2} cores busy; the busiest machine sends {:.1} KB/s{}{}",
        usage.depths as f64 / moves,
        usage.nodes as f64 / moves,
        usage.bytes as f64 / moves / 1000.0,
        usage.busy / usage.seconds,
        usage.busiest_bytes as f64 / usage.seconds / 1000.0,
        trust.unwrap_or_default(),
        pondering.unwrap_or_default(),
    )
}
