//! The Windows binary, under Wine.

use std::time::{Duration, Instant};

use yomiai_engine::shogi::Game;
use yomiai_tests::process::{TCP, Yomiai, workers};

use super::unpacked;

fn program() -> &'static str {
    unpacked("windows", "yomiai.exe").to_str().unwrap().to_owned().leak()
}

fn windows() -> Yomiai {
    Yomiai::new(program()).launched_by(&["env", "LANG=C.UTF-8", "wine"])
}

fn linux() -> Yomiai {
    Yomiai::new(unpacked("linux", "yomiai").to_str().unwrap().to_owned().leak())
}

#[track_caller]
fn wait_until(what: &str, holds: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !holds() {
        assert!(Instant::now() < deadline, "it never came about that {what}");
        std::thread::sleep(Duration::from_millis(100));
    }
}

/// Whether any process has a word in its command.
fn is_running(word: &str) -> bool {
    let commands = std::fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(|process| std::fs::read(process.path().join("cmdline")).ok());
    commands.into_iter().any(|command| String::from_utf8_lossy(&command).contains(word))
}

#[test]
fn it_searches_as_linux_does_and_keeps_the_result() {
    let yomiai = windows();
    let command = "analyse --nodes 50000 --cores 1";
    let answer = yomiai.json(command);
    let on_linux = linux().json(command);
    assert_eq!(answer["pv"], on_linux["pv"]);
    assert_eq!(answer["engine"], on_linux["engine"]);
    assert_eq!(yomiai.json(command)["cached"], true);
}

#[test]
fn it_reads_and_writes_japanese_paths() {
    let yomiai = windows();
    let folder = yomiai.home().join("将棋");
    std::fs::create_dir(&folder).unwrap();
    std::fs::write(folder.join("棋譜.sfen"), "startpos moves 7g7f 3c3d").unwrap();
    let output =
        yomiai.command("review 棋譜.sfen --depth 3 --lang ja --home 設定").current_dir(&folder).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.contains("に書き出しました"), "{text}");
    assert!(folder.join("棋譜.review.html").exists());
    assert!(folder.join("設定/store").exists());
}

#[test]
fn started_as_a_gui_does_it_plays_a_game() {
    let yomiai = windows();
    let mut engine = yomiai.spawn("");
    engine.send("usi\r");
    engine.until("usiok");
    engine.send("setoption name Threads value 1\r\nisready\r");
    engine.until("readyok");
    let mut moves = String::new();
    while format!("startpos moves{moves}").parse::<Game>().unwrap().ending().is_none() && moves.len() < 1500 {
        engine.send(&format!("position startpos moves{moves}\r\ngo nodes 2000\r"));
        let line = engine.until("bestmove").pop().unwrap();
        match line.split_whitespace().nth(1).unwrap() {
            "win" => break,
            m => moves = format!("{moves} {m}"),
        }
    }
    engine.send("quit\r");
    assert_eq!(engine.wait(), Some(0));
}

#[test]
fn a_windows_donor_works_for_a_linux_master_and_stops_on_ctrl_c() {
    let mut donor = windows().donate(TCP, "--cpu 50");
    let flags = format!("--cores 0 --listen {TCP} --join {}", donor.invite);
    assert_eq!(workers(&linux().json(&format!("analyse --time 1s {flags}"))), [&donor.peer]);
    assert_eq!(linux().json(&format!("mate 4k4/9/4P4/9/9/9/9/9/9 b G2r2b 1 {flags}"))["verdict"], "mate");

    // Another command of the home reaches it, and leaves it the key.
    assert_eq!(donor.yomiai.json("pause")["paused"], true);
    assert_eq!(donor.yomiai.json("status")["peer"], donor.peer);
    // Wine hands this on as Ctrl-C.
    donor.process.signal("INT");
    donor.event("stopped");
    assert_eq!(donor.process.wait(), Some(0));
}

#[test]
fn an_outside_engine_is_driven_and_ends_with_a_parent_that_is_killed() {
    let yomiai = windows();
    let engine_home = yomiai.home().join("engine").display().to_string();
    let mut command = yomiai.command(&format!("donate --json --cores 1 --cpu 50 --listen {TCP} --engine"));
    command.arg(format!("'Z:{}' usi --home {engine_home}", program().replace('/', "\\")));
    let donor = yomiai_tests::process::Process::spawn(&mut command).unwrap();
    let flags = format!("--cores 0 --listen {TCP} --join {}", donor.json()["invite"].as_str().unwrap());
    assert_eq!(linux().json(&format!("analyse --depth 8 {flags}"))["complete"], true);
    drop(donor);
    wait_until("the engine has ended", || !is_running(&engine_home));
}

#[test]
fn a_service_is_registered_runs_and_is_removed() {
    let yomiai = windows();
    let is_registered = || {
        let key = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Run";
        std::process::Command::new("wine")
            .args(["reg", "query", key, "/v", "Yomiai"])
            .output()
            .unwrap()
            .status
            .success()
    };
    assert!(yomiai.command(&format!("donate --cores 1 --listen {TCP} --install-service")).status().unwrap().success());
    assert!(is_registered());
    yomiai.await_status("ran", |status| status["role"] == "donor");
    assert!(yomiai.run("donate --uninstall-service").status.success());
    assert!(!is_registered());
    yomiai.await_status("stopped", |status| status["running"] == false);
}
