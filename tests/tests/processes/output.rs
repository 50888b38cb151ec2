//! What commands write, when that is interrupted, fails, or has strange names in it.

#![cfg(unix)]

use std::path::Path;
use std::process::Stdio;

use yomiai_tests::process::{Process, TCP};

use super::engines::{scripted, told};
use super::*;

const GAME: &str = "startpos moves 7g7f 3c3d 2g2f 8c8d";

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap()
}

/// Reviews a game but for its starting position, which is searched last, and returns what Ctrl-C then brings.
fn interrupted_review(yomiai: &Yomiai) -> Value {
    std::fs::write(yomiai.home().join("game"), GAME).unwrap();
    std::fs::write(yomiai.home().join("log"), "").unwrap();
    let mut command = yomiai.command("review game -o out.kifu --cores 1 --depth 4 --no-cache --json");
    let mut review = Process::spawn(command.current_dir(yomiai.home())).unwrap();
    let rounds = || told(yomiai, "position").iter().filter(|position| position.ends_with(" b - 1")).count();
    wait_until("only the start is left", || rounds() >= 2);
    review.signal("INT");
    assert_eq!(review.wait(), Some(1));
    review.json()
}

#[test]
fn an_interrupted_review_writes_its_finished_moves_and_spares_an_earlier_output() {
    let yomiai = scripted("searchmoves shallow");
    let review = interrupted_review(&yomiai);
    assert_eq!(review["complete"], false);
    let plies: Vec<&Value> = review["moves"].as_array().unwrap().iter().map(|judged| &judged["ply"]).collect();
    // The second move is still waiting for its second look.
    assert_eq!(plies, [3, 4]);
    let output = yomiai.home().join("out.kifu");
    assert_eq!(read(&output).matches("#評価値=").count(), 4);
    assert_says(&read(&yomiai.home().join("out.html")), "has judged 2 of the 4 moves");

    std::fs::write(&output, "an earlier review").unwrap();
    assert_eq!(interrupted_review(&yomiai)["output"], "out.partial.kifu");
    assert_eq!(read(&output), "an earlier review");
    assert_eq!(read(&yomiai.home().join("out.partial.kifu")).matches("#評価値=").count(), 4);
}

