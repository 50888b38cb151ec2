//! Scoring, the tally and the choice of a card.

use super::*;
use crate::bridge::contract::imps;

#[test]
fn scores_follow_the_laws() {
    for (contract, tricks, not_vulnerable, vulnerable) in [
        ("1C", 7, 70, 70),
        ("3NT", 10, 430, 630),
        ("4S", 8, -100, -200),
        ("2HX", 9, 570, 870),
        ("2DX", 8, 180, 180),
        ("1NTXX", 8, 760, 1160),
        ("6C", 12, 920, 1370),
        ("7NTXX", 13, 2280, 2980),
        ("5HX", 7, -800, -1100),
        ("7SXX", 0, -7000, -7600),
    ] {
        let scores = [false, true].map(|vulnerable| Contract::parse(contract).unwrap().score(tricks, vulnerable));
        assert_eq!(scores, [not_vulnerable, vulnerable], "{contract}");
    }
    assert_eq!([10, 20, -40, 420, 430, -620, 3990, 7600].map(imps), [0, 1, -1, 9, 10, -12, 23, 24]);
}

#[test]
fn the_papers_safety_play_is_found() {
    let board = typed(FIGURE_2, "4S", "P 1NT P 4S AP", FIGURE_2_PLAY);
    for (after, right) in [(11, "S2"), (12, "S3"), (14, "S9")] {
        for tally in tallies(&View::new(&board, after).unwrap(), [Scoring::Imps, Scoring::Make], 200) {
            assert_eq!(tally.best().to_string(), right, "{:?}", tally.cards());
        }
    }
}

/// A tally for North's choice between the ace and the nine in figure 2, where eight more tricks make the contract.
fn two_cards(scoring: Scoring, worlds: impl IntoIterator<Item = [u8; 2]>) -> Tally {
    let view = last_view(&typed(FIGURE_2, "4S", "", FIGURE_2_PLAY));
    let mut tally = Tally::new(&plain_worlds(&view), scoring, 0, || false);
    worlds.into_iter().for_each(|tricks| tally.add(&Solution::new(tricks.into_iter())));
    tally
}

#[test]
fn each_scoring_has_its_own_best_card_in_any_order() {
    let worlds = [[10, 9], [10, 9], [8, 9], [9, 9]];
    for (scoring, best) in [(Scoring::Make, "S9"), (Scoring::Imps, "S9"), (Scoring::Matchpoints, "SA")] {
        let tally = two_cards(scoring, worlds);
        let reversed = two_cards(scoring, worlds.into_iter().rev());
        assert_eq!((tally.best().to_string(), tally.cards()), (best.to_owned(), reversed.cards()));
    }
    let ace = figures(&two_cards(Scoring::Imps, worlds), "SA");
    let means = [ace.tricks, ace.make, ace.score, ace.imps, ace.matchpoints].map(|estimate| estimate.mean);
    assert_eq!((means, ace.make.error), ([10.25, 75.0, 317.5, -2.5, 56.25], 25.0));
}

#[test]
fn overtricks_outweigh_safety_only_beyond_doubt() {
    let worlds = |count| (0..count).map(|world| if world % 20 == 0 { [8, 9] } else { [10, 9] });
    assert_eq!([20, 400].map(|count| two_cards(Scoring::Imps, worlds(count)).best().to_string()), ["S9", "SA"]);
}

#[test]
fn a_lead_is_clear_only_on_enough_evidence() {
    let clear =
        |worlds: &[[u8; 2]], count| two_cards(Scoring::Make, worlds.iter().copied().cycle().take(count)).is_clear();
    assert!(!clear(&[[8, 9]], 0));
    assert!(!clear(&[[8, 9]], 2));
    assert!(clear(&[[8, 9]], 10));
    assert!(!clear(&[[8, 9], [9, 8]], 2000));
    assert!(!clear(&[[9, 9]], 100));
    assert!(clear(&[[9, 9]], 300));
}

#[test]
fn repeated_looks_seldom_settle_on_the_worse_card() {
    let mut rng = Rng::with_seed(1);
    let empty = two_cards(Scoring::Make, []);
    let wrong = (0..200).filter(|_| {
        let mut tally = empty.clone();
        while !tally.is_clear() && tally.worlds() < 300 {
            tally.add(&Solution::new(if rng.f64() < 0.51 { [9, 8] } else { [8, 9] }.into_iter()));
        }
        tally.is_clear() && tally.best().to_string() == "S9"
    });
    assert!(wrong.count() <= 10);
}

#[test]
fn an_open_view_needs_one_world() {
    let board = typed(FIGURE_2, "4S", "", FIGURE_2_PLAY);
    let [tally] = tallies(&View::open(&board, 12).unwrap(), [Scoring::Imps], 3);
    assert_eq!((tally.method(), tally.worlds(), tally.is_clear()), (Method::DoubleDummy, 1, true));
    assert_eq!(["SK", "S3"].map(|card| figures(&tally, card).tricks.mean), [9.0, 10.0]);
}
