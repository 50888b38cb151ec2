//! Real processes on networks and disks that the tests make.

#![cfg(target_os = "linux")]

mod addresses;
mod lab;

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use lab::Lab;
use serde_json::Value;
use yomiai_tests::process::{TCP, Yomiai, workers};

const SMALL_JOB: &str = "analyse --no-cache --nodes 20000 --cores 0";

fn yomiai() -> Yomiai {
    Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"))
}

fn peers(status: &Value) -> &[Value] {
    status["peers"].as_array().unwrap()
}

#[test]
#[ignore = "needs root and `ip`"]
fn hosts_on_a_lan_find_each_other_and_a_cluster_keeps_to_itself() {
    let mut lab = Lab::new();
    (1..).zip(["a", "b", "c"]).for_each(|(number, host)| lab.plug(host, "lan", &format!("192.168.7.{number}")));
    let founder = lab.yomiai("a");
    let invite = founder.json("cluster new")["invite"].as_str().unwrap().to_owned();
    let public = lab.yomiai("b").serve("donate --cores 1");
    let private = lab.yomiai("c").serve(&format!("donate --cores 1 --join {invite}"));

    assert_eq!(workers(&lab.yomiai("a").json(&format!("{SMALL_JOB} --lan"))), [&public.peer]);
    assert_eq!(workers(&founder.json(SMALL_JOB)), [&private.peer]);
    assert!(!public.yomiai.json("status")["peers"].to_string().contains(&private.peer));

    // An invite outlasts a restart.
    let invite = public.invite.clone();
    assert_eq!(public.stop().serve("donate --cores 1").invite, invite);
}

#[test]
#[ignore = "needs root and `ip`"]
fn a_member_that_has_left_is_told_from_one_whose_secret_has_changed() {
    let mut lab = Lab::new();
    [("a", "192.168.7.1"), ("b", "192.168.7.2")].iter().for_each(|(host, address)| lab.plug(host, "lan", address));
    let founder = lab.yomiai("a");
    let invite = founder.json("cluster new")["invite"].as_str().unwrap().to_owned();
    let donor = lab.yomiai("b").serve(&format!("donate --cores 1 --join {invite}"));
    founder.json(SMALL_JOB);
    donor.event("disconnected");
    let reason = donor.idle_reason("on the LAN");
    assert!(reason.contains("nobody answered"), "{reason}");

    founder.json("cluster new --replace");
    let _founder = founder.serve("donate --cores 1");
    donor.idle_reason("wrong secret");
}

#[test]
#[ignore = "needs root and `ip`"]
fn a_donor_finds_its_mesh_again_at_a_new_address() {
    let mut lab = Lab::new();
    [("a", "192.168.7.1"), ("b", "192.168.7.2")].iter().for_each(|(host, address)| lab.plug(host, "lan", address));
    let bootstrap = lab.yomiai("a").serve("bootstrap");
    let donor = lab.yomiai("b").serve(&format!("donate --cores 1 --lan=false --join {}", bootstrap.invite));
    donor.event("connected");
    lab.run("b", "ip address flush dev lan; ip address add 192.168.7.3/24 dev lan");
    donor.event("connected");
    assert_eq!(workers(&lab.yomiai("a").json(&format!("{SMALL_JOB} --join {}", bootstrap.invite))), [&donor.peer]);
}

