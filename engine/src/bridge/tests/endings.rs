//! The search over all the worlds of an ending.

use std::collections::BTreeMap;

use super::*;

/// South needs the last tricks, with ♦AJ9 opposite ♦KT8 and the queen on either side.
fn two_way_finesse(cards: usize) -> Worlds {
    let play = "S5 S2 S8 SA SK S6 S3 S9 SQ S7 S4 ST HA H5 H2 H8 HK H6 H3 H9 HQ H7 H4 HT \
                CA C6 C2 C9 CK C7 C3 CT CQ C8 C4 HJ CJ SJ C5 D2";
    let board = typed("N:432.432.KT8.5432 - AKQ.AKQ.AJ9.AKQJ -", "7NT", "", play);
    plain_worlds(&View::new(&board, cards).unwrap())
}

#[test]
fn a_guess_is_reported_as_a_guess() {
    for cards in [40, 36, 32] {
        let tally = Tally::new(&two_way_finesse(cards), Scoring::Imps, Tally::ENDING_NODES, || false);
        assert_eq!((tally.method(), tally.is_complete()), (Method::AlphaMu, true));
        let best = figures(&tally, &tally.best().to_string()).make;
        assert!((50.0..70.0).contains(&best.mean), "{cards}: {best:?}");
        assert_eq!(best.error, 0.0, "{cards}: {best:?}");
    }
}

#[test]
fn the_search_says_why_it_gave_no_answer() {
    let method = |cards, nodes, stop: bool| Tally::new(&two_way_finesse(cards), Scoring::Imps, nodes, || stop).method();
    assert_eq!(method(4, u64::MAX, false), Method::Sampling(Skipped::TooEarly));
    assert_eq!(method(36, 100, false), Method::Sampling(Skipped::OverBudget));
    assert_eq!(method(36, u64::MAX, true), Method::Sampling(Skipped::Stopped));
}

/// A position, the world it came from and declarer's tricks on the way.
type Line = (Problem, usize, u8);

/// Declarer's tricks in each world under every undominated strategy, with all cards told apart and nothing cut off.
fn strategies(lines: &[Line], worlds: usize, side: usize, only: Option<Card>) -> Vec<Vec<u8>> {
    if lines[0].0.tricks_left() == 0 {
        let worst = |world| lines.iter().filter(|line| line.1 == world).map(|line| line.2).min().unwrap_or(u8::MAX);
        return vec![(0..worlds).map(worst).collect()];
    }
    let mut by_card = BTreeMap::<Card, Vec<Line>>::new();
    for &(position, world, tricks) in lines {
        for card in position.legal().iter().filter(|&card| only.is_none_or(|only| only == card)) {
            let (next, winner) = position.after(card);
            let won = u8::from(winner.is_some_and(|winner| winner.side() == side));
            by_card.entry(card).or_default().push((next, world, tricks + won));
        }
    }
    let undominated = |mut all: Vec<Vec<u8>>| {
        all.sort();
        all.dedup();
        let beaten = |a: &Vec<u8>| all.iter().any(|b| b != a && a.iter().zip(b).all(|(a, b)| a <= b));
        all.iter().filter(|a| !beaten(a)).cloned().collect::<Vec<_>>()
    };
    let branches = by_card.values().map(|lines| strategies(lines, worlds, side, None));
    if lines[0].0.trick.turn().side() == side {
        return undominated(branches.flatten().collect());
    }
    let meet = |a: &Vec<u8>, b: &Vec<u8>| a.iter().zip(b).map(|(&a, &b)| a.min(b)).collect();
    branches.reduce(|x, y| undominated(x.iter().flat_map(|a| y.iter().map(|b| meet(a, b))).collect())).unwrap()
}

#[test]
fn declarers_figures_are_those_of_the_best_strategy() {
    let mut rng = Rng::with_seed(1);
    let views = (38..44).cycle().map(|cards| last_view(&random_board(&mut rng, cards)));
    let small = |view: &View| view.is_declaring() && view.unseen().len() <= 6;
    for view in views.filter(small).take(150) {
        let worlds = plain_worlds(&view);
        let lines: Vec<Line> = worlds.all(20).unwrap().into_iter().zip(0..).map(|(p, world)| (p, world, 0)).collect();
        for figures in Tally::new(&worlds, Scoring::Matchpoints, u64::MAX, || false).cards() {
            let all = strategies(&lines, lines.len(), view.declarer.side(), Some(figures.card));
            let total = |outcome: &Vec<u8>| outcome.iter().map(|&t| u32::from(view.declarer_tricks(t))).sum::<u32>();
            let best = f64::from(all.iter().map(total).max().unwrap()) / lines.len() as f64;
            assert_eq!(figures.tricks.mean, best, "{view}\n{}", figures.card);
        }
    }
}

#[test]
fn no_strategy_beats_double_dummy() {
    let mut rng = Rng::with_seed(2);
    with_solver(0, |solver| {
        for cards in (36..48).cycle().take(36) {
            let worlds = plain_worlds(&last_view(&random_board(&mut rng, cards)));
            let together = ending::search(&worlds, Scoring::Imps, u64::MAX, &mut || false).unwrap();
            for (world, solution) in worlds.all(100).unwrap().iter().zip(together) {
                assert!(solution.tricks().zip(solver.solve(world).0.tricks()).all(|(blind, seeing)| blind <= seeing));
            }
        }
    });
}
