//! Private clusters.

use yomiai_tests::process::{QUIC, TCP, workers};

use super::*;

fn founder() -> (Yomiai, String) {
    let yomiai = yomiai();
    let invite = yomiai.json("cluster new")["invite"].as_str().unwrap().to_owned();
    (yomiai, invite)
}

#[test]
fn members_work_together_unaudited_and_the_secret_stays_out_of_logs() {
    let (home, invite) = founder();
    let donor = home.donate(TCP, "");
    let member = yomiai();
    let address = donor.ready["addresses"][0].as_str().unwrap();
    let file = member.home().join("secret");
    std::fs::write(&file, &invite).unwrap();

    for entry in [format!("--join {}", donor.invite), format!("--join {address} --secret-file {}", file.display())] {
        let output = member.run(&format!("analyse -v --json --no-cache --nodes 5000 --cores 0 --listen {TCP} {entry}"));
        assert_eq!(workers(&serde_json::from_slice(&output.stdout).unwrap()), [&donor.peer]);
        let log = String::from_utf8_lossy(&output.stderr);
        let invites: Vec<yomiai_bootstrap::Invite> =
            log.split_whitespace().filter_map(|word| word.parse().ok()).collect();
        assert!(!invites.is_empty(), "{log}");
        assert!(invites.iter().all(|invite| invite.secret().is_none()), "{log}");
    }
    assert!(!member.home().join("trust.json").exists());
    assert!(!refusal(&member, &format!("analyse --join {}", &invite[..invite.len() - 1])).contains(&invite[10..30]));
    assert!(refusal(&member, &format!("donate --systemd --join {invite}")).contains("cluster join"));
}

#[test]
fn an_outsider_is_never_connected_and_is_told_why() {
    let donor = founder().0.donate(TCP, "");
    let join = format!("--join {}", donor.ready["addresses"][0].as_str().unwrap());
    let [rival, passer_by] = [founder().0, yomiai()].map(|outsider| outsider.donate(TCP, &join));
    assert!(rival.idle_reason("cannot join").contains("wrong secret"));
    assert!(passer_by.idle_reason("cannot join").contains("secret is missing"));
    assert_eq!(donor.yomiai.json("status")["peers"], serde_json::json!([]));
}

#[test]
fn a_member_is_told_that_a_public_node_is_not_in_its_cluster() {
    let public = yomiai().donate(TCP, "");
    let member = founder().0.donate(TCP, &format!("--join {}", public.invite));
    let reason = member.idle_reason("cannot join");
    assert!(reason.contains("not in this cluster"), "{reason}");
}

#[cfg(unix)]
#[test]
fn a_frozen_node_is_not_said_to_have_another_secret() {
    let frozen = [founder().0, yomiai()].map(|home| home.donate(TCP, ""));
    let joining = frozen.each_ref().map(|node| {
        node.process.signal("STOP");
        yomiai().donate(TCP, &format!("--join {}", node.invite))
    });
    for (node, joining) in frozen.iter().zip(joining) {
        let reason = joining.idle_reason("cannot join");
        assert!(reason.contains("frozen"), "{reason}");
        assert!(!reason.contains("secret"), "{reason}");
        node.process.signal("CONT");
        assert_eq!(joining.event("connected")["peer"], node.peer);
    }
}

#[test]
fn a_secret_changes_only_on_request() {
    let (home, invite) = founder();
    assert!(refusal(&home, "cluster new").contains("--replace"));
    assert!(refusal(&home, &format!("donate --listen {QUIC}")).contains("TCP alone"));
    assert_eq!(yomiai().json(&format!("cluster join {invite}"))["invite"], home.json("cluster invite")["invite"]);
    assert_ne!(home.json("cluster new --replace")["invite"], invite);

    std::fs::write(home.home().join("cluster"), "damaged").unwrap();
    assert!(refusal(&home, &format!("donate --listen {TCP}")).contains("no cluster's secret"));
}

#[test]
fn a_new_secret_says_what_still_uses_the_old_one() {
    let (home, invite) = founder();
    let warnings = |home: &Yomiai| String::from_utf8(home.run("cluster new --replace").stderr).unwrap();
    let donor = home.donate(TCP, "");
    let warning = warnings(&donor.yomiai);
    assert!(warning.contains("the donor that is running"), "{warning}");
    assert!(warning.contains("restart it"), "{warning}");

    let home = donor.stop();
    assert_eq!(warnings(&home), "");
    std::fs::write(home.home().join("config.toml"), format!("join = '{invite}'")).unwrap();
    assert!(warnings(&home).contains("config.toml gives another secret"));
}

#[cfg(unix)]
#[test]
fn the_cluster_file_is_readable_by_its_owner_alone() {
    use std::os::unix::fs::PermissionsExt;

    let (home, _) = founder();
    let path = home.home().join("cluster");
    let mode = || path.metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(mode(), 0o600);
    for command in ["cluster invite", "cluster new --replace", "analyse --nodes 1 --lan=false"] {
        std::fs::set_permissions(&path, PermissionsExt::from_mode(0o664)).unwrap();
        let log = String::from_utf8(home.run(command).stderr).unwrap();
        assert!(log.contains("others could read"), "{command}: {log}");
        assert_eq!(mode(), 0o600, "{command}");
    }
}

#[test]
fn what_powershell_saves_of_cluster_new_serves_as_a_secret_file() {
    let home = yomiai();
    let output = String::from_utf8(home.run("cluster new").stdout).unwrap();
    let saved = format!("\u{feff}{}", output.replace('\n', "\r\n"));
    let file = home.home().join("secret.txt");
    std::fs::write(&file, saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();

    let donor = home.donate(TCP, "");
    let address = donor.ready["addresses"][0].as_str().unwrap();
    let command = format!("analyse --nodes 2000 --cores 0 --join {address} --secret-file {}", file.display());
    assert_eq!(workers(&yomiai().json(&command)), [&donor.peer]);
}
