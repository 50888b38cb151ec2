//! Bridge on one core: worlds solved and drawn a CPU-second, and how far back from the end αμ reaches.
//!
//! `cargo bench -p yomiai-engine --bench bridge -- [solve] [draw] [endings]`. If `BRIDGE_RIVAL` names a program that
//! reads problems and writes solutions, in their byte encodings, it solves each world in turn with our solver.

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use fastrand::Rng;
use yomiai_engine::bridge::{
    Board, Constraints, Method, Parts, Problem, Scoring, Solution, Solver, Tally, View, Worlds,
};

const SOLVED_WORLDS: usize = 150;
const TABLE_MEBIBYTES: [usize; 3] = [160, 48, 10];
const DRAWN_WORLDS: u64 = 10_000;
const ENDINGS: usize = 24;

/// The CPU time of a thread that Linux lists under `/proc`; elsewhere, the time on the wall.
struct Clock(String, Instant);

impl Clock {
    fn of(task: impl ToString) -> Self {
        Self(format!("/proc/{}/schedstat", task.to_string()), Instant::now())
    }

    fn now(&self) -> Duration {
        // The kernel brings a thread's total up to date when it gives up the core.
        std::thread::yield_now();
        let nanos = std::fs::read_to_string(&self.0).ok().and_then(|text| text.split(' ').next()?.parse().ok());
        nanos.map_or_else(|| self.1.elapsed(), Duration::from_nanos)
    }

    fn seconds<T>(&self, work: impl FnOnce() -> T) -> (T, f64) {
        let start = self.now();
        (work(), (self.now() - start).as_secs_f64())
    }
}

fn board(deal: &str, contract: &str, auction: &str, play: &str) -> Board {
    let mut parts = Parts::default();
    parts.deal = deal;
    parts.contract = contract;
    parts.declarer = "S";
    parts.auction = auction;
    parts.play = play;
    parts.board().unwrap()
}

fn random_deal(rng: &mut Rng) -> String {
    let mut owners: Vec<usize> = (0..52).map(|card| card % 4).collect();
    rng.shuffle(&mut owners);
    let holding = |seat, suit: &[usize]| -> String {
        "AKQJT98765432".chars().zip(suit).filter(|&(_, &owner)| owner == seat).map(|(rank, _)| rank).collect()
    };
    [0, 1, 2, 3].map(|seat| owners.chunks(13).map(|suit| holding(seat, suit)).collect::<Vec<_>>().join(".")).join(" ")
}

fn only_world(board: &Board) -> Worlds {
    Worlds::new(&View::open(board, board.play().len()).unwrap(), &Constraints::default()).unwrap()
}

fn ask(rival: &mut Child, problem: &Problem) -> [u8; Solution::BYTES] {
    let mut answer = [0; Solution::BYTES];
    rival.stdin.as_mut().unwrap().write_all(&problem.to_bytes()).unwrap();
    rival.stdout.as_mut().unwrap().read_exact(&mut answer).unwrap();
    answer
}

/// Opening leads on random deals, in each strain in turn.
fn solve(clock: &Clock) {
    let spawn = |program| Command::new(program).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut rival = std::env::var_os("BRIDGE_RIVAL").map(spawn);
    let mut solvers = TABLE_MEBIBYTES.map(|size| (size, Solver::new(size << 20), 0.0, 0));
    let mut rng = Rng::with_seed(1);
    let mut rival_seconds = 0.0;
    for contract in ["3NT", "4S", "4H", "5D", "5C"].iter().cycle().take(SOLVED_WORLDS) {
        let problem = only_world(&board(&random_deal(&mut rng), contract, "", "")).world(0, 0);
        let theirs = rival.as_mut().map(|rival| Clock::of(rival.id()).seconds(|| ask(rival, &problem)));
        rival_seconds += theirs.map_or(0.0, |(_, seconds)| seconds);
        for (_, solver, total, all_nodes) in &mut solvers {
            let ((solution, nodes), seconds) = clock.seconds(|| solver.solve(&problem));
            assert!(theirs.is_none_or(|(answer, _)| answer == solution.to_bytes()), "the rival disagrees");
            *total += seconds;
            *all_nodes += nodes;
        }
    }
    for (size, _, seconds, nodes) in solvers {
        let worlds = SOLVED_WORLDS as f64 / seconds;
        let nodes = nodes as f64 / seconds;
        let ratio =
            rival.as_ref().map_or(String::new(), |_| format!(", {:.2} times the rival", rival_seconds / seconds));
        println!("table of {size} MiB: {worlds:.1} worlds and {nodes:.0} nodes a second{ratio}");
    }
    if let Some(mut rival) = rival {
        println!("rival: {:.1} worlds a second", SOLVED_WORLDS as f64 / rival_seconds);
        rival.wait().unwrap();
    }
}

