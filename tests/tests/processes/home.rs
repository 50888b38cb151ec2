//! The key and the store, across runs.

use std::time::Duration;

use yomiai_tests::process::TCP;

use super::*;

#[test]
fn the_store_answers_a_request_for_no_more_effort() {
    let yomiai = yomiai();
    let first = yomiai.json("analyse --nodes 20000");
    let again = yomiai.json("analyse --nodes 10000");
    assert_eq!(first["cached"], false);
    assert_eq!(again["cached"], true);
    for field in ["lines", "nodes", "workers", "leaves"] {
        assert_eq!(first[field], again[field], "{field}");
    }
    for other in ["--nodes 10000 --no-cache", "--nodes 90000", "--nodes 10000 startpos moves 2h3h 8b7b 3h2h 7b8b"] {
        assert_eq!(yomiai.json(&format!("analyse {other}"))["cached"], false, "{other}");
    }
}

#[test]
fn every_strategy_answers_and_is_stored() {
    let yomiai = yomiai();
    for strategy in ["paper", "vote:majority,top3", "tree:silent", "split:sound", "pool:plain"] {
        let [first, again] =
            [(); 2].map(|()| yomiai.json(&format!("analyse --depth 3 --cores 3 --strategy {strategy}")));
        assert_legal(&first);
        assert_eq!(first["cached"], false, "{strategy}");
        assert_eq!(again["cached"], true, "{strategy}");
        assert_eq!(again["score"], first["score"], "{strategy}");
    }
}

#[test]
fn a_second_command_on_a_home_in_use_works() {
    let yomiai = yomiai();
    let donor = yomiai.spawn(&format!("donate --json --cores 1 --listen {TCP}"));
    let ready = donor.json();
    let command = format!("analyse --nodes 5000 --cores 0 --join {}", ready["invite"].as_str().unwrap());
    assert_eq!(yomiai.json(&command)["workers"][0]["peer"], ready["peer"]);
    assert_eq!(yomiai.json(&command)["cached"], true);
}

#[test]
fn a_home_opens_after_a_kill_at_any_moment() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..6 {
        let yomiai = yomiai();
        for nodes in 1..8 {
            let _killed_when_dropped = yomiai.spawn(&format!("analyse --cores 1 --nodes {nodes}00"));
            std::thread::sleep(Duration::from_millis(rng.u64(..200)));
        }
        let output = yomiai.run("analyse --nodes 2000");
        assert!(output.status.success());
        assert!(!String::from_utf8_lossy(&output.stderr).contains("key"));
        assert_eq!(yomiai.json("analyse --nodes 2000")["cached"], true);
    }
}

#[cfg(unix)]
#[test]
fn the_key_is_private_and_lasts() {
    use std::os::unix::fs::PermissionsExt;
    let yomiai = yomiai();
    let peer = || yomiai.json("analyse --no-cache --nodes 1000")["workers"][0]["peer"].clone();
    assert!(peer().is_string());
    assert_eq!(peer(), peer());
    assert_eq!(yomiai.home().join("key").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_damaged_key_stops_a_donor_and_is_never_overwritten() {
    let yomiai = yomiai();
    std::fs::write(yomiai.home().join("key"), "yomiai-key-1 12").unwrap();
    assert!(refusal(&yomiai, &format!("donate --listen {TCP}")).contains("damaged"));
    assert_legal(&yomiai.json("analyse --nodes 1000"));
    assert_eq!(std::fs::read(yomiai.home().join("key")).unwrap(), b"yomiai-key-1 12");
}

#[test]
fn damaged_notes_and_a_damaged_store_cost_a_warning() {
    let donor = yomiai().donate(TCP, "");
    let master = yomiai();
    master.json("analyse --nodes 1000");
    for name in ["trust.json", "peers.json", "store/new/conf"] {
        std::fs::write(master.home().join(name), [0xff; 64]).unwrap();
    }
    let output = master.run(&format!("analyse --nodes 5000 --cores 0 --join {}", donor.invite));
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{log}");
    assert_eq!(log.matches("is damaged").count(), 3, "{log}");
}

#[test]
fn what_a_banned_peer_had_a_part_in_leaves_the_store() {
    let donor = yomiai().donate(TCP, "");
    let master = yomiai();
    master.json(&format!("analyse --nodes 5000 --cores 0 --join {}", donor.invite));
    assert_eq!(master.json("analyse --nodes 5000")["cached"], true);
    let record = serde_json::json!({ "version": 1, "wariness": 0, "peers": { &donor.peer: { "banned": true } } });
    std::fs::write(master.home().join("trust.json"), record.to_string()).unwrap();
    assert_eq!(master.json("analyse --nodes 5000")["cached"], false);
    assert_eq!(master.json("status")["banned"][0], donor.peer);
}

#[test]
fn a_donor_in_a_hosts_home_works_for_it_and_can_be_paused() {
    let host = yomiai().serve(&format!("host --web 127.0.0.1:0 --listen {TCP} --cores 0"));
    let home = &host.yomiai;
    let donor = home.spawn(&format!("donate --json --cores 1 --cpu 20 --listen {TCP} --join {}", host.invite));
    let ready = donor.json();
    let has_cores = |cores: u64| home.await_status("had those cores", |status| status["jobs"][0]["cores"] == cores);
    assert_eq!(has_cores(1)["peer"], host.peer);

    let paused = home.json("pause");
    assert_eq!(paused["peer"], ready["peer"]);
    assert_eq!(paused["paused"], true);
    has_cores(0);
    home.json("resume");
    has_cores(1);
    assert_eq!(host.stop().json("status")["peer"], ready["peer"]);
}

#[test]
fn a_host_in_a_donors_home_is_refused_with_what_to_do() {
    let donor = yomiai().donate(TCP, "");
    let said = refusal(&donor.yomiai, &format!("host --web 127.0.0.1:0 --listen {TCP}"));
    assert_says(&said, "stop the donor");
    assert_says(&said, "--home");
    assert!(!donor.yomiai.home().join("games").exists());
}
