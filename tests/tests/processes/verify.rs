//! Exported results.

use yomiai_tests::process::TCP;

use super::*;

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
