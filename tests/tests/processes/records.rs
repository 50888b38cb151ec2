//! `convert`, `review`, and records as input. The formats themselves are tested in the engine.

use std::io::Write;
use std::process::Stdio;

use super::*;

/// White gives the bishop away for nothing on the fourth move.
const KIF: &str = "先手：<script>alert(1)</script>\n後手：羽\n手数----指手---------消費時間--\n*<img src=x onerror=alert(2)>\n\
1 ７六歩(77)\n2 ３四歩(33)\n3 ２六歩(27)\n4 ７七角成(22)\n*ひどい\n5 同　角(88)\n6 投了\n\n変化：2手\n2 ８四歩(83)\n";
const MOVES: &str = "moves 7g7f 3c3d 2g2f 2b7g+ 8h7g";

fn with_game() -> (Yomiai, String) {
    let yomiai = yomiai();
    std::fs::write(yomiai.home().join("game.kifu"), KIF).unwrap();
    let home = yomiai.home().display().to_string();
    (yomiai, home)
}

fn output(yomiai: &Yomiai, arguments: &str) -> String {
    let output = yomiai.run(arguments);
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_record_goes_through_every_format_and_standard_input() {
    let (yomiai, home) = with_game();
    for format in ["kif", "ki2", "csa", "jkf", "usi"] {
        output(&yomiai, &format!("convert {home}/game.kifu -o {home}/other.{format}"));
        let mut reader =
            yomiai.command("convert - --to usi").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        reader.stdin.take().unwrap().write_all(&std::fs::read(format!("{home}/other.{format}")).unwrap()).unwrap();
        let text = String::from_utf8(reader.wait_with_output().unwrap().stdout).unwrap();
        assert!(text.starts_with("position sfen "), "{format}: {text}");
        assert!(text.ends_with(&format!("{MOVES}\n")), "{format}: {text}");
    }
    assert!(str::from_utf8(&std::fs::read(format!("{home}/other.kif")).unwrap()).is_err());
    assert!(
        output(&yomiai, &format!("analyse {home}/other.ki2 --ply 4 --depth 4 --japanese")).contains("Best move: ▲同")
    );
}

#[test]
fn files_as_people_keep_them_are_read() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/pasted");
    for row in std::fs::read_to_string(format!("{folder}/expected.tsv")).unwrap().lines().skip(1) {
        let [file, command, expected] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let found = output(&yomiai(), &format!("{command} {folder}/{file}"));
        if command.starts_with("convert") {
            assert_eq!(found.lines().last(), Some(expected), "{file}");
            assert_eq!(found.matches("position").count(), expected.matches("position").count(), "{file}");
        } else {
            assert!(found.contains(expected), "{file}: {found}");
        }
    }
}

#[test]
fn a_link_usen_or_japanese_moves_may_stand_on_the_command_line() {
    let yomiai = yomiai();
    for input in ["https://www.kento-shogi.com/?moves=7g7f.3c3d", "~0.7ku2jm.", "▲７六歩 △３四歩"] {
        let found = output(&yomiai, &format!("convert {input} --to usi"));
        assert!(found.ends_with(" moves 7g7f 3c3d\n"), "{input}: {found}");
    }
    assert!(refusal(&yomiai, "analyse https://lishogi.org/abcdEFGH").contains("holds no position"));
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let (yomiai, home) = with_game();
    std::fs::write(format!("{home}/bad.kif"), KIF.replace("２六歩", "２五歩")).unwrap();
    for command in ["analyse", "convert --to csa", "review"] {
        assert!(refusal(&yomiai, &format!("{command} {home}/bad.kif")).contains("bad.kif: line 7: "));
        assert!(refusal(&yomiai, &format!("{command} missing.kif")).contains("missing.kif: "));
    }
    assert!(refusal(&yomiai, &format!("analyse {home}/game.kifu --ply 6")).contains("has 5 moves"));
    for command in ["convert", "review"] {
        assert!(
            refusal(&yomiai, &format!("{command} {home}/game.kifu -o {home}/./game.kifu")).contains("is the input")
        );
    }
    assert_eq!(std::fs::read_to_string(format!("{home}/game.kifu")).unwrap(), KIF);
}

#[test]
fn a_review_finds_the_blunder_keeps_the_notes_and_resumes_from_the_store() {
    let (yomiai, home) = with_game();
    std::fs::write(format!("{home}/half"), "startpos moves 7g7f 3c3d").unwrap();
    let half = yomiai.json(&format!("review {home}/half --nodes 3000 --cores 2"));
    let command = format!("review {home}/game.kifu -o {home}/out.kifu --nodes 3000 --cores 2");
    let first = yomiai.json(&command);
    let second = yomiai.json(&command);
    let moves = first["moves"].as_array().unwrap();
    assert_eq!(moves[..2], half["moves"].as_array().unwrap()[..]);
    assert_eq!(first["cached"], false);
    assert_eq!(second["cached"], true);
    assert_eq!(first["moves"], second["moves"]);
    let worst = moves.iter().max_by_key(|judged| judged["loss"].as_u64().unwrap()).unwrap();
    assert_eq!(worst["ply"], 4, "{first}");
    assert_eq!(worst["move"], "2b7g+", "{first}");
    assert_ne!(worst["best"], "2b7g+", "{first}");
    assert!(!worst["grade"].is_null(), "{first}");

    let [kif, html] = ["kifu", "html"].map(|ending| std::fs::read_to_string(format!("{home}/out.{ending}")).unwrap());
    assert_eq!(kif.matches("*#評価値=").count(), 6, "{kif}");
    assert!(kif.contains("*ひどい"), "{kif}");
    assert!(kif.contains("変化：2手"), "{kif}");
    assert!(html.contains("&lt;script&gt;"));
    assert!(html.contains("&lt;img"));
    assert!(html.contains(r#"class="diagram""#));
    assert_eq!(html.matches("<script").count(), 1, "the viewer's is the only one");
    assert!(!["<img", "http:", "https:"].iter().any(|text| html.contains(text)));
}

#[test]
fn a_folder_is_reviewed_past_a_broken_record() {
    let (yomiai, home) = with_game();
    std::fs::create_dir_all(format!("{home}/games/old")).unwrap();
    for (name, text) in [
        ("a.kif", KIF),
        ("a.sfen", "startpos moves 7g7f\nstartpos"),
        ("old/b.txt", KIF),
        ("c.csa", "PI\n+\n+9999FU\n"),
        ("notes", "hello"),
    ] {
        std::fs::write(format!("{home}/games/{name}"), text).unwrap();
    }
    for _ in 0..2 {
        let output = yomiai.run(&format!("review {home}/games --depth 2 --json"));
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains("c.csa: line 3"));
        assert_eq!(String::from_utf8_lossy(&output.stdout).lines().count(), 4);
    }
    assert!(
        ["index.html", "a.review.kif", "a.sfen.review.html", "old/b.review.kif"].iter().all(|name| yomiai
            .home()
            .join("games")
            .join(name)
            .exists())
    );
}
