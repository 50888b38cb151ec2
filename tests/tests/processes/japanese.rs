//! With `--lang ja`, nothing for people is in English, and nothing for programs changes.

use super::*;

/// They are in nearly every English sentence, and in no flag, name or notation.
const ENGLISH_WORDS: [&str; 20] = [
    "the", "is", "of", "to", "and", "or", "not", "no", "for", "with", "in", "this", "it", "cannot", "error", "usage",
    "default", "expected", "from", "are",
];

#[track_caller]
fn assert_japanese(text: &str) {
    assert!(!text.is_ascii(), "{text}");
    let words = text.split(|c: char| c.is_whitespace() || ",;:()[]".contains(c));
    let english: Vec<&str> = words.filter(|word| ENGLISH_WORDS.contains(&word.to_lowercase().as_str())).collect();
    assert_eq!(english, [] as [&str; 0], "{text}");
}

fn said(yomiai: &Yomiai, arguments: &str) -> String {
    let output = yomiai.command(&format!("--lang ja {arguments}")).current_dir(yomiai.home()).output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn the_help_of_every_command_is_japanese() {
    let yomiai = yomiai();
    let help = String::from_utf8(yomiai.run("--help").stdout).unwrap();
    let listed = help.lines().skip_while(|&line| line != "Commands:").take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).collect();
    assert!(commands.contains(&"perft"), "{help}");
    for command in commands.into_iter().filter(|&command| command != "help").chain(["cluster join"]) {
        assert_japanese(&said(&yomiai, &format!("{command} --help")));
    }
}

#[test]
fn results_and_errors_are_japanese() {
    let yomiai = yomiai();
    let files = [
        ("game.sfen", "startpos moves 7g7f 3c3d 2g2f 2b7g+ 8h7g"),
        ("bad.csa", "PI\n+\n+7775FU\n"),
        ("bad.jkf", "{\"moves\": [1, }"),
        ("nn.bin", "nothing"),
    ];
    files.iter().for_each(|(name, text)| std::fs::write(yomiai.home().join(name), text).unwrap());
    for arguments in [
        "analyse --depth 4",
        "review game.sfen --nodes 2000",
        "mate 4k4/9/4P4/9/9/9/9/9/9 b G2r2b 1 --proof proof",
        "verify proof",
        "perft --depth 1",
        "status",
        "pause",
        "cluster invite",
        "analyse --bad",
        "analyse --time soon",
        "analyse --cores -1",
        "analyse missing.kif",
        "analyse bad.csa",
        "analyse --network nn.bin",
        "analyse --engine missing",
        "analyse --join nonsense",
        "analyse 9/9/9 b - 1",
        "convert bad.jkf --to kif",
        "convert",
        "bridge game.sfen",
        "verify game.sfen",
        "anlyse",
    ] {
        assert_japanese(&said(&yomiai, arguments));
    }
    let report = std::fs::read_to_string(yomiai.home().join("game.review.html")).unwrap();
    assert_says(&report, r#"<html lang="ja">"#);
    assert_says(&report, "大悪手");
    std::fs::write(yomiai.home().join("config.toml"), "cores = 'many'").unwrap();
    assert_japanese(&said(&yomiai, "analyse"));
}

#[test]
fn the_systems_language_is_the_default_and_json_and_usi_ignore_it() {
    let yomiai = yomiai();
    let in_japan = |arguments| yomiai.command(arguments).env("LANGUAGE", "ja_JP.UTF-8").output().unwrap().stdout;
    assert_japanese(&String::from_utf8(in_japan("status")).unwrap());
    assert_eq!(in_japan("status --lang en"), yomiai.run("status").stdout);
    assert_eq!(in_japan("status --json"), yomiai.run("status --json").stdout);

    let mut engine = yomiai.spawn("usi --lang ja");
    engine.send("position startpos moves 7g7e");
    assert!(engine.line().is_ascii());
}
