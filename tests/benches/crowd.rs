//! A hundred real donors on loopback, each of which joins through a random earlier member. Linux only.

use std::time::Instant;

use yomiai_tests::process::{Donor, TCP, Yomiai, workers};

const DONORS: usize = 100;

fn yomiai() -> Yomiai {
    Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"))
}

fn main() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut members = vec![yomiai().serve(&format!("bootstrap --listen {TCP}"))];
    for _ in 0..DONORS {
        let through: &Donor = rng.choice(&members).expect("there is a first");
        members.push(yomiai().donate(TCP, &format!("--cpu 1 --memory 12MB --join {}", through.invite)));
    }
    let started = Instant::now();
    let master = yomiai();
    let answer = master.json(&format!("analyse --time 20s --cores 0 --wait-for {DONORS} --join {}", members[0].invite));
    let waited = started.elapsed().as_secs_f64() - answer["seconds"].as_f64().expect("it is a number");
    let (megabytes, files): (Vec<f64>, Vec<usize>) =
        members[1..].iter().map(|donor| donor.process.usage()).map(|(_, memory, files)| (memory, files)).unzip();
    println!(
        "{DONORS} donors were found in {waited:.1} s, and {} did work; the largest has {:.0} MB and the busiest {} open files",
        workers(&answer).len(),
        megabytes.into_iter().fold(0.0, f64::max),
        files.into_iter().max().unwrap_or(0),
    );
}