/// Has a master and a donor, each behind its own router, work together. They join the relay over different transports,
/// as can happen whenever an invite lists both.
fn work_across(masquerade: &str, wants_relay: bool) {
    let mut lab = Lab::new();
    lab.plug("boot", "net", "198.51.100.1");
    [("a", 2), ("b", 3)].iter().for_each(|&(host, number)| lab.behind_nat(host, number, masquerade));
    // Half of a circuit's life must cover two handshakes, which take seconds in a debug build on a busy machine.
    let _bootstrap = lab.yomiai("boot").serve("bootstrap --circuit-time 20s");
    let [tcp, quic] = ["tcp/4001", "udp/4001/quic-v1"].map(|port| format!("--join /ip4/198.51.100.1/{port}"));
    let donor = lab.yomiai("a").serve(&format!("donate --cores 1 --cpu 10 {tcp}"));
    let master = lab.yomiai("b");

    // The relayed job lasts for three and a half circuits.
    let seconds = if wants_relay { 70 } else { 3600 };
    let process = master.spawn(&format!("analyse --json --time {seconds}s --cores 0 --lan {quic}"));
    let id = donor.event("working")["master"].clone();
    let is_as_wanted = |peer: &Value| peer["peer"] == id && peer["relayed"] == wants_relay;
    donor.yomiai.await_status("reached the master as expected", |status| peers(status).iter().any(is_as_wanted));
    if wants_relay {
        // The job is silent for longer than a line is waited for.
        std::thread::sleep(Duration::from_secs(seconds / 2));
        assert_eq!(workers(&process.json()), [&donor.peer]);
        // Had the work been broken off between two circuits, the master would have connected anew.
        donor.process.signal("TERM");
        let events = donor.process.until(r#"{"event":"stopped""#);
        assert!(!events.iter().any(|line| line.contains(r#""connected""#)), "{events:?}");
    }
}

#[test]
#[ignore = "needs root, `ip` and `nft`"]
fn behind_routers_that_cannot_be_punched_the_work_outlasts_several_circuits() {
    work_across("masquerade fully-random", true);
}

#[test]
#[ignore = "needs root and `ip`"]
fn eight_distant_donors_finish_jobs_through_a_partition_and_its_healing() {
    let mut lab = Lab::new();
    // A packet crosses two lines each way, which makes a round trip of 300 ms and a loss of 2%.
    let mut wire =
        |number| lab.wire(&format!("h{number}"), &format!("198.51.100.{number}"), Duration::from_millis(75), 0.01);
    let lines: Vec<_> = (1..=9).map(&mut wire).collect();
    let donate = "donate --cores 1 --cpu 3 --lan=false";
    let first = lab.yomiai("h1").serve(donate);
    let _others: Vec<_> = (2..=8)
        .map(|number| lab.yomiai(&format!("h{number}")).serve(&format!("{donate} --join {}", first.invite)))
        .collect();

    let master = lab.yomiai("h9");
    let mut engine = master.spawn(&format!("usi --cores 0 --join {}", first.invite));
    let mut finish_job_with = |cores: usize, then: &dyn Fn()| {
        engine.send("go infinite");
        master.await_status("had its workers", |status| {
            status["jobs"][0]["cores"] == cores && peers(status).len() == cores
        });
        engine.send("stop\ngo nodes 200000");
        engine.until("bestmove");
        then();
        let lines = engine.until("bestmove");
        let nodes = lines[lines.len() - 2].split(' ').skip_while(|&word| word != "nodes").nth(1).unwrap();
        assert!(nodes.parse::<u64>().unwrap() >= 200_000, "{lines:?}");
    };
    // The node that everyone joined through is among those cut off.
    let cut = |is_cut| lines[..4].iter().for_each(|line| line.store(is_cut, Relaxed));
    finish_job_with(8, &|| cut(true));
    finish_job_with(4, &|| cut(false));
    finish_job_with(8, &|| {});
}

#[test]
#[ignore = "needs root and `unshare`"]
fn a_full_or_read_only_disk_costs_a_warning_and_the_work_goes_on() {
    let mount = r#"mount -t tmpfs -o size=16k none "$YOMIAI_HOME""#;
    let fill = r#"cat /dev/zero > "$YOMIAI_HOME/filler" 2> /dev/null"#;
    let freeze = r#"mount -o remount,ro "$YOMIAI_HOME""#;
    // Each with a key made beforehand, and without.
    for (harm, before) in [fill, freeze]
        .into_iter()
        .flat_map(|harm| [(harm, r#""$0" analyse --no-cache --nodes 1 > /dev/null"#), (harm, ":")])
    {
        let script = format!(r#"{mount}; {before}; {harm}; exec "$0" "$@""#);
        let [donor, master] = [(); 2].map(|()| yomiai().launched_by(&["unshare", "--mount", "sh", "-c", &script]));
        let donor = donor.donate(TCP, "");
        let output = master.run(&format!("analyse --json --nodes 20000 --cores 0 --join {}", donor.invite));
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{log}");
        assert!(log.contains("warning: "), "{log}");
        assert!(!log.contains("damaged"), "{log}");
        assert_eq!(workers(&serde_json::from_slice(&output.stdout).unwrap()), [&donor.peer]);
        donor.stop();
    }
}

#[test]
#[ignore = "needs root, `ip` and `nft`"]
fn through_ordinary_routers_a_hole_is_punched() {
    work_across("masquerade", false);
}
