//! What the mate tests and the benchmark share: the problem files, and the comparison with an exhaustive search.

#[path = "exhaustive.rs"]
mod exhaustive;

use std::ops::ControlFlow;
use std::path::Path;

use exhaustive::{generate, mates_within};
use yomiai_engine::mate::{Limits, Node, Solver, Verdict};
use yomiai_engine::shogi::Position;

pub struct Problem {
    pub id: String,
    pub node: Node,
    pub mate: bool,
}

/// The problems in `../shared/mate/NAME.tsv`.
pub fn problems(name: &str) -> Vec<Problem> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../shared/mate/{name}.tsv"));
    let text = std::fs::read_to_string(&path).unwrap_or_else(|why| panic!("{}: {why}", path.display()));
    let problem = |line: &str| {
        let fields: Vec<&str> = line.split('\t').collect();
        Problem { id: fields[0].into(), node: node(fields[1]), mate: fields[2] == "mate" }
    };
    text.lines().skip(1).map(problem).collect()
}

pub fn node(sfen: &str) -> Node {
    sfen.parse::<Position>().unwrap().into()
}

pub fn solve(solver: &mut Solver, node: &Node, limits: &Limits) -> Verdict {
    solver.solve(node, limits, &mut |_| ControlFlow::Continue(())).verdict
}

/// Whether it is a mate, if that is known. Panics at a line that does not end in mate.
pub fn answer(node: &Node, verdict: &Verdict) -> Option<bool> {
    match verdict {
        Verdict::Mate(mate) => {
            let end = node.after(&mate.line).unwrap();
            assert!(!end.attacker_to_move(), "{node:?}");
            assert!(end.moves().is_empty(), "{node:?}");
            assert!(mate.proof.proves(node), "{node:?}");
            Some(true)
        }
        Verdict::NoMate { .. } => Some(false),
        Verdict::Unknown { .. } => None,
    }
}

/// How many of `count` generated positions are mates within `plies`, longer mates, no-mates and undecided. Panics where
/// the solver disagrees with exhaustive search on whether there is such a mate, or on the length of the shortest.
pub fn compare_with_exhaustive_search(solver: &mut Solver, count: usize, plies: usize, nodes: u64) -> [usize; 4] {
    let mut rng = fastrand::Rng::with_seed(6);
    let mut counts = [0; 4];
    for _ in 0..count {
        let position = generate(&mut rng);
        let node = Node::from(position);
        let expected = (1..=plies).step_by(2).find(|&n| mates_within(&position, n));
        let limits = if expected.is_some() { Limits::default().shortest(true) } else { Limits::default().nodes(nodes) };
        let verdict = solve(solver, &node, &limits);
        match &verdict {
            Verdict::Mate(mate) if expected.is_some() => {
                assert_eq!((mate.shortest, Some(mate.line.len())), (true, expected), "{position}");
            }
            Verdict::Mate(mate) => assert!(mate.proof.plies() > plies, "{position}"),
            _ => assert_eq!(expected, None, "{position}"),
        }
        counts[answer(&node, &verdict).map_or(3, |mate| if mate { usize::from(expected.is_none()) } else { 2 })] += 1;
    }
    counts
}
