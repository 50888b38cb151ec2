//! What a release stored must open in every later one. The files in `fixtures/v1` are never changed.

use std::path::{Path, PathBuf};

use yomiai_bootstrap::Invite;
use yomiai_tests::http::{Site, moves};
use yomiai_tests::process::TCP;

use super::*;

const PEER: &str = "12D3KooWEKyPsvgm7g8vyRA59466ph3t9VLxEUFzNqTXHJdfY2Wq";
/// The engine that made the stored results. It is not today's.
const ENGINE: &str = "6770d292ddf65d561ff3bc3808144a29";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/v1").join(name)
}

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        let to = to.join(entry.file_name());
        if entry.path().is_dir() { copy(&entry.path(), &to) } else { _ = std::fs::copy(entry.path(), to).unwrap() }
    }
}

fn old_home() -> Yomiai {
    let yomiai = yomiai();
    copy(&fixture("home"), yomiai.home());
    // The fixture leaves out the zeros that sled pads its file with.
    let db = std::fs::File::options().write(true).open(yomiai.home().join("store/new/db")).unwrap();
    db.set_len(524_287).unwrap();
    yomiai
}

#[test]
fn a_home_keeps_its_key_cluster_peers_and_contribution() {
    let yomiai = old_home();
    let invites = std::fs::read_to_string(fixture("invites.txt")).unwrap();
    assert!(invites.lines().all(|word| word.parse::<Invite>().unwrap().to_string() == word));
    assert_eq!(yomiai.json("cluster invite")["invite"].as_str(), invites.lines().last());

    let read = |name| serde_json::from_slice::<Value>(&std::fs::read(yomiai.home().join(name)).unwrap()).unwrap();
    let before = ["peers.json", "trust.json", "contribution.json"].map(read);
    let status = yomiai.json("status");
    assert_eq!(status["peer"], PEER);
    assert_eq!(status["contribution"]["lifetime"], before[2]["lifetime"]);
    let donor = yomiai.serve(&format!("donate --listen {TCP}"));
    assert_eq!(donor.peer, PEER);
    assert_eq!(donor.ready["cores"], 1);
    let yomiai = donor.stop();
    let read = |name| serde_json::from_slice::<Value>(&std::fs::read(yomiai.home().join(name)).unwrap()).unwrap();
    assert_eq!(["peers.json", "trust.json"].map(read), before[..2]);
}

#[test]
fn an_older_engines_results_stay_in_the_store_beside_todays() {
    let yomiai = old_home();
    let ask = |flags: &str| {
        let answer = yomiai.json(&format!("analyse --lines 1 --listen {TCP} {flags}"));
        (answer["cached"] == true, answer["engines"][0]["id"] == ENGINE)
    };
    assert_eq!(
        [ask("--depth 3"), ask("--depth 3"), ask("--depth 4 --cores 0")],
        [(false, false), (true, false), (true, true)]
    );

    let mut bridge = yomiai.command(&format!("bridge --contract 3NT --declarer S --worlds 8 --json --listen {TCP}"));
    bridge.args(["--deal", "N:K95.Q73.KJ42.Q43 - AJ32.K42.Q53.AK2 -"]);
    bridge.args(["--play", "HJ H3 H5 HK C2 C5 CQ C6 C3 C7 CA C8 CK C9 C4 CT"]);
    let answer: Value = serde_json::from_slice(&bridge.output().unwrap().stdout).unwrap();
    assert_eq!(answer["cached"], true, "{answer}");
    assert_eq!(answer["best"], "S2", "{answer}");
}

#[test]
fn a_hosted_game_resumes_with_its_moves_token_and_analysis() {
    let host = old_home().serve(&format!("host --web 127.0.0.1:0 --listen {TCP} --cores 0"));
    let site = Site::of(&host);
    let game = Site::of(&host).game();
    assert_eq!((moves(&game), site.token), ("7g7f 3c3d".into(), "0".repeat(32)));
    assert!(game["scores"].as_array().unwrap().iter().all(|score| !score.is_null()), "{game}");
}

#[test]
fn proofs_and_exported_results_verify() {
    for name in ["mate.proof", "results.json", "queries.json"] {
        assert_eq!(yomiai().json(&format!("verify {}", fixture(name).display()))["valid"], true, "{name}");
    }
}

#[test]
fn a_file_of_games_is_added_to_by_a_donor() {
    let donor = yomiai().donate(TCP, "");
    let master = yomiai();
    let old = std::fs::read_to_string(fixture("games.txt")).unwrap();
    let path = master.home().join("games.txt");
    std::fs::write(&path, &old).unwrap();
    let done =
        master.json(&format!("selfplay --games 6 --nodes 20 --cores 0 --join {} -o {}", donor.invite, path.display()));
    assert_eq!(done["workers"], serde_json::json!([{ "peer": donor.peer, "games": 4 }]));
    let new = std::fs::read_to_string(&path).unwrap();
    let games = new.lines().filter(|line| line.parse::<yomiai_engine::search::selfplay::ScoredGame>().is_ok());
    assert!(new.starts_with(&old));
    assert_eq!(games.count(), 6);
    assert!(refusal(&master, &format!("selfplay --games 1 -o {}/key", master.home().display())).contains("other file"));
}
