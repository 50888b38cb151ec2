//! Verdicts, lines, limits and the table.

use std::ops::ControlFlow;

use yomiai_engine::mate::method::{Estimates, Frontier, Method};
use yomiai_engine::mate::{Limits, Solver, Verdict};

use crate::common::{answer, compare_with_exhaustive_search, node, problems, solve};
use crate::{CLASSIC, HUNT, mate, moves, solver};

#[test]
fn the_awkward_rules_are_respected() {
    let cases = [
        ("8k/9/8P/9/9/9/9/9/9 b G 1", true, "the attacker needs no king"),
        ("9/9/9/9/9/9/9/9/4K4 b 2R2B4G 1", false, "a defender with no king cannot be checked"),
        ("7nk/9/7G1/9/9/9/9/9/9 b P 1", false, "the only mate would be a pawn drop"),
        ("7nk/9/7GP/9/9/9/9/9/9 b - 1", true, "a pawn may mate by moving"),
        ("4k4/9/9/9/9/9/9/9/R8 b - 1", false, "a lone rook checks for ever"),
        ("4k4/9/4P4/9/9/9/9/9/r3K4 b G 1", false, "the mating drop would leave the attacker in check"),
        ("7nk/7p1/9/9/9/9/9/8r/7LK b - 1", false, "taking the checker gives no check"),
        ("7nk/7p1/9/9/9/9/9/R7r/8K b - 1", true, "taking the checker mates"),
        ("9/9/9/9/9/9/4p4/9/4K4 w g 1", true, "White attacks"),
    ];
    for (sfen, expected, why) in cases {
        let node = node(sfen);
        assert_eq!(answer(&node, &solve(&mut solver(), &node, &Limits::default())), Some(expected), "{why}");
    }
}

#[test]
fn generated_positions_agree_with_exhaustive_search() {
    let [short, long, none, _] = compare_with_exhaustive_search(&mut solver(), 2000, 3, 1000);
    assert!(short > 100, "{short} {long} {none}");
    assert!(long > 50, "{short} {long} {none}");
    assert!(none > 500, "{short} {long} {none}");
}

#[test]
#[ignore = "needs ../shared"]
fn games_and_traps_are_solved() {
    let mut solver = solver();
    for problem in problems("games").into_iter().chain(problems("traps")) {
        let verdict = solve(&mut solver, &problem.node, &Limits::default().nodes(1_000_000));
        assert_eq!(answer(&problem.node, &verdict), Some(problem.mate), "{}", problem.id);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_longest_classical_problem_is_solved_on_a_small_stack() {
    let kotobuki = problems("classical").into_iter().find(|problem| problem.id == "zuko100").unwrap();
    let run = move || solve(&mut solver(), &kotobuki.node, &Limits::default().nodes(10_000_000));
    let verdict = std::thread::Builder::new().stack_size(64 << 10).spawn(run).unwrap().join().unwrap();
    assert!(matches!(verdict, Verdict::Mate(mate) if mate.line.len() >= 611));
}

#[test]
fn no_variant_gives_a_wrong_verdict() {
    let mut solver = solver();
    let mut methods = vec![Method { hands: false, loops: false, late_moves: false, outlook: false, ..Method::BEST }];
    for frontier in [Frontier::Plain, Frontier::A1, Frontier::A3, Frontier::D2] {
        methods.push(Method { frontier, ..Method::PAPER });
        methods.push(Method { frontier, estimates: Estimates::Paper, p2d2: true, ..Method::PAPER });
    }
    for method in methods {
        solver.set_method(method);
        compare_with_exhaustive_search(&mut solver, 150, 3, 1000);
    }
}

const TINY_TABLE_BYTES: [usize; 2] = [0, 20_000];

#[test]
fn a_tiny_table_is_slow_but_never_wrong() {
    for bytes in TINY_TABLE_BYTES {
        let mut solver = Solver::new(bytes).unwrap();
        let [_, _, none, _] = compare_with_exhaustive_search(&mut solver, 300, 1, 3000);
        assert!(none > 100);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_tiny_table_is_never_wrong_about_real_games() {
    for bytes in TINY_TABLE_BYTES {
        let mut solver = Solver::new(bytes).unwrap();
        for problem in problems("games").iter().step_by(10) {
            let verdict = solve(&mut solver, &problem.node, &Limits::default().nodes(10_000));
            assert_ne!(answer(&problem.node, &verdict), Some(!problem.mate), "{}", problem.id);
        }
    }
}

#[test]
fn a_mate_is_proved_in_a_table_far_smaller_than_its_search() {
    let hunt = node(HUNT);
    let mut small = Solver::new(40_000).unwrap();
    assert_eq!(answer(&hunt, &solve(&mut small, &hunt, &Limits::default().nodes(3_000_000))), Some(true));
}

#[test]
fn too_much_memory_is_an_error() {
    assert!(Solver::new(usize::MAX).is_err());
}

#[test]
fn a_search_that_is_cut_short_is_unknown_and_goes_on_later() {
    let hunt = node(HUNT);
    let mut solver = solver();
    let stopped = solver.solve(&hunt, &Limits::default(), &mut |_| ControlFlow::Break(()));
    assert!(matches!(stopped.verdict, Verdict::Unknown { .. }));
    assert_eq!(stopped.nodes, 256);
    let in_slices = (0..10_000).find_map(|_| answer(&hunt, &solve(&mut solver, &hunt, &Limits::default().nodes(200))));
    assert_eq!(in_slices, Some(true));
}

#[test]
fn a_cleared_solver_repeats_a_new_one() {
    let run = |solver: &mut Solver| solver.solve(&node(HUNT), &Limits::default(), &mut |_| ControlFlow::Continue(()));
    let mut solver = solver();
    let first = run(&mut solver);
    assert!(run(&mut solver).nodes < first.nodes);
    solver.clear();
    assert_eq!(run(&mut solver), first);
}

#[test]
fn problems_that_differ_only_in_the_defenders_hand_are_kept_apart() {
    let mut solver = solver();
    for (hand, expected) in [("L", true), ("Lg", false), ("L", true)] {
        let node = node(&format!("7lk/7p1/9/9/9/9/9/9/9 b {hand} 1"));
        assert_eq!(answer(&node, &solve(&mut solver, &node, &Limits::default())), Some(expected), "{hand}");
    }
}

#[test]
fn the_line_is_the_known_solution() {
    let line = mate(&node(CLASSIC)).line;
    assert_eq!((line.len(), line[0]), (3, moves("1f5b+")[0]));
}
