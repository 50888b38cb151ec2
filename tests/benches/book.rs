//! Opening books: how they scale, what the master needs, what liars achieve, and what a kill loses.
//!
//! An argument runs one part: `scale`, `master`, `liars`, `kills` or `real`.

use std::time::{Duration, Instant};

use yomiai_core::jobs::analysis::embedded_engine;
use yomiai_core::jobs::book::{BookPlanner, BookTask};
use yomiai_core::leasing::{Capacity, EnginePool, Planner, Role};
use yomiai_engine::eval::Network;
use yomiai_engine::shogi::Position;
use yomiai_protocol::{Finding, Identity, LeaseId, Report, ScoredLine, SearchFinding, Signed, Trust};
use yomiai_tests::books::{Listing, growth, loss, planner};
use yomiai_tests::process::{TCP, Yomiai};
use yomiai_tests::simulator::{Hardware, Liar, Lie, Simulation};

/// A simulated position takes 15 s.
const NODES: u64 = 3000;
const NODES_PER_SECOND: f64 = 200.0;
/// A simulated worker stays this long on average, and another then takes its place.
const STAY: Duration = Duration::from_secs(1200);
const SCALE_POSITIONS: usize = 20_000;

fn worker() -> Hardware {
    Hardware { nodes_per_second: NODES_PER_SECOND, table_bytes: 1 << 18, ..Hardware::embedded() }
}

fn size(sim: &Simulation<BookPlanner>, master: yomiai_protocol::PeerKey) -> usize {
    sim.job(master).map_or(0, |job| job.planner.book().len())
}

/// A book, and the positions a second from when a quarter was there until nine tenths were.
fn grow(workers: usize) -> (Listing, f64) {
    let is_alone = workers == 1;
    let master = Hardware { cores: is_alone.into(), ..worker() };
    let (mut sim, mut keys) =
        Simulation::mesh(1, &[vec![master], vec![worker(); if is_alone { 0 } else { workers }]].concat());
    let master = keys.remove(0);
    sim.begin(master, planner(growth(SCALE_POSITIONS, NODES)));
    let mut window = Vec::new();
    while !sim.run_job(master, Duration::from_secs(1)) {
        for key in &mut keys {
            if sim.rng.f64() < 1.0 / STAY.as_secs_f64() {
                sim.crash(*key);
                *key = sim.boot(Role::Donor, worker());
            }
        }
        let positions = size(&sim, master);
        window.extend((SCALE_POSITIONS / 4..SCALE_POSITIONS * 9 / 10).contains(&positions).then_some(positions));
    }
    let rate = (window[window.len() - 1] - window[0]) as f64 / (window.len() - 1) as f64;
    (Listing::of(&sim.end(master).expect("it was begun").planner.into_book().to_text()), rate)
}

/// For how many plies a book has the game on average, if the players choose among its moves as its growth expects.
fn depth_in_play(book: &Listing) -> f64 {
    const GAMES: usize = 20_000;
    let mut rng = fastrand::Rng::with_seed(1);
    let mut plies = 0;
    for _ in 0..GAMES {
        let mut position = Position::start();
        while !book.moves(&position).is_empty() && position.move_number() < 100 {
            let moves = book.moves(&position);
            // The largest of scores with Gumbel noise is a draw from their softmax.
            let mut noisy: Vec<_> =
                moves.iter().map(|m| (f64::from(m.value().code()) / 40.0 - (-rng.f64().ln()).ln(), m.m)).collect();
            noisy.sort_by(|a, b| b.0.total_cmp(&a.0));
            position = position.play(noisy[0].1).expect("it is legal");
            plies += 1;
        }
    }
    f64::from(plies) / GAMES as f64
}

/// The mean loss of the moves on a book's main lines, the worst, and their number.
fn losses(book: &Listing, nodes: u64) -> (f64, i16, usize) {
    let losses = book.main_lines(1).into_iter().map(|(position, m)| loss(&Network::embedded(), &position, m, nodes));
    let losses: Vec<i16> = losses.collect();
    let mean = losses.iter().map(|&loss| f64::from(loss)).sum::<f64>() / losses.len() as f64;
    (mean, losses.iter().copied().max().unwrap_or(0), losses.len())
}

fn scale() {
    let mut lone_rate = None;
    for workers in [1, 64, 1000] {
        let (book, rate) = grow(workers);
        let (mean, worst, moves) = losses(&book, 300_000);
        println!(
            "{workers} workers: {:.1} times one; in book for {:.2} plies; the main line's {moves} moves lose {mean:.0} on average, {worst} at most",
            rate / *lone_rate.get_or_insert(rate),
            depth_in_play(&book),
        );
    }
}

fn liars() {
    for (seed, lie) in
        (0..).zip([None, Some(Lie::Score), Some(Lie::Move), Some(Lie::Mate), Some(Lie::Lazy), Some(Lie::Any)])
    {
        let master = Hardware { cores: 0, is_trusting: false, ..worker() };
        let (mut sim, keys) = Simulation::mesh(seed, &[vec![master], vec![worker(); 16]].concat());
        for &key in &keys[1..5] {
            let liar = lie.map(|lie| Liar::new(lie, &mut sim.rng));
            sim.adjust(key, |machine, _| machine.liar = liar);
        }
        sim.begin(keys[0], planner(growth(1000, 10_000)));
        assert!(sim.run_job(keys[0], Duration::from_secs(1_000_000)));
        let reputations = sim.machine(keys[0]).expect("it runs").node.master().reputations();
        let [liars, others] =
            [&keys[1..5], &keys[5..]].map(|keys| keys.iter().filter(|&&key| reputations.is_banned(key)).count());
        let book = Listing::of(&sim.end(keys[0]).expect("it was begun").planner.into_book().to_text());
        let (mean, worst, moves) = losses(&book, 300_000);
        println!(
            "{lie:?}: {liars} of 4 and {others} of 12 banned; the main line's {moves} moves lose {mean:.0} on average, {worst} at most"
        );
    }
}

