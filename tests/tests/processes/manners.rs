//! What a donor's owner sees and controls.

use std::io::{Read, Write};

use yomiai_tests::process::{Process, TCP};

use super::*;

#[cfg(unix)]
#[test]
fn a_donor_pauses_resumes_and_keeps_count_across_runs() {
    let donor = yomiai().donate(TCP, "--cpu 10");
    let master = yomiai();
    assert_eq!(donor.event("idle")["reason"], "no peer is connected");
    let _job = master.spawn(&format!("analyse --time 1h --cores 0 --join {}", donor.invite));
    let has_cores = |cores: u64| master.await_status("had those cores", |status| status["jobs"][0]["cores"] == cores);
    has_cores(1);
    donor.yomiai.await_status("counted", |status| status["contribution"]["today"]["nodes"].as_u64() > Some(0));

    let paused = donor.yomiai.json("pause");
    assert_eq!(paused["paused"], true);
    assert_eq!(paused["jobs"], serde_json::json!([]));
    has_cores(0);
    donor.idle_reason("paused");
    donor.yomiai.json("resume");
    has_cores(1);

    let home = donor.stop();
    let [at_rest, earlier] =
        [home.json("status"), paused].map(|status| status["contribution"]["lifetime"]["nodes"].as_u64());
    assert!(at_rest >= earlier);
    assert!(earlier > Some(0));
    assert_eq!(home.json("status")["running"], false);
    assert_eq!(home.run("pause").status.code(), Some(1));
}

#[cfg(target_os = "linux")]
#[test]
fn a_donor_runs_at_the_lowest_priority_behind_a_private_socket_however_deep_its_home() {
    use std::os::unix::fs::PermissionsExt;
    let yomiai = yomiai();
    let home = yomiai.home().join("deep".repeat(40));
    let donor = yomiai.spawn(&format!("donate --json --cores 2 --listen {TCP} --home {}", home.display()));
    assert_eq!(donor.json()["peer"], yomiai.json(&format!("status --home {}", home.display()))["peer"]);
    assert_eq!(yomiai.json(&format!("status --home {}", home.display()))["running"], true);
    assert!(
        ["run", "run/control"].iter().all(|name| home.join(name).metadata().unwrap().permissions().mode() & 0o077 == 0)
    );

    let threads = std::fs::read_dir(format!("/proc/{}/task", donor.id())).unwrap().flatten();
    let stats: Vec<String> =
        threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("stat")).ok()).collect();
    assert!(stats.len() >= 3);
    assert!(stats.iter().all(|stat| stat.rsplit_once(") ").unwrap().1.split(' ').nth(16) == Some("19")));
}

#[test]
fn metrics_are_served_on_request() {
    let yomiai = yomiai();
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut command = yomiai.command(&format!("donate --json --cores 3 --listen {TCP} --metrics 127.0.0.1:0"));
    let donor = Process::spawn(command.stderr(log.reopen().unwrap())).unwrap();
    donor.json();
    let log = std::fs::read_to_string(log.path()).unwrap();
    let mut socket = std::net::TcpStream::connect(log.split('/').nth(2).unwrap()).unwrap();
    let mut page = String::new();
    socket.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").and_then(|()| socket.read_to_string(&mut page)).unwrap();
    assert!(page.contains("\nyomiai_cores 3\n"), "{page}");
    assert!(page.contains("# TYPE yomiai_lent_nodes_total counter"), "{page}");
}

#[test]
fn the_systemd_unit_runs_the_command_that_printed_it() {
    let unit = yomiai().run("donate --cpu 50% --systemd --home=relative").stdout;
    let home = std::env::current_dir().unwrap().join("relative");
    assert!(String::from_utf8_lossy(&unit).contains(&format!(" donate --cpu \"50%%\" --home {}\n", home.display())));
}
