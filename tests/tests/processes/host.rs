//! A public game, through its API. The page itself is tested in `browser/`.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use yomiai_tests::http::{Site, moves};
use yomiai_tests::process::{Donor, TCP};

use super::*;

const KIF: &str = "先手：A\n後手：B\n手数----指手--\n1 ７六歩(77)\n*note\n2 ３四歩(33)\n3 ２二角成(88)\n4 同　銀(31)\n";

fn host(home: Yomiai, arguments: &str) -> (Donor, Site) {
    let host = home.serve(&format!("host --web 127.0.0.1:0 --listen {TCP} --cores 1 --cpu 30 {arguments}"));
    let site = Site::of(&host);
    (host, site)
}

fn kill(host: Donor) -> Yomiai {
    drop(host.process);
    host.yomiai
}

fn has_full_graph(game: &Value) -> bool {
    !game["scores"].as_array().unwrap().contains(&Value::Null)
}

#[test]
fn only_the_token_changes_the_game_and_only_by_the_rules() {
    let home = yomiai();
    let secret = home.json("cluster new")["invite"].clone();
    let (host, site) = host(home, "");
    let stranger = Site { token: "0".repeat(32), ..site.clone() };
    assert_eq!(
        [stranger.play("7g7f"), site.play("7g7e"), site.play("x"), site.play("7g7f")].map(Result::unwrap),
        [401, 422, 422, 200]
    );
    let post = |route: &str, body| site.ask(&format!("/api/{route}"), Some(body)).unwrap().0;
    assert_eq!(
        [post("moves", "{"), post("takeback", r#"{"plies":2}"#), post("mesh", r#"{"seconds":0}"#), post("x", "")],
        [400, 422, 422, 404]
    );

    assert_eq!(post("variation", r#"{"ply":0,"moves":["2g2f","8c8d"]}"#), 200);
    assert_eq!(moves(&site.game()), "7g7f");
    assert_eq!(site.game()["analysis"]["ply"], 2);
    assert_eq!([post("variation", r#"{"moves":[]}"#), post("mesh", r#"{"white":true,"seconds":0.1}"#)], [200; 2]);
    site.await_game("a reply", |game| game["moves"][1].is_string() && has_full_graph(game));

    for route in ["/", "/api/game", "/api/kif", "/api/results"] {
        let (status, text) = stranger.ask(route, None).unwrap();
        assert_eq!(status, 200, "{route}");
        assert!(
            ![&site.token, &host.invite, secret.as_str().unwrap()].iter().any(|secret| text.contains(secret)),
            "{route}"
        );
        std::fs::write(host.yomiai.home().join("download"), text).unwrap();
    }
    assert_eq!(host.yomiai.json(&format!("verify {}/download", host.yomiai.home().display()))["valid"], true);
}

#[test]
fn a_killed_host_resumes_with_its_analysis_token_invite_and_donors() {
    let (first, site) = host(yomiai(), "--title Final");
    let donor = yomiai().donate(TCP, &format!("--join {} --favour fin --name Helper --cpu 30", first.invite));
    assert_eq!(
        donor.yomiai.await_status("a game", |status| status["games"][0].is_object())["games"][0]["title"],
        "Final"
    );
    site.await_game("a score", has_full_graph);
    assert_eq!(site.play("7g7f").unwrap(), 200);

    let ready = first.ready.clone();
    let (second, site) = host(kill(first), "");
    assert_eq!(second.ready, ready);
    assert_eq!(moves(&site.game()), "7g7f");
    assert!(site.game()["scores"][0].is_object());
    site.await_game("the donor", |game| game["analysis"]["leaves"].to_string().contains("Helper"));

    let (other, site) = host(second.stop(), "handicap bishop");
    assert_eq!(moves(&site.game()), "");
    let (again, site) = host(other.stop(), "");
    assert_eq!(moves(&site.game()), "7g7f");
    let (fresh, site) = host(again.stop(), "--new");
    let files = std::fs::read_dir(fresh.yomiai.home().join("games")).unwrap().flatten();
    assert!(moves(&site.game()).is_empty());
    assert_eq!(files.filter(|file| file.path().extension().unwrap() == "json").count(), 3);
}

#[test]
fn a_followed_file_survives_cuts_and_takes_corrections() {
    let home = yomiai();
    let path = home.home().join("live.kif");
    let (_host, site) = host(home, &format!("--follow {}", path.display()));
    let feed = |bytes: &[u8], expected: &str| {
        std::fs::write(&path, bytes).unwrap();
        site.await_game(expected, |game| moves(game) == expected)
    };
    feed(&KIF.as_bytes()[..KIF.find("成").unwrap() + 1], "7g7f 3c3d");
    feed(KIF.as_bytes(), "7g7f 3c3d 8h2b+ 3a2b");
    std::fs::write(&path, "").unwrap();
    std::thread::sleep(Duration::from_millis(300));
    assert_eq!(moves(&site.game()), "7g7f 3c3d 8h2b+ 3a2b");
    assert_eq!(feed(KIF.replace("銀(31)", "飛(82)").as_bytes(), "7g7f 3c3d 8h2b+ 8b2b")["comments"][1][0], "note");
    feed(&KIF.as_bytes()[..KIF.find("4 同").unwrap()], "7g7f 3c3d 8h2b+");
    site.await_game("a full graph", has_full_graph);
    assert_eq!(site.ask("/api/kif", None).unwrap().1.matches("#評価値").count(), 4);
}

#[test]
fn a_followed_server_is_asked_politely_and_may_fail() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let asked = Arc::new(Mutex::new(Vec::new()));
    let address = listener.local_addr().unwrap();
    let log = asked.clone();
    let half = &KIF[..KIF.find("3 ２").unwrap()];
    let answers = [("200 OK\r\netag: \"a\"", half), ("503 Busy", "oops"), ("304 Same", ""), ("200 OK", KIF)];
    std::thread::spawn(move || {
        for ((status, body), mut stream) in answers.into_iter().zip(listener.incoming().flatten()) {
            let request: String =
                BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
            log.lock().unwrap().push(request.contains("if-none-match: \"a\""));
            write!(stream, "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}", body.len())
                .unwrap();
        }
    });
    let (_host, site) = host(yomiai(), &format!("--follow http://{address}/live.kif"));
    site.await_game("the whole game", |game| game["moves"][3] == "3a2b" && game["title"] == "A – B");
    assert_eq!(*asked.lock().unwrap(), [false, true, true, true]);
}

#[test]
fn each_route_answers_with_its_status() {
    let (_host, site) = host(yomiai(), "");
    let stranger = Site { token: "0".repeat(32), ..site.clone() };
    for (route, status) in [
        ("/main.js", 200),
        ("/icon.svg", 200),
        ("/nothing", 404),
        ("/api/legal", 200),
        ("/api/legal?ply=0", 200),
        ("/api/legal?ply=1", 422),
        ("/api/moves", 404),
        ("/api/nothing", 404),
    ] {
        assert_eq!(stranger.ask(route, None).unwrap().0, status, "{route}");
    }
    for route in ["game", "moves", "takeback", "variation", "mesh", "nothing"] {
        assert_eq!(stranger.ask(&format!("/api/{route}"), Some("{")).unwrap().0, 401, "{route}");
    }
    for (route, body, status) in [
        ("/", "", 405),
        ("/api/game", "", 404),
        ("/api/moves", "", 422),
        ("/api/moves", r#"["7g7f"]"#, 400),
        ("/api/moves", r#"{"move":7}"#, 422),
        ("/api/moves", r#"{"move":" 7g7f ","note":1}"#, 200),
        ("/api/variation", r#"{"ply":0}"#, 422),
        ("/api/variation", r#"{"ply":null,"moves":["3c3d"]}"#, 200),
        ("/api/takeback", r#"{"plies":-1}"#, 422),
        ("/api/takeback", "", 200),
        ("/api/mesh", r#"{"black":null}"#, 422),
        ("/api/mesh", r#"{"seconds":"1"}"#, 422),
        ("/api/mesh", r#"{"seconds":2}"#, 200),
    ] {
        assert_eq!(site.ask(route, Some(body)).unwrap().0, status, "{route} {body}");
    }
    assert!(site.ask("/api/takeback", Some(r#"{"plies":"x"}"#)).unwrap().1.contains("plies"));
}

#[test]
fn the_game_has_the_fields_that_were_released() {
    let (_host, site) = host(yomiai(), "");
    site.ask("/api/variation", Some(r#"{"moves":["7g7f"]}"#)).unwrap();
    let lists = ["/scores/0", "/analysis/lines/0", "/analysis/leaves/0", "/analysis/contributors/0"];
    let game = site.await_game("every list filled", |game| {
        lists.iter().all(|list| game.pointer(list).is_some_and(Value::is_object))
    });
    let added = [
        "/book",
        "/clocks",
        "/other_page",
        "/shown",
        "/standing",
        "/tabs",
        "/term",
        "/variations",
        "/scores/0/settled",
        "/analysis/leaves/0/host",
        "/analysis/contributors/0/host",
    ];
    for (pointer, expected) in [
        (
            "",
            "analysis black comments invite japanese mesh moves private result scores sfen start title variation white",
        ),
        ("/mesh", "black seconds white"),
        ("/variation", "japanese moves ply"),
        ("/scores/0", "depth pv score"),
        ("/scores/0/score", "chance cp"),
        ("/analysis", "contributors cores engine leaves lines nodes ply speed"),
        ("/analysis/engine", "id name"),
        ("/analysis/lines/0", "depth japanese pv score"),
        ("/analysis/leaves/0", "depth excluded japanese name path peer"),
        ("/analysis/contributors/0", "name nodes peer present"),
    ] {
        let fields = game.pointer(pointer).unwrap().as_object().unwrap().keys().map(String::as_str);
        let released: Vec<_> = fields.filter(|field| !added.contains(&format!("{pointer}/{field}").as_str())).collect();
        assert_eq!(released.join(" "), expected, "{pointer}");
    }
}