fn peak_bytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("this is Linux");
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).expect("the peak is listed");
    1024.0 * line.trim_end_matches("kB").trim().parse::<f64>().expect("it is a number")
}

/// The planner alone, with made-up results: four legal moves with scores near each other.
fn master() {
    let engine = embedded_engine();
    let capacity = Capacity { cores: 64, ..Capacity::default() };
    let pools = [EnginePool { engine: engine.clone(), capacity, weight: None, automatic_weight: None, is_known: true }];
    let mut planner = planner(growth(1_000_000, 1));
    let mut rng = fastrand::Rng::with_seed(1);
    let before = peak_bytes();
    let mut signed = None;
    let mut spent = Duration::ZERO;
    let mut longest = Duration::ZERO;
    planner.plan(Instant::now(), &pools, &[]);
    while let Some(order) = planner.orders().first().map(|&order| order.clone()) {
        let position: Position =
            BookTask::search_of(&order.task).expect("it is a book's").start.parse().expect("it is sound");
        let mut moves = position.legal_moves();
        rng.shuffle(&mut moves);
        let lines =
            moves.iter().take(4).map(|m| ScoredLine { score: rng.i16(-60..30), moves: vec![m.code()] }).collect();
        let report = Report {
            lease: LeaseId { session: 0, serial: 0 },
            sequence: 0,
            task: order.task.digest(),
            engine: engine.id,
            nodes: 1,
            millis: 1,
            finished: true,
            finding: Finding::Search(SearchFinding { depth: 20, lines }),
        };
        let signed = signed.get_or_insert_with(|| Signed::new(&report, &Identity::from_seed([1; 32])));
        let began = Instant::now();
        planner.on_report(order.id, &report, signed, Trust::Vouched).expect("it is possible");
        planner.plan(began, &pools, &[]);
        planner.take_news();
        spent += began.elapsed();
        longest = longest.max(began.elapsed());
        if planner.book().len().is_multiple_of(100_000) {
            planner.book_mut().sorted_ids();
            let positions = planner.book().len();
            let bytes = (peak_bytes() - before) / positions as f64;
            let each = std::mem::take(&mut spent) / 100_000;
            println!(
                "{positions} positions: {bytes:.0} bytes each at the peak, {each:.1?} for each new one, {longest:.0?} at most"
            );
        }
    }
}

fn yomiai() -> Yomiai {
    Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"))
}

/// Each position takes 50 ms, so the time that a process has run says how many it has finished at most.
fn kills() {
    let yomiai = yomiai();
    let path = yomiai.home().join("book.db");
    let growing = format!("book {} --time 50ms --cores 1 --positions", path.display());
    let mut rng = fastrand::Rng::with_seed(1);
    let mut had = yomiai.json(&format!("{growing} 1"))["positions"].as_f64().expect("it is a number");
    let mut worst: f64 = 0.0;
    for _ in 0..50 {
        let time = Duration::from_millis(rng.u64(100..4000));
        let process = yomiai.spawn(&format!("{growing} 1000000"));
        std::thread::sleep(time);
        drop(process);
        assert!(Listing::of(&std::fs::read(&path).expect("it is there")).0.len() as f64 >= had);
        let positions = yomiai.json(&format!("{growing} 1"))["positions"].as_f64().expect("it is a number");
        worst = worst.max(time.as_secs_f64() - 0.05 * (positions - had));
        had = positions;
    }
    println!(
        "50 kills: the file was always whole, it has {had} positions, and at most {worst:.1} s of a run were lost"
    );
}

/// Real processes. Searches by time keep their rate on a busy machine, so this shows what the mesh loses between them.
fn real() {
    let mut lone_rate = None;
    for count in [1, 16] {
        let mut donors = vec![yomiai().donate(TCP, "--cpu 2 --memory 32MB")];
        let invite = donors[0].invite.clone();
        donors.extend((1..count).map(|_| yomiai().donate(TCP, &format!("--cpu 2 --memory 32MB --join {invite}"))));
        let trusted: String = donors.iter().map(|donor| format!(" --trusted {}", donor.peer)).collect();
        let master = yomiai();
        let path = master.home().join("book.db");
        let growing = format!("book {} --cores 0 --join {invite} --wait-for {count}{trusted}", path.display());
        master.json(&format!("{growing} --nodes 100 --positions 30"));
        let result = master.json(&format!("{growing} --time 1s --positions {}", 30 + 30 * count));
        let rate = (30 * count) as f64 / result["seconds"].as_f64().expect("it is a number");
        println!(
            "{count} donors: {rate:.2} positions a second, {:.1} times one",
            rate / *lone_rate.get_or_insert(rate)
        );
    }
}

fn main() {
    let parts: [(&str, fn()); 5] =
        [("master", master), ("scale", scale), ("liars", liars), ("kills", kills), ("real", real)];
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    parts
        .iter()
        .filter(|(name, _)| chosen.is_empty() || chosen.contains(&name.to_string()))
        .for_each(|(_, part)| part());
}