fn draw(clock: &Clock) {
    let leader = "W:QJT93.A52.743.82 - - -";
    for (name, board, constraints) in [
        ("declarer at trick one", board("K954.AQ3.K42.Q43 - AJ32.K42.AQ3.AK2 -", "6NT", "2NT P 6NT AP", "HJ"), ""),
        ("lead after 1NT-3NT", board(leader, "3NT", "P P P 1NT P 3NT AP", ""), ""),
        ("lead, tight constraints", board(leader, "3NT", "", ""), "S: 28-29 hcp, balanced; N: 0 hcp, 6 clubs"),
    ] {
        let view = View::new(&board, board.play().len()).unwrap();
        let (worlds, setup) = clock.seconds(|| Worlds::new(&view, &constraints.parse().unwrap()).unwrap());
        let (_, seconds) = clock.seconds(|| (0..DRAWN_WORLDS).map(|number| worlds.world(1, number)).max());
        println!("{name}: {:.1} ms to set up, {:.1} µs a world", 1e3 * setup, 1e6 * seconds / DRAWN_WORLDS as f64);
    }
}

/// Endings of random deals played double dummy, for whoever is on lead.
fn endings(clock: &Clock) {
    let mut rng = Rng::with_seed(2);
    let mut solver = Solver::new(TABLE_MEBIBYTES[0] << 20);
    let mut play_out = |contract: &str| {
        let deal = random_deal(&mut rng);
        let mut play = String::new();
        for _ in 0..40 {
            let worlds = only_world(&board(&deal, contract, "", &play));
            let mut tally = Tally::new(&worlds, Scoring::Matchpoints, 0, || false);
            tally.add(&solver.solve(&worlds.world(0, 0)).0);
            play += &tally.best().to_string();
        }
        board(&deal, contract, "", &play)
    };
    let boards: Vec<Board> = ["1NT", "1S"].into_iter().cycle().take(ENDINGS).map(&mut play_out).collect();
    for tricks in 3..=7 {
        let mut searches = Vec::from_iter(boards.iter().map(|board| {
            let worlds = Worlds::new(&View::new(board, 52 - 4 * tricks).unwrap(), &Constraints::default()).unwrap();
            clock.seconds(|| Tally::new(&worlds, Scoring::Imps, Tally::ENDING_NODES, || false).method())
        }));
        searches.sort_by(|a, b| a.1.total_cmp(&b.1));
        let exact = searches.iter().filter(|(method, _)| !matches!(method, Method::Sampling(_))).count();
        let [median, most] = [ENDINGS / 2, ENDINGS - 1].map(|place| 1e3 * searches[place].1);
        println!("{tricks} tricks left: {exact} of {ENDINGS} exact, median {median:.1} ms, longest {most:.0} ms");
    }
}

fn main() {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let run = move || {
        for (name, part) in [("solve", solve as fn(&Clock)), ("draw", draw), ("endings", endings)] {
            if chosen.is_empty() || chosen.iter().any(|word| word == name) {
                part(&Clock::of("thread-self"));
            }
        }
    };
    std::thread::Builder::new().stack_size(16 << 20).spawn(run).unwrap().join().unwrap();
}
