//! How long a network of 64 MB takes to reach eight real donors of a private cluster on loopback. One of them is killed on the way.

use std::time::{Duration, Instant};

use serde_json::Value;
use yomiai_engine::eval::random_nn_bin;
use yomiai_tests::process::{Donor, TCP, Yomiai};

const DONORS: usize = 8;
const LOOK_INTERVAL: Duration = Duration::from_millis(50);

fn yomiai() -> Yomiai {
    Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"))
}

fn wait_until(donor: &Donor, holds: impl Fn(&Value) -> bool) -> Value {
    let statuses = std::iter::repeat_with(|| {
        std::thread::sleep(LOOK_INTERVAL);
        donor.yomiai.json("status")
    });
    statuses.take(2000).find(holds).expect("the donor gets that far")
}

fn main() {
    let master = yomiai();
    let file = master.home().join("nn.bin");
    std::fs::write(&file, random_nn_bin(true, [256, 32, 32], 1)).expect("the home can be written to");
    let secret = master.json("cluster new")["invite"].as_str().expect("it is text").to_owned();
    let mut donors = vec![yomiai().donate(TCP, &format!("--cpu 1 --join {secret}"))];
    let join = format!("--join {}", donors[0].invite);
    donors.extend((1..DONORS).map(|_| yomiai().donate(TCP, &format!("--cpu 1 {join}"))));

    let started = Instant::now();
    let _master =
        master.spawn(&format!("analyse --time 1h --cores 0 --listen {TCP} {join} --network {}", file.display()));
    let victim = donors.pop().expect("there are several");
    let status = wait_until(&victim, |status| status["downloads"][0]["percent"].as_u64() >= Some(20));
    drop(victim);
    println!(
        "one donor was killed after {:.1?}, with {}% of the file",
        started.elapsed(),
        status["downloads"][0]["percent"]
    );
    for donor in &donors {
        wait_until(donor, |status| {
            status["jobs"][0]["engine"]["name"].as_str().is_some_and(|name| name.contains("HalfKP"))
        });
    }
    println!("the others were searching with it {:.1?} after the master was started", started.elapsed());
}
