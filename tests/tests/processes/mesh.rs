//! Masters and donors over libp2p.

use yomiai_tests::process::{QUIC, TCP, workers};

use super::*;

#[test]
fn joining_through_one_member_reaches_all_over_either_transport() {
    let first = yomiai().donate(QUIC, "");
    let second = yomiai().donate(TCP, &format!("--join {}", first.invite));
    let third = yomiai().donate(QUIC, &format!("--join {}", second.invite));
    let answer = yomiai()
        .json(&format!("analyse --strategy paper --nodes 30000 --cores 0 --wait-for 3 --join {}", first.invite));
    assert_legal(&answer);
    assert!([first, second, third].iter().all(|donor| workers(&answer).contains(&&*donor.peer)), "{answer}");
}

#[cfg(unix)]
#[test]
fn a_search_outlives_a_killed_donor_and_a_frozen_one_and_is_then_stored() {
    let first = yomiai().donate(TCP, "--cpu 2");
    let [second, survivor] =
        ["--cpu 2", "--cpu 30"].map(|share| yomiai().donate(TCP, &format!("{share} --join {}", first.invite)));
    let master = yomiai();
    let command = format!("analyse --nodes 600000 --cores 0 --wait-for 3 --join {}", first.invite);
    let mut process = master.spawn(&format!("{command} --json"));
    for (donor, signal) in [(&first, "KILL"), (&second, "STOP")] {
        donor.event("working");
        donor.process.signal(signal);
    }
    let answer = process.json();
    assert_legal(&answer);
    assert!(workers(&answer).contains(&&*survivor.peer));
    assert_eq!(process.wait(), Some(0));
    let again = master.json(&command);
    assert_eq!((&again["cached"], &again["pv"]), (&true.into(), &answer["pv"]));
}

#[cfg(unix)]
#[test]
fn ctrl_c_gives_the_answer_so_far_and_stops_a_donor_cleanly() {
    let mut donor = yomiai().donate(TCP, "--cpu 10");
    let master = yomiai();
    let mut process = master.spawn(&format!("analyse --json --time 1h --cores 0 --join {}", donor.invite));
    donor.event("working");
    process.signal("INT");
    assert_legal(&process.json());
    assert_eq!(process.wait(), Some(0));
    donor.event("released");
    donor.process.signal("INT");
    assert!(donor.event("stopped")["nodes"].is_u64());
    assert_eq!(donor.process.wait(), Some(0));
}

#[test]
fn a_mesh_outlives_its_bootstrap_node() {
    let bootstrap = yomiai().serve(&format!("bootstrap --listen {TCP}"));
    let join = format!("--join {}", bootstrap.invite);
    let [stays, returns] = [(); 2].map(|()| yomiai().donate(TCP, &join));
    let master = yomiai();
    let command = format!("analyse --no-cache --nodes 40000 --cores 0 --wait-for 2 {join}");
    master.json(&command);
    returns.yomiai.await_status("met the other donor", |status| status["peers"].to_string().contains(&stays.peer));
    drop(bootstrap);

    // It comes back at another port, so it is the one that must remember.
    let returned = returns.stop().donate(TCP, &join);
    assert_eq!(returned.event("connected")["peer"], stays.peer);
    assert_legal(&master.json(&command));
}

#[test]
fn a_donor_serves_two_masters_at_once_and_its_owner_first() {
    let donor = yomiai().serve(&format!("donate --cores 2 --cpu 5 --listen {TCP}"));
    let command = format!("analyse --time 1h --cores 0 --join {}", donor.invite);
    let shares =
        |status: &Value| Value::from_iter(status["jobs"].as_array().unwrap().iter().map(|job| job["cores"].clone()));
    let masters = [yomiai(), yomiai()];
    let _running = masters.each_ref().map(|master| master.spawn(&command));
    donor.yomiai.await_status("shared", |status| shares(status) == serde_json::json!([1, 1]));
    let _own = donor.yomiai.spawn(&command);
    donor.yomiai.await_status("served its owner alone", |status| shares(status) == serde_json::json!([2]));
}

#[test]
fn a_failed_join_names_what_was_tried_and_why() {
    let gone = yomiai().donate(TCP, "");
    let address = gone.ready["addresses"][0].as_str().unwrap().to_owned();
    drop(gone);
    let reason = yomiai().donate(TCP, &format!("--join {address}")).idle_reason("cannot join");
    assert!(reason.contains(&address), "{reason}");
    assert!(reason.contains("unreachable"), "{reason}");
}