/// A command that can write so many blocks of 512 bytes to a file, as if the disk were then full.
fn with_room_for(blocks: u32) -> Yomiai {
    yomiai().launched_by(&["sh", "-c", &format!(r#"trap '' XFSZ; ulimit -f {blocks}; exec "$@""#), "sh"])
}

fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().flatten().map(|file| file.file_name().display().to_string()).collect();
    names.sort();
    names
}

#[test]
fn a_review_that_could_not_be_written_is_refused_before_it_starts() {
    let yomiai = with_room_for(0);
    let games = yomiai.home().join("games");
    std::fs::create_dir(&games).unwrap();
    std::fs::write(games.join("game.sfen"), GAME).unwrap();
    for input in [games.join("game.sfen"), games.clone()] {
        assert_says(&refusal(&yomiai, &format!("review {} --depth 1", input.display())), "cannot write");
        assert_eq!(names_in(&games), ["game.sfen"]);
    }
}

#[test]
fn convert_leaves_no_cut_file_on_a_full_disk() {
    let yomiai = with_room_for(1);
    let home = yomiai.home();
    std::fs::write(home.join("games"), format!("{GAME}\n").repeat(100)).unwrap();
    std::fs::write(home.join("old.kif"), "old").unwrap();
    for name in ["new.kif", "old.kif"] {
        let output = yomiai.command(&format!("convert games -o {name}")).current_dir(home).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_says(&String::from_utf8_lossy(&output.stderr), &format!("cannot write {name}"));
    }
    assert_eq!(names_in(home), ["games", "old.kif"]);
    assert_eq!(read(&home.join("old.kif")), "old");
}

#[test]
fn an_output_may_be_a_link_or_a_device_and_has_the_usual_permissions() {
    let yomiai = yomiai();
    let home = yomiai.home();
    std::os::unix::fs::symlink("target", home.join("link")).unwrap();
    let convert =
        |name| yomiai.command(&format!("convert {GAME} --to usi -o {name}")).current_dir(home).output().unwrap();
    convert("link");
    assert!(home.join("link").is_symlink());
    assert_eq!(convert("/dev/stdout").stdout, read(&home.join("target")).as_bytes());

    std::fs::write(home.join("usual"), "").unwrap();
    let permissions = |name| home.join(name).metadata().unwrap().permissions();
    assert_eq!(permissions("target"), permissions("usual"));
}

#[test]
fn a_closed_pipe_ends_any_command_quietly() {
    let yomiai = yomiai();
    std::fs::write(yomiai.home().join("game"), GAME).unwrap();
    let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures");
    std::fs::copy(format!("{fixtures}/v1/results.json"), yomiai.home().join("results.json")).unwrap();
    for arguments in [
        "analyse --cores 1 --nodes 500",
        "review game --cores 1 --nodes 100 --no-cache",
        "mate --cores 1 4k4/9/4P4/9/9/9/9/9/4K4 b G 1",
        "convert game --to kif",
        "verify results.json results.json",
        "perft --depth 2",
        "bench --depth 1",
        "status",
        "manual",
        "completions bash",
        "--help",
        &format!("donate --cores 1 --listen {TCP}"),
        &format!("host --cores 1 --web 127.0.0.1:0 --listen {TCP}"),
    ] {
        let (_, closed) = std::io::pipe().unwrap();
        let output = yomiai.command(arguments).current_dir(yomiai.home()).stdout(closed).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{arguments}");
        assert_eq!(output.status.code(), Some(0), "{arguments}");
    }
}

#[test]
fn a_donor_whose_reader_has_gone_stops_at_its_next_event() {
    use std::io::BufRead;
    let yomiai = yomiai();
    let mut command = yomiai.command(&format!("donate --json --cores 1 --listen {TCP}"));
    let mut donor = command.stdout(Stdio::piped()).spawn().unwrap();
    let ready = std::io::BufReader::new(donor.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let invite = serde_json::from_str::<Value>(&ready).unwrap()["invite"].as_str().unwrap().to_owned();
    let _peer = super::yomiai().donate(TCP, &format!("--join {invite}"));
    assert_eq!(donor.wait().unwrap().code(), Some(0));
}

#[test]
fn control_characters_in_a_name_never_reach_the_terminal() {
    const NAME: &str = "a\u{1b}]0;b\u{7}\r\nforged\u{9b}\u{7f}\u{8}";
    let yomiai = yomiai();
    let good = yomiai.home().join(format!("{NAME}.sfen"));
    let missing = yomiai.home().join(format!("{NAME}.kif"));
    std::fs::write(&good, GAME).unwrap();
    for (arguments, path) in [
        ("review --depth 1 --cores 1", &good),
        ("review --depth 1 --cores 1 --json", &good),
        ("verify", &good),
        ("analyse", &missing),
        ("convert --to csa", &missing),
        ("mate", &missing),
        ("bridge", &missing),
        ("status --home", &missing),
        ("perft", &missing),
        ("analyse --cores", &missing),
        ("bench", &missing),
    ] {
        let output = yomiai.command(arguments).arg(path).env("CLICOLOR_FORCE", "1").output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(said.chars().find(|&c| c.is_control() && c != '\n'), None, "{arguments}: {said:?}");
        assert!(!said.contains("\nforged"), "{arguments}: {said}");
    }
    let json = yomiai.command("review --depth 1 --cores 1 --json").arg(&good).output().unwrap().stdout;
    assert_eq!(serde_json::from_slice::<Value>(&json).unwrap()["file"], good.to_str().unwrap());
}
