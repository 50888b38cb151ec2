//! Exported results.

use yomiai_core::jobs::{Evidence, analysis};
use yomiai_protocol::Trust;
use yomiai_tests::process::TCP;

use super::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/v1");

fn released(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(format!("{FIXTURES}/{name}")).unwrap()).unwrap()
}

/// Saves a text in a home, and returns the command that verifies it.
fn verifying(yomiai: &Yomiai, text: &str) -> String {
    let path = yomiai.home().join("results.json");
    std::fs::write(&path, text).unwrap();
    format!("verify {}", path.display())
}

#[test]
fn exported_results_verify_offline_until_anything_in_them_is_changed() {
    let donor = yomiai().donate(TCP, "");
    let master = yomiai();
    let path = master.home().join("results.json");
    let verify = format!("verify {}", path.display());
    for strategy in ["pool", "tree", "tree"] {
        let _ = std::fs::remove_file(&path);
        master.json(&format!(
            "analyse --depth 5 --strategy {strategy} --cores 0 --join {} --export {}",
            donor.invite,
            path.display()
        ));
        assert!(yomiai().json(&verify)["signers"].to_string().contains(&donor.peer));
    }

    let genuine: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let signed = genuine["results"][0]["signed"].as_str().unwrap();
    let forged = format!("{}{}", &signed[..signed.len() - 4], if signed.ends_with("0000") { "0100" } else { "0000" });
    for (place, value, cause) in [
        (
            "/results/0/lines/0/score",
            serde_json::json!({ "mate": 1 }),
            "result 1: its \"lines\" is not what was signed",
        ),
        ("/results/0/peer", "someone".into(), "its \"peer\""),
        ("/results/0/signed", forged.into(), "signature does not match"),
        ("/results/0/signed", signed[..40].into(), "damaged"),
        ("/results", serde_json::json!([]), "no result"),
        ("/version", 2.into(), "newer"),
    ] {
        let mut changed = genuine.clone();
        *changed.pointer_mut(place).unwrap() = value;
        std::fs::write(&path, changed.to_string()).unwrap();
        assert!(refusal(&master, &verify).contains(cause), "{place}");
    }
}

#[test]
fn results_are_exported_exactly_as_the_first_release_did() {
    for name in ["results.json", "queries.json"] {
        let file = released(name);
        let evidence = |result: &Value| {
            let (task, signed) =
                postcard::from_bytes(&hex::decode(result["signed"].as_str().unwrap()).unwrap()).unwrap();
            Evidence { task, signed, trust: Trust::Stranger, is_audit: false }
        };
        let exported = analysis::export(file["results"].as_array().unwrap().iter().map(evidence).collect()).unwrap();
        // That release wrote the keys of each object in alphabetical order, as a `Value` does.
        let results = serde_json::to_string_pretty(&file["results"]).unwrap().replace('\n', "\n  ");
        let expected =
            format!("{{\n  \"format\": \"yomiai-results\",\n  \"version\": 1,\n  \"results\": {results}\n}}\n");
        assert_eq!(String::from_utf8(exported).unwrap(), expected, "{name}");
    }
}

#[test]
fn a_key_that_is_given_twice_is_refused_at_any_depth() {
    let yomiai = yomiai();
    for (name, key, earlier) in [
        ("results.json", "version", r#""version":1"#),
        ("results.json", "results", r#""results":[]"#),
        ("results.json", "nodes", r#""nodes":999"#),
        ("results.json", "nodes", r#""n\u006fdes":999"#),
        ("results.json", "score", r#""score":{"mate":1}"#),
        ("results.json", "cp", r#""cp":999"#),
        ("results.json", "except", r#""except":["7g7f"]"#),
        ("queries.json", "path", r#""path":["1g1f"]"#),
        ("queries.json", "pv", r#""pv":["1g1f"]"#),
    ] {
        let text = released(name).to_string().replacen(&format!("\"{key}\":"), &format!("{earlier},\"{key}\":"), 1);
        // A reader that takes the last of the two sees the genuine file.
        assert_eq!(serde_json::from_str::<Value>(&text).unwrap(), released(name));
        refusal(&yomiai, &verifying(&yomiai, &text));
    }
}

#[test]
fn nothing_can_be_added_to_a_result() {
    let yomiai = yomiai();
    for (added, cause) in [(r#""remark":"x""#, "unknown field"), (r#""answers":null"#, "not in the form of a result")] {
        let text = released("results.json").to_string().replacen("\"nodes\":", &format!("{added},\"nodes\":"), 1);
        assert_says(&refusal(&yomiai, &verifying(&yomiai, &text)), cause);
    }
}

#[test]
fn a_result_that_is_repeated_counts_once() {
    let yomiai = yomiai();
    let mut file = released("results.json");
    file["results"] = vec![file["results"][0].clone(); 5].into();
    let verified = yomiai.json(&verifying(&yomiai, &file.to_string()));
    assert_eq!(verified["results"], 1);
    assert_eq!(verified["signers"][0]["results"], 1);
    assert_eq!(verified["duplicates"], 4);
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_of_6_mb_is_checked_in_64_mb() {
    let junk = [r#"{"":0}"#; 1000].join(",");
    let junk = vec![junk; 860].join(",");
    for results in [format!("[{junk}]"), format!(r#"[{{"lines":[{junk}]}}]"#)] {
        let yomiai = yomiai().launched_by(&["sh", "-c", r#"ulimit -d 65536; exec "$@""#, "sh"]);
        let text = format!(r#"{{"format":"yomiai-results","version":1,"results":{results}}}"#);
        assert_says(&refusal(&yomiai, &verifying(&yomiai, &text)), "result 1: ");
    }
}

#[test]
fn several_files_are_each_checked_past_a_bad_one() {
    let yomiai = yomiai();
    let verify =
        |files: &str| yomiai.command(&format!("verify --json {files}")).current_dir(FIXTURES).output().unwrap();
    assert_eq!(verify("mate.proof results.json queries.json").status.code(), Some(0));

    let output = verify("mate.proof games.txt results.json");
    assert_eq!(output.status.code(), Some(2));
    assert_says(&String::from_utf8_lossy(&output.stderr), "games.txt: it is neither");
    let lines = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>().map(Result::unwrap);
    let verdicts: Vec<String> =
        lines.map(|line| format!("{} {}", line["file"].as_str().unwrap(), line["valid"])).collect();
    assert_eq!(verdicts, ["mate.proof true", "games.txt false", "results.json true"]);
}
