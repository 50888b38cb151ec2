//! Problems and solutions as bytes, and the solver against plain minimax.

use super::*;

/// The tricks of `side`, by trying everything.
fn minimax(position: &Problem, card: Card, side: usize) -> u8 {
    let (next, winner) = position.after(card);
    let replies = next.legal().iter().map(|reply| minimax(&next, reply, side));
    let rest = if next.trick.turn().side() == side { replies.max() } else { replies.min() };
    u8::from(winner.is_some_and(|winner| winner.side() == side)) + rest.unwrap_or(0)
}

#[test]
fn the_solver_agrees_with_minimax() {
    let mut rng = Rng::with_seed(1);
    with_solver(0, |solver| {
        for cards in (37..52).cycle().take(300) {
            let problem = open_problem(&random_board(&mut rng, cards));
            let expected = problem.legal().iter().map(|card| minimax(&problem, card, problem.trick.turn().side()));
            assert_eq!(solver.solve(&problem).0, Solution::new(expected), "{problem:?}");
        }
    });
}

#[test]
fn nodes_do_not_depend_on_earlier_problems() {
    let [first, second] = [1, 2].map(|seed| open_problem(&random_board(&mut Rng::with_seed(seed), 6)));
    let (alone, later) = with_solver(0, |solver| (solver.solve(&first), [second, first].map(|p| solver.solve(&p))[1]));
    assert_eq!(alone, later);
    assert!(alone.1 > 0);
    assert_eq!(with_solver(64 << 20, |solver| solver.solve(&first).0), alone.0);
}

#[test]
fn the_encoding_is_fixed() {
    let problem = open_problem(&typed(FIGURE_2, "4S", "", FIGURE_2_PLAY));
    let hex: String = problem.to_bytes().iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(hex, ["1344313463350", "0002200000000", "3111422244331", "3121442422211", "02"].concat());
    assert_eq!(Solution::new([9, 10].into_iter()).to_bytes(), [0x9a, 255, 255, 255, 255, 255, 255]);
}

#[test]
fn whatever_decodes_can_be_solved() {
    let mut rng = Rng::with_seed(3);
    with_solver(0, |solver| {
        for cards in (30..52).cycle().take(150) {
            let bytes = open_problem(&random_board(&mut rng, cards)).to_bytes();
            for _ in 0..6 {
                let mut bytes = bytes;
                let at = rng.usize(..Problem::BYTES);
                if rng.bool() {
                    bytes[at] = rng.u8(..) & 0x77
                } else {
                    bytes.swap(at, rng.usize(..Problem::BYTES))
                }
                let Ok(problem) = Problem::from_bytes(&bytes) else { continue };
                assert_eq!(problem.to_bytes(), bytes);
                let solution = solver.solve(&problem).0;
                assert_eq!(Solution::from_bytes(&problem, &solution.to_bytes()), Ok(solution));
            }
        }
    });
    assert!([&[0; 27][..], &[0x11; 27], &[0xff; 27], &[]].iter().all(|bytes| Problem::from_bytes(bytes).is_err()));
}

#[test]
fn implausible_solutions_are_refused() {
    // West leads from ♠QJ76 ♥AK8 ♦T65 ♣T97.
    let problem = open_problem(&typed(FIGURE_2, "4S", "", ""));
    let check = |tricks: &[u8]| Solution::from_bytes(&problem, &Solution::new(tricks.iter().copied()).to_bytes());
    assert!(check(&[3; 13]).is_ok());
    assert!(check(&[3; 12]).is_err());
    assert!(check(&[14; 13]).is_err());
    assert!(check(&[2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3]).is_err());
    assert!(Solution::from_bytes(&problem, &[0x33; 6]).is_err());
}
