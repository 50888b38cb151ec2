//! What the checks cost when nobody lies: a thousand seeded meshes of strangers, each playing on from an opening.

use yomiai_core::jobs::analysis::{Decision, Limit};
use yomiai_tests::arena::player::{Player, Usage};
use yomiai_tests::arena::setup::Scenario;
use yomiai_trainer::strength::game::opening;

const MOVES: usize = 16;

fn main() {
    let seeds = std::env::var("SEEDS").map_or(1000, |seeds| seeds.parse().expect("SEEDS is a number"));
    let scenario = Scenario { time: std::time::Duration::from_secs(4), nodes: 6000, ..Scenario::default() };
    let mut known = Usage::default();
    let mut banned = 0;
    let mut verdicts = [0; 2];
    for seed in 0..seeds {
        let own = ["", "local + "][seed as usize % 2];
        let setup = format!("tree {own}2 churn=never + 1 speed=0.5 rtt=400ms churn=never public");
        let mut player = Player::new(&setup.parse().expect("it is well formed"), scenario, seed);
        let mut game = opening(seed);
        for number in 0..MOVES {
            let Decision::Play(m) = player.think(&game, Limit::time(scenario.time)).decision else { break };
            game = game.followed_by(&[m]).expect("the move is legal");
            let usage = std::mem::take(&mut player.usage);
            banned += usage.banned[0];
            known = if number >= MOVES / 2 { known + usage } else { known };
        }
        let (sim, master) = player.simulation();
        for record in sim.machine(master).expect("it never leaves").node.master().reputations().records().peers.values()
        {
            verdicts = [verdicts[0] + record.passed, verdicts[1] + record.failed];
        }
    }
    println!(
        "{seeds} seeds: {} checks passed, {} failed, and {banned} honest peers were banned",
        verdicts[0], verdicts[1]
    );
    println!(
        "in the second half, audits took {:.1}% of the nodes, and peers were trusted in {:.0}% of moves",
        100.0 * known.audit_nodes as f64 / (known.nodes + known.audit_nodes) as f64,
        100.0 * known.trusted[0] as f64 / known.donors[0] as f64,
    );
}
