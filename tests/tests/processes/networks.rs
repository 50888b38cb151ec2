//! Players' own networks: the flags, the USI options, identity, and what is stored.

use std::path::{Path, PathBuf};

use yomiai_core::jobs::analysis::embedded_engine;
use yomiai_engine::eval::{FvScale, Network};
use yomiai_tests::http::Site;
use yomiai_tests::networks::write_network;
use yomiai_tests::process::{Donor, Process, TCP, workers};

use super::*;

const MIDDLE_GAME: &str = "ln1g1g1nl/3k1s1r1/pp1sp2pp/2pp1pp1b/9/2PP2P2/PP2PPSPP/2RS1K3/LN1G1G1NL b B 21";

/// Writes a network into a home, and returns the flags that load it.
fn network_flags(yomiai: &Yomiai, seed: u64) -> String {
    let file = write_network(&yomiai.home().join(format!("network-{seed}")), seed);
    format!("--network {} --fv-scale 24", file.display())
}

fn donor_with_network(seed: u64, flags: &str) -> Donor {
    let home = yomiai();
    let network = network_flags(&home, seed);
    home.donate(TCP, &format!("{network} {flags}"))
}

/// The log of a command that must succeed.
fn log(yomiai: &Yomiai, arguments: &str) -> String {
    let output = yomiai.run(arguments);
    let log = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{arguments}: {log}");
    log
}

#[cfg(unix)]
#[test]
fn a_master_and_two_donors_with_the_same_file_search_as_one_team() {
    let first = donor_with_network(1, "");
    let second = donor_with_network(1, &format!("--join {}", first.invite));
    let master = yomiai();
    // The master's core would set its own search aside to audit strangers, and audits are not listed in `workers`.
    let donors = format!("--wait-for 2 --join {} --trusted {} --trusted {}", first.invite, first.peer, second.peer);
    let flags = format!("{} --cores 1 --cpu 5 {donors}", network_flags(&master, 1));
    // Any of the three may be the last to begin, so the search goes on until the master has heard from each.
    let process = master.spawn(&format!("analyse --json --time 1h {flags} {MIDDLE_GAME}"));
    master.await_status("had a search from each of three machines", |status| {
        let machines = status["machines"].as_array().unwrap();
        machines.iter().filter(|machine| machine["nodes"].as_u64() > Some(1000)).count() == 3
    });
    process.signal("INT");
    let answer = process.json();

    assert_eq!(answer["engines"].as_array().unwrap().len(), 1, "{answer}");
    assert_eq!(workers(&answer).len(), 3, "{answer}");
    assert_eq!(answer["engine"]["id"], first.ready["engine"]["id"]);
    assert_eq!(answer["engine"]["id"], second.ready["engine"]["id"]);
    assert_says(answer["engine"]["name"].as_str().unwrap(), "K-P 32x2-8-32");
}

#[test]
fn the_identity_follows_the_content_and_the_scale_but_not_the_path() {
    let yomiai = yomiai();
    let identity = |flags: &str| yomiai.json(&format!("bench --depth 1 {flags}"))["engine"].clone();
    let file = write_network(&yomiai.home().join("a"), 1);
    let scaled = identity(&format!("--network {} --fv-scale 24", file.display()));
    assert_ne!(scaled, identity(&format!("--network {}", file.display())));
    assert_ne!(scaled, identity(&network_flags(&yomiai, 2)));

    let folder = yomiai.home().join("b");
    write_network(&folder, 1);
    std::fs::write(folder.join("eval_options.txt"), "FV_SCALE 24\n").unwrap();
    assert_eq!(scaled, identity(&format!("--network {}", folder.display())));

    let embedded = yomiai.home().join("embedded.bin");
    std::fs::write(&embedded, Network::EMBEDDED).unwrap();
    assert_eq!(identity(&format!("--network {}", embedded.display())), embedded_engine().id.to_string());

    std::fs::write(yomiai.home().join("config.toml"), "network = 'a/nn.bin'\nfv-scale = 24").unwrap();
    assert_eq!(scaled, identity(""));
    assert_eq!(identity("--network="), embedded_engine().id.to_string());
}

