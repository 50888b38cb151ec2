//! A cluster's secret appears only in the results that are there to give it.

use std::fs::File;
use std::path::Path;

use yomiai_bootstrap::{Invite, Secret};
use yomiai_tests::http::Site;
use yomiai_tests::process::{Process, TCP};

use super::*;

const SECRET: &str = "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08";
/// No output may have so many letters in a row of the secret or its invite.
const FRAGMENT_LETTERS: usize = 8;
const RECORD: &str = "position startpos moves 7g7f 3c3d\n";

fn invite() -> String {
    let bytes = hex::decode(SECRET).unwrap().try_into().unwrap();
    Invite::to_cluster(Secret::from_bytes(bytes)).to_string()
}

/// The invite as it is, and as it comes out of a bad copy.
fn spellings() -> Vec<String> {
    let invite = invite();
    vec![
        invite.clone(),
        invite[..invite.len() - 1].into(),
        invite[..28].into(),
        invite[3..].into(),
        invite.replacen("yomiai1", "yomiai2", 1),
        format!("{}0{}", &invite[..30], &invite[31..]),
        format!("{invite}。"),
        format!("{} {}", &invite[..30], &invite[30..]),
    ]
}

#[track_caller]
fn assert_has_no_secret(text: &str, source: &str) {
    let lower_case = text.to_lowercase();
    for secret in [&invite().to_lowercase()["yomiai1".len()..], SECRET] {
        for start in 0..=secret.len() - FRAGMENT_LETTERS {
            assert!(!lower_case.contains(&secret[start..start + FRAGMENT_LETTERS]), "{source}: {text}");
        }
    }
    // With a node's addresses in it, an invite is spelt quite differently.
    for word in text.split(|letter: char| !letter.is_ascii_alphanumeric()) {
        assert_eq!(word.parse::<Invite>().ok().and_then(|invite| invite.secret()), None, "{source}: {text}");
    }
}

/// Runs a command in its home, checks all that it prints, and returns its exit code and its log.
fn checked(yomiai: &Yomiai, arguments: &str) -> (Option<i32>, String) {
    let output = yomiai.command(&format!("-v --listen {TCP} {arguments}")).current_dir(yomiai.home()).output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_has_no_secret(&String::from_utf8_lossy(&output.stdout), arguments);
    assert_has_no_secret(&log, arguments);
    (output.status.code(), log)
}

#[track_caller]
fn assert_refused(yomiai: &Yomiai, arguments: &str) {
    let (code, log) = checked(yomiai, arguments);
    assert_eq!(code, Some(2), "{arguments}: {log}");
}

fn help(yomiai: &Yomiai, command: &str) -> String {
    String::from_utf8(yomiai.run(&format!("{command} --help")).stdout).unwrap()
}

/// Every command that the help lists, so that a new one is tested too.
fn commands(yomiai: &Yomiai) -> Vec<String> {
    let help = help(yomiai, "");
    let list = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let entries = list.filter(|line| !line.starts_with("   "));
    let commands: Vec<String> = entries.filter_map(|line| line.split_whitespace().next()).map(Into::into).collect();
    assert!(commands.contains(&"donate".into()), "{commands:?}");
    commands
}

fn flags_with_values(yomiai: &Yomiai, command: &str) -> Vec<String> {
    let help = help(yomiai, command);
    let words: Vec<&str> = help.split_whitespace().collect();
    let flags = words.windows(2).filter(|pair| pair[0].starts_with("--") && pair[1].starts_with('<'));
    flags.map(|pair| pair[0].into()).collect()
}

#[test]
fn an_invite_in_place_of_any_argument_is_refused_and_not_echoed() {
    let yomiai = yomiai();
    let invite = invite();
    let common = flags_with_values(&yomiai, "");
    assert!(common.contains(&"--secret-file".into()), "{common:?}");
    for flag in common.iter().filter(|flag| *flag != "--join") {
        assert_refused(&yomiai, &format!("donate {flag} {invite}"));
        assert_refused(&yomiai, &format!("status {flag}={}", &invite[..40]));
    }
    for command in commands(&yomiai) {
        assert_refused(&yomiai, &format!("{command} {invite}"));
        assert_refused(&yomiai, &format!("{command} --jion={invite}"));
        for flag in flags_with_values(&yomiai, &command).iter().filter(|flag| !common.contains(flag)) {
            assert_refused(&yomiai, &format!("{command} {flag} {invite}"));
        }
    }
    assert!(checked(&yomiai, &format!("donate --secret-file {invite}")).1.contains("after --join"));
}

#[test]
fn a_damaged_invite_is_not_echoed() {
    let yomiai = yomiai();
    for spelling in &spellings()[1..] {
        for command in [
            "",
            "donate",
            "donate --join",
            "donate --secret-file",
            "donate --cores",
            "donate --engine",
            "donate --network",
            "cluster",
            "cluster new",
            "cluster join",
            "analyse",
            "review",
            "mate",
            "bridge",
            "convert",
            "verify",
            "host",
        ] {
            assert_refused(&yomiai, &format!("{command} {spelling}"));
        }
    }
}

