//! The mate solver's figures: `cargo bench -p yomiai-engine --bench mate [-- PART...]`.
//!
//! The parts are `paper`, `parts`, `generated`, `games`, `traps`, `hard` and `classical`. Times are CPU time where the
//! system tells it, so that a loaded machine measures the same.

#[path = "../tests/mate/common.rs"]
mod common;

use std::ops::ControlFlow;
use std::sync::LazyLock;
use std::time::Instant;

use common::{Problem, answer, compare_with_exhaustive_search, problems};
use yomiai_engine::mate::method::{Estimates, Frontier, Method};
use yomiai_engine::mate::{Limits, Proof, Solver, Verdict};

const MEMORY: usize = 1_000_000_000;

/// The paper's limit for one problem.
const PAPER_NODES: u64 = 400_000;

/// The paper's table 5: time in units of 10,000 cycles, and table entries.
const TABLE_5: [(u32, u32); 14] = [
    (3869, 5429),
    (2312, 3573),
    (1205, 906),
    (1382, 1680),
    (2562, 3994),
    (1294, 880),
    (1426, 1725),
    (1540, 1755),
    (1202, 1362),
    (1499, 710),
    (1004, 1014),
    (1132, 1348),
    (1425, 745),
    (958, 1060),
];

fn seconds() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    // Linux brings the figure up to date when the thread yields.
    std::thread::yield_now();
    let stat = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    let nanoseconds = stat.split(' ').next().and_then(|text| text.parse::<f64>().ok());
    nanoseconds.map_or_else(|| START.elapsed().as_secs_f64(), |nanoseconds| nanoseconds / 1e9)
}

/// One search without its proof.
struct Run {
    solved: bool,
    seconds: f64,
    nodes: f64,
    entries: f64,
}

fn run(solver: &mut Solver, method: Method, problem: &Problem, limit: u64) -> Run {
    solver.set_method(method);
    let start = seconds();
    let (mate, nodes, entries) = solver.measure(&problem.node, limit);
    assert_ne!(mate, Some(!problem.mate), "{}", problem.id);
    Run { solved: mate.is_some(), seconds: seconds() - start, nodes: nodes as f64, entries: entries as f64 }
}

/// Tables 5 and 6: means over the problems that every variant solves.
fn paper(solver: &mut Solver) {
    let frontiers = [(" / a1", Frontier::A1), (" / a3", Frontier::A3), (" / d2", Frontier::D2)];
    let mut variants = Vec::new();
    for (name, estimates) in [("df-pn", Estimates::Flat), ("df-pn+", Estimates::Paper)] {
        variants.push((name.to_string(), Method { estimates, ..Method::PAPER }));
        for (extension, p2d2) in [("", false), (" + p2d2", true)] {
            let variant = |(depth, frontier)| {
                (format!("{name}{depth}{extension}"), Method { estimates, frontier, p2d2, ..Method::PAPER })
            };
            variants.extend(frontiers.map(variant));
        }
    }
    variants.push(("this solver".into(), Method::BEST));
    for mate in [true, false] {
        let runs =
            |problem: &Problem| variants.iter().map(|&(_, method)| run(solver, method, problem, PAPER_NODES)).collect();
        let runs: Vec<Vec<Run>> = problems("games").iter().filter(|problem| problem.mate == mate).map(runs).collect();
        let common: Vec<_> = runs.iter().filter(|runs| runs.iter().all(|run| run.solved)).collect();
        println!("\n{} {} from games\n", common.len(), if mate { "mates" } else { "no-mates" });
        println!(
            "| Variant | µs | Nodes | Entries | Failed | Speed-up | Share of entries | The paper's two |\n|---|---|---|---|---|---|---|---|"
        );
        let mean = |row: usize, of: fn(&Run) -> f64| {
            common.iter().map(|runs| of(&runs[row])).sum::<f64>() / common.len() as f64
        };
        for (row, (name, _)) in variants.iter().enumerate() {
            let time = mean(row, |run| run.seconds);
            let entries = mean(row, |run| run.entries);
            let theirs = TABLE_5.get(row).filter(|_| mate).map_or(String::new(), |&(time, entries)| {
                format!(
                    "{:.2}, {:.2}",
                    f64::from(TABLE_5[0].0) / f64::from(time),
                    f64::from(entries) / f64::from(TABLE_5[0].1)
                )
            });
            println!(
                "| {name} | {:.0} | {:.0} | {entries:.0} | {} | {:.2} | {:.2} | {theirs} |",
                time * 1e6,
                mean(row, |run| run.nodes),
                runs.iter().filter(|runs| !runs[row].solved).count(),
                mean(0, |run| run.seconds) / time,
                entries / mean(0, |run| run.entries),
            );
        }
    }
}

