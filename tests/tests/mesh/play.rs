//! Games against the clock, and reviews. `benches/play.rs` has the full runs.

use yomiai_tests::networks::DefaultNetwork::Scripted;
use yomiai_tests::play::{against_the_clock, played_game, review};
use yomiai_tests::simulator::Lie;

use super::*;

#[test]
fn every_move_is_searched_and_on_time_with_distant_workers_that_vanish() {
    let answers = against_the_clock(Scripted, 1, 30);
    assert_eq!(answers.len(), 30);
    assert!(answers.iter().all(|answer| answer.elapsed < secs(1)));
    assert!(answers.iter().all(|answer| answer.is_complete));
}

#[test]
fn eight_workers_review_seven_times_as_fast_as_one() {
    let game = played_game(Scripted, 2, 39);
    let donor = Hardware { nodes_per_second: 1000.0, ..Hardware::default() };
    let time = |donors| {
        let machines = [vec![Hardware { cores: 0, ..donor }], vec![donor; donors]].concat();
        let (time, answers) = review(&game, Limit::time(secs(1)), &machines, None);
        assert_eq!(answers.len(), 40);
        assert!(answers.iter().all(|answer| answer.is_complete));
        time
    };
    assert!(time(1) >= 7 * time(8));
}

#[test]
fn a_budget_too_small_for_one_iteration_still_ends_a_review() {
    let game = played_game(Scripted, 3, 6);
    let limit = Limit { nodes: Some(1), ..Limit::default() };
    for is_trusting in [true, false] {
        assert_eq!(review(&game, limit, &[Hardware { is_trusting, ..Hardware::default() }; 2], None).1.len(), 7);
    }
}

#[test]
fn a_liar_has_no_part_in_a_review() {
    let game = played_game(Scripted, 3, 12);
    let master = Hardware { cores: 0, is_trusting: false, ..Hardware::default() };
    let scores = |lie| {
        let limit = Limit { depth: Some(6), ..Limit::default() };
        let (_, answers) = review(&game, limit, &[master, Hardware::default(), Hardware::default()], lie);
        assert!(answers.iter().all(|answer| answer.is_checked));
        assert!(answers.iter().all(|answer| answer.is_complete));
        answers.into_iter().map(|answer| answer.score.code())
    };
    for lie in [Lie::Score, Lie::Mate] {
        assert!(scores(None).zip(scores(Some(lie))).all(|(honest, other)| honest.abs_diff(other) < 700), "{lie:?}");
    }
}