#[test]
fn a_file_with_the_secret_is_not_quoted_by_whatever_reads_it() {
    let yomiai = yomiai();
    for content in [invite(), format!("yomiai-cluster-1 {SECRET}\n"), format!("{{\"invite\":\"{}\"}}", invite())] {
        std::fs::write(yomiai.home().join("secret"), content).unwrap();
        for command in ["analyse", "review", "mate", "bridge", "convert", "verify", "host", "perft", "bench --network"]
        {
            let (code, _) = checked(&yomiai, &format!("{command} secret"));
            assert_ne!(code, Some(0), "{command}");
        }
    }
}

#[test]
fn a_fault_in_the_config_is_named_without_the_secret() {
    let yomiai = yomiai();
    for spelling in spellings() {
        for line in [
            "join = INVITE",
            "join = ['INVITE', 'nonsense']",
            "join = 'INVITE",
            "INVITE",
            "'INVITE' = 1",
            "lan = 'INVITE'",
            "secret-file = 'INVITE'",
            "network = 'INVITE'",
        ] {
            std::fs::write(yomiai.home().join("config.toml"), line.replace("INVITE", &spelling)).unwrap();
            assert_refused(&yomiai, "analyse --nodes 1");
        }
    }
}

#[test]
fn a_gui_is_not_sent_the_secret_back() {
    let yomiai = yomiai();
    let mut engine = yomiai.spawn("usi --cores 1");
    for spelling in &spellings()[1..] {
        for command in
            ["", "position", "setoption name", "setoption name Invite value", "setoption name Strategy value"]
        {
            engine.send(&format!("{command} {spelling}"));
        }
    }
    engine.send(&format!("setoption name EvalFile value {}\nisready", invite()));
    let lines = engine.until("readyok");
    assert!(lines.iter().any(|line| line.contains("cut short")), "{lines:?}");
    assert_has_no_secret(&lines.join("\n"), "usi");
}

/// Starts a command that stays, with its log in a file.
fn logged(yomiai: &Yomiai, arguments: &str) -> Process {
    let log = File::create(yomiai.home().join("log")).unwrap();
    Process::spawn(yomiai.command(&format!("-v --listen {TCP} {arguments}")).stderr(log)).unwrap()
}

fn assert_only_the_cluster_file_has_the_secret(folder: &Path) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            assert_only_the_cluster_file_has_the_secret(&path);
        } else if let Some(bytes) = std::fs::read(&path).ok().filter(|_| !path.ends_with("cluster")) {
            assert_has_no_secret(&String::from_utf8_lossy(&bytes), &path.display().to_string());
        }
    }
}

#[cfg(unix)]
#[test]
fn members_at_work_print_log_and_store_no_secret() {
    let invite = invite();
    let [founder, guest, host, master] = [(); 4].map(|()| yomiai());
    assert_eq!(checked(&founder, &format!("cluster join {invite}")).0, Some(0));
    let mut running = Vec::new();
    let mut start = |home: &Yomiai, command: &str| {
        let process = logged(home, command);
        let greeting = process.until("  --join");
        assert_has_no_secret(&greeting.join("\n"), command);
        running.push(process);
        greeting
    };
    let to_founder = start(&founder, "bootstrap").pop().unwrap();
    let join = format!("{to_founder} --join {invite}");
    start(&guest, &format!("donate --cores 1 {join}"));

    std::fs::write(master.home().join("game.usi"), RECORD).unwrap();
    for command in [
        "analyse --nodes 2000 --cores 0",
        "analyse --nodes 2000 --cores 0 --json",
        "review game.usi --nodes 500 --cores 1",
        "convert game.usi --to kif",
        "perft --depth 1",
        "status",
    ] {
        let (code, log) = checked(&master, &format!("{command} {join}"));
        assert_eq!(code, Some(0), "{command}: {log}");
    }
    for command in ["status", "status --json", "pause", "resume"] {
        assert_eq!(checked(&guest, command).0, Some(0), "{command}");
    }
    assert_eq!(checked(&founder, "donate --systemd").0, Some(0));
    assert_refused(&master, &format!("donate --systemd {join}"));
    assert_refused(&founder, "cluster new");

    let greeting = start(&host, &format!("host --web 0 --cores 0 {join}"));
    let address = greeting[0].split('/').nth(2).unwrap().into();
    let site = Site { address, token: String::new() };
    for route in ["/", "/api/game", "/api/kif"] {
        assert_has_no_secret(&site.ask(route, None).unwrap().1, route);
    }

    for mut process in running {
        process.signal("TERM");
        assert_eq!(process.wait(), Some(0));
    }
    for member in [founder, guest, host, master] {
        assert_only_the_cluster_file_has_the_secret(member.home());
    }
}