/// The solver with one part changed at a time, on the half of the harder problems that it was not tuned on.
fn parts(solver: &mut Solver) {
    let best = Method::BEST;
    let variants = [
        ("nothing", best),
        ("no fixed-depth search", Method { frontier: Frontier::Plain, ..best }),
        ("a3 for a1", Method { frontier: Frontier::A3, ..best }),
        ("d2 for a1", Method { frontier: Frontier::D2, ..best }),
        ("no estimates", Method { estimates: Estimates::Flat, ..best }),
        ("no proof and disproof hands", Method { hands: false, ..best }),
        ("no threshold control in loops", Method { loops: false, ..best }),
        ("no late moves", Method { late_moves: false, ..best }),
        ("plain sums", Method { damping: false, ..best }),
        ("plain thresholds", Method { patience: false, ..best }),
    ];
    let unseen: Vec<Problem> =
        ["hard", "classical"].into_iter().flat_map(|name| problems(name).into_iter().skip(1).step_by(2)).collect();
    println!(
        "\n{} problems, {PAPER_NODES} nodes each\n\n| Changed | Solved | Geometric mean, ms |\n|---|---|---|",
        unseen.len()
    );
    for (name, method) in variants {
        let runs: Vec<Run> = unseen.iter().map(|problem| run(solver, method, problem, PAPER_NODES)).collect();
        let mean = (runs.iter().map(|run| (run.seconds * 1e3).max(0.01).ln()).sum::<f64>() / runs.len() as f64).exp();
        println!("| {name} | {} | {mean:.1} |", runs.iter().filter(|run| run.solved).count());
    }
}

/// A whole file as a user solves it: from an empty table to a checked proof and its line.
fn file(solver: &mut Solver, name: &str, limit: f64) {
    solver.set_method(Method::BEST);
    let mut times = Vec::new();
    let mut nodes = 0;
    let all = problems(name);
    println!();
    for problem in &all {
        let start = seconds();
        solver.clear();
        let mut poll = |nodes: u64| match nodes.is_multiple_of(1 << 14) && seconds() - start > limit {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let outcome = solver.solve(&problem.node, &Limits::default(), &mut poll);
        let time = seconds() - start;
        let mate = answer(&problem.node, &outcome.verdict);
        assert_ne!(mate, Some(!problem.mate), "{}", problem.id);
        if time > 3.0 || ["zuko099", "zuko100"].contains(&problem.id.as_str()) {
            let detail = match &outcome.verdict {
                Verdict::Mate(mate) => {
                    let proof = Proof::verify(mate.proof.as_bytes()).unwrap();
                    format!("a line of {} plies, a proof of {} bytes", proof.line().len(), proof.as_bytes().len())
                }
                Verdict::NoMate { .. } => "no mate".into(),
                Verdict::Unknown { .. } => "unknown".into(),
            };
            println!("{}: {time:.2} s, {} nodes, {detail}", problem.id, outcome.nodes);
        }
        nodes += outcome.nodes;
        times.extend(mate.map(|_| time));
    }
    times.sort_by(f64::total_cmp);
    let Some(median) = times.get(times.len() / 2) else { return };
    let within = [1.0, 3.0, 10.0, limit].map(|limit| times.partition_point(|&time| time <= limit));
    println!("{name}: of {}, {within:?} solved within 1, 3, 10 and {limit} s; none wrong", all.len());
    println!(
        "{name}: {:.2} s for those solved, median {:.2} ms; {nodes} nodes",
        times.iter().sum::<f64>(),
        median * 1e3
    );
}

fn main() {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let wanted = |part: &str| chosen.is_empty() || chosen.iter().any(|word| word == part);
    let mut solver = Solver::new(MEMORY).expect("the table's memory");
    if wanted("generated") {
        let [short, long, none, open] = compare_with_exhaustive_search(&mut solver, 10_000, 5, 100_000);
        println!(
            "10,000 positions agree with exhaustive search to 5 plies: {short} mates that it finds, {long} longer ones, {none} no-mates, {open} undecided"
        );
    }
    if wanted("paper") {
        paper(&mut solver);
    }
    if wanted("parts") {
        parts(&mut solver);
    }
    for name in ["games", "traps", "hard", "classical"].into_iter().filter(|name| wanted(name)) {
        file(&mut solver, name, 60.0);
    }
}