#[test]
fn every_command_refuses_a_bad_file_with_its_path() {
    let yomiai = yomiai();
    let home = yomiai.home().display();
    let file = write_network(yomiai.home(), 1);
    let bytes = std::fs::read(&file).unwrap();
    std::fs::write(&file, &bytes[..bytes.len() / 2]).unwrap();
    std::fs::write(yomiai.home().join("game"), "startpos moves 7g7f").unwrap();
    for command in [
        "analyse".into(),
        "usi".into(),
        "bench".into(),
        "donate --systemd".into(),
        format!("donate --listen {TCP}"),
        format!("host --web 127.0.0.1:0 --listen {TCP}"),
        format!("review {home}/game"),
        format!("selfplay --games 1 -o {home}/games.txt"),
    ] {
        let message = refusal(&yomiai, &format!("{command} --network {}", file.display()));
        assert_says(&message, &format!("cannot use the network {}: ", file.display()));
    }
    assert_says(&refusal(&yomiai, "analyse --network nn.bin --engine gpsusi"), "exclude each other");
    assert_says(&refusal(&yomiai, "analyse --fv-scale 0"), "--fv-scale");
}

#[test]
fn a_scale_that_is_guessed_or_has_no_effect_is_pointed_out() {
    let yomiai = yomiai();
    let file = write_network(yomiai.home(), 1);
    assert_says(&log(&yomiai, &format!("bench --depth 1 --network {}", file.display())), "16 is assumed");
    assert_says(&log(&yomiai, "bench --depth 1 --fv-scale 24"), "--fv-scale has no effect");
    let scaled = log(&yomiai, &format!("bench --depth 1 {}", network_flags(&yomiai, 1)));
    assert!(!scaled.contains("warning"), "{scaled}");
}

#[cfg(unix)]
#[test]
fn a_systemd_unit_names_the_network_by_its_full_path() {
    let yomiai = yomiai();
    let file = write_network(yomiai.home(), 1).canonicalize().unwrap();
    let mut command = yomiai.command("donate --systemd --network nn.bin --fv-scale 24");
    let unit = String::from_utf8(command.current_dir(yomiai.home()).output().unwrap().stdout).unwrap();
    assert_says(&unit, &format!(" donate --network {} --fv-scale 24 ", file.display()));
}

#[test]
fn a_stored_analysis_or_review_answers_only_for_its_own_network() {
    let yomiai = yomiai();
    std::fs::write(yomiai.home().join("game"), "startpos moves 7g7f").unwrap();
    let first = network_flags(&yomiai, 1);
    let second = network_flags(&yomiai, 2);
    for command in ["analyse".into(), format!("review {}/game", yomiai.home().display())] {
        let ask = |flags: &str| yomiai.json(&format!("{command} --cores 1 --nodes 5000 {flags}"));
        let searched = [ask(&first), ask(&second), ask("")];
        let stored = [ask(&first), ask(&second), ask("")];
        for (searched, stored) in searched.iter().zip(&stored) {
            assert_eq!(searched["cached"], false, "{command}");
            assert_eq!(stored["cached"], true, "{command}");
            assert_eq!(searched["engine"], stored["engine"], "{command}");
        }
        assert_eq!(stored[2]["engine"]["name"], embedded_engine().name);
    }
    let text = yomiai.run(&format!("analyse --cores 1 --nodes 5000 {first}")).stdout;
    assert_says(&String::from_utf8(text).unwrap(), "Answer from Yomiai (K-P 32x2-8-32, ");
}

#[test]
fn a_master_with_no_cores_is_given_only_the_stored_results_of_the_engine_on_offer() {
    let master = yomiai();
    let donors = [yomiai().donate(TCP, ""), donor_with_network(1, ""), donor_with_network(2, "")];
    let ask = |donor: &Donor, flags: &str| {
        // Otherwise the master would bring the donors of its earlier runs together.
        let _ = std::fs::remove_file(master.home().join("peers.json"));
        let mesh = format!("--join {} --trusted {}", donor.invite, donor.peer);
        master.json(&format!("analyse --cores 0 --nodes 5000 {mesh} {flags}"))
    };
    for is_cached in [false, true] {
        for donor in &donors {
            let answer = ask(donor, "");
            assert_eq!(answer["cached"], is_cached, "{answer}");
            assert_eq!(answer["engine"]["id"], donor.ready["engine"]["id"]);
        }
    }
    assert_eq!(ask(&donors[0], &network_flags(&master, 3))["cached"], false);
}

#[test]
fn a_master_with_no_cores_has_the_outside_engine_that_it_chose_lead() {
    let config = format!("engine = '{} play=9g9f'", env!("CARGO_BIN_EXE_scripted-engine"));
    let [master, chosen] = [yomiai(), yomiai()];
    for home in [&master, &chosen] {
        std::fs::write(home.home().join("config.toml"), &config).unwrap();
    }
    let default = yomiai().donate(TCP, "");
    let chosen = chosen.donate(TCP, &format!("--join {}", default.invite));
    let mesh = format!("--wait-for 2 --join {} --trusted {}", default.invite, default.peer);
    let answer = master.json(&format!("analyse --cores 0 --depth 5 {mesh}"));
    assert_eq!(answer["engine"]["id"], chosen.ready["engine"]["id"], "{answer}");
    assert_eq!(answer["bestmove"], "9g9f");
}

