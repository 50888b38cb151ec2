//! A master's network reaches real donors.

use serde_json::Value;
use yomiai_tests::networks::write_network;
use yomiai_tests::process::{Donor, Process, TCP};

use super::*;

/// Starts an endless analysis by a master that has a network and no cores.
fn analyse(master: &Yomiai, flags: &str) -> Process {
    let file = write_network(master.home(), 1);
    master.spawn(&format!("analyse --json --time 1h --cores 0 --network {} --fv-scale 24 {flags}", file.display()))
}

fn engine_at_work(status: &Value) -> &str {
    status["jobs"][0]["engine"]["name"].as_str().unwrap_or_default()
}

fn await_network(donor: &Donor) {
    donor.yomiai.await_status("searched with the network", |status| {
        engine_at_work(status).starts_with("Yomiai (K-P 32x2-8-32") && engine_at_work(status).ends_with("scale 24)")
    });
}

fn has_downloads(donor: &Donor) -> bool {
    donor.yomiai.home().join("downloads").exists()
}

#[test]
fn a_cluster_needs_no_setting() {
    let master = yomiai();
    let invite = master.json("cluster new")["invite"].as_str().unwrap().to_owned();
    let donor = yomiai().donate(TCP, &format!("--join {invite}"));
    let _analysis = analyse(&master, &format!("--join {} --listen {TCP}", donor.invite));
    await_network(&donor);
}

#[test]
fn a_public_master_must_opt_in_and_a_donor_may_refuse() {
    let willing = yomiai().donate(TCP, "");
    let join = format!("--join {}", willing.invite);
    let refusing = yomiai().donate(TCP, &format!("--downloads 0 {join}"));
    let master = yomiai();
    let await_embedded = |donor: &Donor| {
        donor.yomiai.await_status("searched", |status| engine_at_work(status).starts_with("Yomiai (generation"));
    };

    let analysis = analyse(&master, &format!("{join} --wait-for 2"));
    await_embedded(&willing);
    drop(analysis);
    assert!(!has_downloads(&willing));

    let _analysis = analyse(&master, &format!("{join} --wait-for 2 --share-network"));
    await_network(&willing);
    await_embedded(&refusing);
    assert!(!has_downloads(&refusing));
}
