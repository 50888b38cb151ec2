//! This tree beside a released binary, with real processes on loopback. The script `tests/compatibility` runs these.

use serde_json::Value;
use yomiai_tests::http::{Site, moves};
use yomiai_tests::process::{TCP, Yomiai, workers};

const NEW: &str = env!("CARGO_BIN_EXE_yomiai-under-test");
const MATE_IN_ONE: &str = "4k4/9/4P4/9/9/9/9/9/9 b G2r2b 1";

fn released() -> &'static str {
    std::env::var("RELEASED_YOMIAI").expect("tests/compatibility sets RELEASED_YOMIAI").leak()
}

fn bridge(master: &Yomiai, flags: &str) -> Value {
    let mut command = master.command(&format!("bridge --contract 3NT --declarer S --worlds 8 --json {flags}"));
    command.args(["--deal", "N:K95.Q73.KJ42.Q43 - AJ32.K42.Q53.AK2 -"]);
    command.args(["--play", "HJ H3 H5 HK C2 C5 CQ C6 C3 C7 CA C8 CK C9 C4 CT"]);
    serde_json::from_slice(&command.output().unwrap().stdout).unwrap()
}

/// A donor does every job that both binaries know, for a master with no core, and neither bans the other.
fn assert_serves(donor_binary: &'static str, master_binary: &'static str) {
    let donor = Yomiai::new(donor_binary).donate(TCP, "");
    let master = Yomiai::new(master_binary);
    let flags = format!("--cores 0 --listen {TCP} --join {}", donor.invite);

    // The time covers the first hello of a new master and its repeat.
    let analysis = master.json(&format!("analyse --time 3s {flags}"));
    assert_eq!(workers(&analysis), [&donor.peer]);
    assert_eq!(analysis["complete"], true);

    let mate = master.json(&format!("mate {MATE_IN_ONE} {flags}"));
    assert_eq!(mate["verdict"], "mate");
    assert_eq!(workers(&mate), [&donor.peer]);

    let card = bridge(&master, &flags);
    assert_eq!(card["best"], "S2");
    assert_eq!(workers(&card), [&donor.peer]);
    assert_eq!(master.json("status")["banned"], Value::Array(Vec::new()));
}

#[test]
fn a_released_donor_serves_a_new_master() {
    assert_serves(released(), NEW);
}

#[test]
fn a_new_donor_serves_a_released_master() {
    assert_serves(NEW, released());
}

#[test]
fn both_kinds_of_donor_serve_one_job_of_either_master() {
    let old = Yomiai::new(released()).donate(TCP, "");
    let new = Yomiai::new(NEW).donate(TCP, &format!("--join {}", old.invite));
    for binary in [released(), NEW] {
        let flags = format!("--cores 0 --wait-for 2 --listen {TCP} --join {}", old.invite);
        let answer = Yomiai::new(binary).json(&format!("analyse --time 3s {flags}"));
        assert!(workers(&answer).contains(&old.peer.as_str()), "{answer}");
        assert!(workers(&answer).contains(&new.peer.as_str()), "{answer}");
    }
}

#[test]
fn a_home_that_the_release_wrote_opens_whole() {
    let home = Yomiai::new(released());
    let listen = format!("--listen {TCP}");
    let hosting = format!("host --web 127.0.0.1:0 {listen}");
    let export = home.home().join("results.json");
    let proof = home.home().join("mate.proof");
    std::fs::write(home.home().join("config.toml"), "cores = 1\nname = \"Old\"\n").unwrap();
    let invite = home.json("cluster new")["invite"].clone();
    let analysis = home.json(&format!("analyse --depth 5 {listen} --export {}", export.display()));
    home.json(&format!("mate {MATE_IN_ONE} {listen} --proof {}", proof.display()));
    let card = bridge(&home, &listen);

    let donor = home.donate(TCP, "");
    Yomiai::new(released()).json(&format!("analyse --nodes 5000 --cores 0 {listen} --join {}", donor.invite));
    let host = donor.stop().serve(&hosting);
    let site = Site::of(&host);
    assert_eq!(site.play("7g7f").unwrap(), 200);
    site.await_game("scores", |game| !game["scores"].as_array().unwrap().contains(&Value::Null));
    let home = host.stop();
    let before = home.json("status");
    assert_ne!(before["contribution"]["lifetime"]["nodes"], 0);

    let home = home.run_by(NEW);
    let after = home.json("status");
    for field in ["peer", "private", "contribution", "trusted", "banned"] {
        assert_eq!(after[field], before[field], "{field}");
    }
    assert_eq!(home.json("cluster invite")["invite"], invite);
    for file in [&export, &proof] {
        assert_eq!(home.json(&format!("verify {}", file.display()))["valid"], true);
    }
    let stored = home.json(&format!("analyse --depth 5 --cores 0 {listen}"));
    assert_eq!(stored["cached"], true);
    assert_eq!(stored["pv"], analysis["pv"]);
    let stored = bridge(&home, &listen);
    assert_eq!(stored["cached"], true);
    assert_eq!(stored["cards"], card["cards"]);

    let donor = home.serve(&format!("donate {listen}"));
    assert_eq!(donor.ready["cores"], 1);
    let host = donor.stop().serve(&format!("{hosting} --cores 0"));
    let resumed = Site::of(&host);
    assert_eq!(resumed.token, site.token);
    assert_eq!(moves(&resumed.game()), "7g7f");
    assert!(!resumed.game()["scores"].as_array().unwrap().contains(&Value::Null));
}