#[test]
fn a_hosted_game_is_analysed_afresh_with_another_network() {
    let host = |home: Yomiai, flags: &str| home.serve(&format!("host --web 127.0.0.1:0 --listen {TCP} {flags}"));
    let first = host(yomiai(), "--cores 1 --cpu 30");
    let game = Site::of(&first).await_game("a score", |game| game["scores"][0].is_object());
    assert_eq!(game["analysis"]["engine"]["name"], embedded_engine().name);

    let same = host(first.stop(), "--cores 0");
    assert!(Site::of(&same).game()["scores"][0].is_object());

    let home = same.stop();
    let flags = format!("--cores 0 {}", network_flags(&home, 1));
    let other = host(home, &flags);
    assert_eq!(Site::of(&other).game()["scores"][0], Value::Null);
}

/// A GUI that keeps its networks in a folder with spaces in its name.
struct Gui {
    engine: Process,
    file: PathBuf,
    yomiai: Yomiai,
}

impl Gui {
    fn start(has_flags: bool) -> Gui {
        let yomiai = yomiai();
        let file = write_network(&yomiai.home().join("my  networks"), 1);
        let mut command = yomiai.command("usi --cores 1");
        if has_flags {
            command.args(["--fv-scale", "24", "--network"]).arg(&file);
        }
        Gui { engine: Process::spawn(&mut command).unwrap(), file, yomiai }
    }

    /// All that the engine says up to the line that ends its answer.
    fn ask(&mut self, commands: &str, end: &str) -> String {
        self.engine.send(commands);
        self.engine.until(end).join("\n")
    }

    fn set(&mut self, name: &str, value: impl std::fmt::Display) {
        self.engine.send(&format!("setoption name {name} value {value}"));
    }

    fn eval(&mut self) -> i32 {
        let said = self.ask(&format!("position sfen {MIDDLE_GAME}\neval"), "eval = ");
        said.rsplit(' ').next().unwrap().parse().unwrap()
    }

    /// The engine that answered, and its score and line.
    fn search(&mut self) -> String {
        let said = self.ask(&format!("position sfen {MIDDLE_GAME}\ngo nodes 5000"), "bestmove");
        let (_, answer) = said.split_once("info string answer from ").unwrap();
        let (before, timed) = answer.split_once(" nps ").unwrap();
        format!("{before} {}", timed.split_once(" pv ").unwrap().1)
    }
}

fn expected_eval(file: &Path, scale: u32) -> i32 {
    let network = std::sync::Arc::new(Network::open(file, FvScale::new(scale)).unwrap());
    network.evaluate(&MIDDLE_GAME.parse().unwrap())
}

#[test]
fn the_usi_options_show_the_flags_and_can_undo_them() {
    let mut gui = Gui::start(true);
    let declared = gui.ask("usi", "usiok");
    assert_says(&declared, &format!("option name EvalFile type filename default {}\n", gui.file.display()));
    assert_says(&declared, "option name FV_SCALE type spin default 24 min 0 max 128");
    assert_eq!(gui.eval(), expected_eval(&gui.file, 24));

    gui.set("FV_SCALE", 0);
    assert_says(&gui.ask("isready", "readyok"), "16 is assumed");
    assert_eq!(gui.eval(), expected_eval(&gui.file, 16));

    gui.set("EvalFile", "<empty>");
    assert_eq!(gui.eval(), Network::embedded().evaluate(&MIDDLE_GAME.parse().unwrap()));
}

#[test]
fn nothing_of_the_old_network_survives_a_change() {
    let mut gui = Gui::start(false);
    let embedded = gui.search();
    assert_says(&embedded, &embedded_engine().name);

    gui.set("EvalFile", gui.file.clone().display());
    gui.set("FV_SCALE", 24);
    assert_eq!(gui.search(), Gui::start(true).search());

    gui.set("EvalFile", "");
    assert_eq!(gui.search(), embedded);
}

#[test]
fn a_network_is_not_read_again_for_other_options_and_a_bad_one_is_named() {
    let mut gui = Gui::start(true);
    let score = gui.eval();
    std::fs::remove_file(&gui.file).unwrap();
    gui.set("Threads", 2);
    assert_eq!(gui.ask("isready", "readyok").trim(), "readyok");
    assert_eq!(gui.eval(), score);

    gui.set("EvalFile", gui.yomiai.home().join("missing").display());
    assert_says(&gui.ask("isready", "readyok"), "info string the embedded network is used: cannot use the network");
    assert_says(&gui.search(), &embedded_engine().name);
}
