//! Times what the manual promises of real processes: starting, stopping, ending on time, and idling. Linux only.

use std::thread::sleep;
use std::time::{Duration, Instant};

use yomiai_tests::process::{Donor, TCP, Yomiai};

fn yomiai() -> Yomiai {
    Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"))
}

fn millis(action: impl FnOnce()) -> f64 {
    let started = Instant::now();
    action();
    started.elapsed().as_secs_f64() * 1000.0
}

fn report(what: &str, rounds: usize, mut measure: impl FnMut() -> f64) {
    let mut times: Vec<f64> = (0..rounds).map(|_| measure()).collect();
    times.sort_by(f64::total_cmp);
    println!("{what}: median {:.1} ms, worst of {rounds} {:.1} ms", times[rounds / 2], times[rounds - 1]);
}

fn three_donors() -> [Donor; 3] {
    let first = yomiai().donate(TCP, "");
    let [second, third] = [(); 2].map(|()| yomiai().donate(TCP, &format!("--join {}", first.invite)));
    [first, second, third]
}

/// How long after its 3 s a master answers, counted from when its donors begin, if one is killed and one frozen.
fn lateness() -> f64 {
    let donors = three_donors();
    let master = yomiai();
    let process = master.spawn(&format!("analyse --json --time 3s --cores 0 --wait-for 3 --join {}", donors[0].invite));
    donors[0].event("working");
    let time = millis(|| {
        sleep(Duration::from_secs(1));
        donors[0].process.signal("KILL");
        donors[1].process.signal("STOP");
        assert_eq!(process.json()["complete"], true);
    });
    time - 3000.0
}

fn main() {
    report("`analyse --time 100ms` on a new home", 20, || millis(|| drop(yomiai().json("analyse --time 100ms"))));

    let alone = yomiai();
    let mut engine = alone.spawn("usi --cores 1");
    engine.send("isready");
    engine.until("readyok");
    report("`stop` to `bestmove`", 100, || {
        engine.send("position startpos\ngo infinite");
        sleep(Duration::from_millis(30));
        millis(|| {
            engine.send("stop");
            engine.until("bestmove");
        })
    });
    report("past `--time`, with one donor killed and one frozen", 5, lateness);

    let donors = three_donors();
    let before = donors[0].process.usage().1;
    alone.json(&format!("analyse --time 3s --cores 0 --wait-for 3 --join {}", donors[0].invite));
    sleep(Duration::from_secs(3));
    let (seconds, ..) = donors[0].process.usage();
    sleep(Duration::from_secs(20));
    let (later, after, _) = donors[0].process.usage();
    let percent = (later - seconds) * 100.0 / 20.0;
    println!(
        "an idle donor: {percent:.3}% of a core; {before:.0} MB before any job, {after:.0} MB with its 64 MB of tables"
    );
}
