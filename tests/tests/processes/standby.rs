//! A host and its standby. The cases are in `mesh/standby.rs`; this is their wiring.

use yomiai_tests::http::{Site, moves};
use yomiai_tests::process::TCP;

use super::*;

#[test]
fn a_clusters_standby_mirrors_takes_over_and_is_followed_by_the_old_host() {
    let home = yomiai();
    home.json("cluster new");
    let hosting = format!("host --web 0 --cores 0 --listen {TCP}");
    let host = home.serve(&hosting);
    let donor = yomiai().donate(TCP, &format!("--cpu 10 --join {}", host.invite));
    let standby = yomiai().serve(&format!("{hosting} --standby --join {}", host.invite));
    let [first, second] = [&host, &standby].map(Site::of);
    assert_eq!(host.event("standing")["standing"], "mirrored");
    assert_eq!(first.play("7g7f").unwrap(), 200);
    assert_eq!(moves(&second.game()), "7g7f");
    assert_eq!(second.play("3c3d").unwrap(), 409);
    assert_eq!(second.game()["other_page"], host.ready["web"]);
    assert_eq!(first.game()["tabs"], Value::Null);

    while donor.event("connected")["peer"] != standby.peer {}
    drop(host.process);
    second.await_game("taken over", |game| game["standing"] == "alone");
    assert_eq!(second.play("3c3d").unwrap(), 200);
    second.await_game("a donor's analysis", |game| !game["scores"][2].is_null());

    let returned = host.yomiai.serve(&hosting);
    let game = Site::of(&returned).await_game("mirrored", |game| moves(game) == "7g7f 3c3d");
    assert_eq!(game["standing"], "standby");
    assert_eq!(first.play("2g2f").unwrap(), 409);
}

#[test]
fn outside_a_cluster_a_standby_must_be_named() {
    let hosting = format!("host --web 0 --cores 0 --listen {TCP}");
    let host = yomiai().serve(&hosting);
    let standby = yomiai().serve(&format!("{hosting} --standby --join {}", host.invite));
    let site = Site::of(&standby);
    site.await_game("refused", |game| game["standing"] == "refused");
    let _host = host.stop().serve(&format!("{hosting} --allow-standby {}", standby.peer));
    site.await_game("let in", |game| game["standing"] == "standby");
    assert_says(&refusal(&yomiai(), &format!("{hosting} --standby")), "needs --join");
}
