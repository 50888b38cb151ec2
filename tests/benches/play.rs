//! Fifty simulated games against the clock, and what more workers do for a review.

use std::time::Duration;

use yomiai_core::jobs::analysis::Limit;
use yomiai_tests::networks::DefaultNetwork::Embedded;
use yomiai_tests::play::{against_the_clock, played_game, review};
use yomiai_tests::simulator::Hardware;

fn main() {
    let answers: Vec<_> = (0..50).flat_map(|seed| against_the_clock(Embedded, seed, 200)).collect();
    println!(
        "50 games, {} moves: {} late, {} unsearched, the longest {:?}",
        answers.len(),
        answers.iter().filter(|answer| answer.elapsed >= Duration::from_secs(1)).count(),
        answers.iter().filter(|answer| !answer.is_complete).count(),
        answers.iter().map(|answer| answer.elapsed).max().unwrap_or_default(),
    );
    let game = (0..10)
        .map(|seed| played_game(Embedded, seed, 110))
        .max_by_key(|game| game.moves().len())
        .expect("there are ten");
    for (peers, is_trusting) in [("members of a cluster", true), ("strangers", false)] {
        let time = |donors| {
            let master = Hardware { cores: 0, is_trusting, ..Hardware::embedded() };
            review(
                &game,
                Limit::time(Duration::from_secs(10)),
                &[vec![master], vec![Hardware::embedded(); donors]].concat(),
                None,
            )
            .0
        };
        println!(
            "a review of {} moves by {peers}: 8 are {:.2} times as fast as 1",
            game.moves().len(),
            time(1).div_duration_f64(time(8))
        );
    }
}
