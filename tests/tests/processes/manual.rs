//! Every command that the manual shows in a block is run, so that none goes stale.
//!
//! It is changed only so that it is quick and stays on loopback. The files that it names are made here.

use std::path::{Path, PathBuf};
use std::process::Stdio;

use yomiai_tests::networks::write_network;
use yomiai_tests::process::{Donor, Process, TCP};
use yomiai_tests::sources::files_ending_in;

use super::*;

/// They run until they are stopped.
const SERVERS: [&str; 4] = ["donate", "host", "play", "bootstrap"];
/// What stands in for the value of a flag.
const VALUES: [(&str, &str); 8] = [
    ("--time", "100ms"),
    ("--nodes", "2000"),
    ("--depth", "3"),
    ("--games", "1"),
    ("--web", "0"),
    ("--follow", "game.kif"),
    ("--engine", env!("CARGO_BIN_EXE_scripted-engine")),
    ("--engine-option", "USI_OwnBook=false"),
];
const GAME: &str = "startpos moves 7g7f 3c3d 2g2f 8c8d 2f2e 8d8e 6i7h 4a3b 2e2d 2c2d 2h2d 8e8f";
const PROBLEM: &str = "4k4/9/4P4/9/9/9/9/9/9 b G2r2b3g4s4n4l17p 1";
const DEAL: &str = r#"[Board "1"]
[Deal "N:K95.Q73.KJ42.Q43 QT8.865.T98.J876 AJ32.K42.Q53.AK2 764.AJT9.A76.T95"]
[Declarer "S"]
[Contract "3NT"]
[Play "W"]
HJ H3 H5 HK
C5 CQ C6 C2
C9 C3 C7 CA
CT C4 C8 CK
*
"#;

/// The commands in a page's blocks, without `yomiai`.
fn commands(page: &Path) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(page).unwrap();
    let command = |block: &str, line: &str| {
        let start = if block.starts_with("console") { "$ yomiai " } else { "yomiai " };
        line.strip_prefix(start).map(|words| shlex::split(words).unwrap())
    };
    let blocks = text.split("```").skip(1).step_by(2);
    blocks.flat_map(|block| block.lines().filter_map(|line| command(block, line))).collect()
}

/// A reader's machine, with the files that the manual speaks of.
fn reader() -> Yomiai {
    let yomiai = yomiai().with_mock_systemd();
    let home = yomiai.home();
    std::fs::write(home.join("config.toml"), format!("listen = ['{TCP}']\ncores = 1\n")).unwrap();
    for folder in ["games", "suisho5"] {
        std::fs::create_dir(home.join(folder)).unwrap();
    }
    write_network(&home.join("suisho5"), 1);
    std::fs::write(home.join("problems.sfen"), format!("{PROBLEM}\n{PROBLEM}\n")).unwrap();
    std::fs::write(home.join("password.txt"), "sesame").unwrap();
    std::fs::write(home.join("deals.pbn"), DEAL).unwrap();
    let records =
        [("game.kif", GAME), ("game.csa", GAME), ("game.ki2", GAME), ("games/a.kif", GAME), ("problem.kif", PROBLEM)];
    for (name, record) in records {
        assert!(yomiai.run(&format!("convert {record} -o {}", home.join(name).display())).status.success());
    }
    yomiai
}

/// What a page's reader has been given by others.
struct Others {
    donor: Donor,
    cluster_invite: String,
    /// It stands for a CSA server, and says nothing.
    server: std::net::TcpListener,
}

fn adapt(words: &[String], others: &Others) -> Vec<String> {
    let invite = if words[0] == "cluster" { &others.cluster_invite } else { &others.donor.invite };
    let before = std::iter::once("").chain(words.iter().map(String::as_str));
    let adapt_word = |(word, flag): (&String, &str)| match VALUES.iter().find(|(name, _)| *name == flag) {
        Some((_, value)) => value.to_string(),
        None if flag == "play" => others.server.local_addr().unwrap().to_string(),
        None if flag == "--allow-standby" => others.donor.peer.clone(),
        None if ["INVITE", "招待コード"].contains(&word.as_str()) => invite.clone(),
        None => word.trim_start_matches("~/").into(),
    };
    let mut adapted: Vec<String> = words.iter().zip(before).map(adapt_word).take_while(|word| word != ">").collect();
    let has_limit =
        words.iter().any(|word| ["--time", "--nodes", "--depth", "--table", "--par"].contains(&word.as_str()));
    if ["analyse", "review"].contains(&words[0].as_str()) && !has_limit {
        adapted.extend(["--depth", "3"].map(String::from));
    } else if words[0] == "bridge" && !has_limit {
        adapted.extend(["--worlds", "1"].map(String::from));
    }
    adapted
}

fn run(reader: &Yomiai, mut words: Vec<String>, running: &mut Vec<Process>) {
    let mut command = reader.command("");
    command.current_dir(reader.home()).stdin(Stdio::null());
    if let Some(place) = words.iter().position(|word| word == "<") {
        command.stdin(std::fs::File::open(reader.home().join(&words.split_off(place)[1])).unwrap());
    }
    command.args(&words);
    if SERVERS.contains(&words[0].as_str()) && !words.iter().any(|word| word.contains("service") || word == "--systemd")
    {
        running.clear();
        running.push(Process::spawn(command.arg("--json")).unwrap());
        assert_eq!(running[0].json()["event"], "ready", "{words:?}");
    } else {
        let output = command.output().unwrap();
        assert!(output.status.success(), "{words:?}: {}", String::from_utf8_lossy(&output.stderr));
    }
}

/// A page's commands run in order on one machine, so a later one can use what an earlier one has made.
fn follow(page: &Path, others: &Others) -> usize {
    let commands = commands(page);
    if commands.is_empty() {
        return 0;
    }
    println!("{}", page.display());
    let reader = reader();
    let mut running = Vec::new();
    for words in &commands {
        match words[0].as_str() {
            // That is done on another machine.
            "cluster" if words[1] == "join" => run(&yomiai(), adapt(words, others), &mut running),
            _ => run(&reader, adapt(words, others), &mut running),
        }
    }
    commands.len()
}

#[test]
fn the_commands_of_the_manual_work() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("");
    let mut pages: Vec<PathBuf> = files_ending_in("md", &root.join("docs"));
    pages.extend(["README.md", "README.ja.md"].map(|name| root.join(name)));
    let cluster_invite = yomiai().json("cluster new")["invite"].as_str().unwrap().into();
    let others = Others {
        donor: yomiai().donate(TCP, ""),
        cluster_invite,
        server: std::net::TcpListener::bind("127.0.0.1:0").unwrap(),
    };
    let count: usize = pages.iter().map(|page| follow(page, &others)).sum();
    assert!(count > 50, "only {count} commands were found");
}
