//! A public game under strain: a thousand spectators, and a hundred kills in the middle of play. Linux only.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use yomiai_engine::shogi::Game;
use yomiai_tests::games::quiet_move;
use yomiai_tests::http::{Site, moves};
use yomiai_tests::networks::DefaultNetwork::Embedded;
use yomiai_tests::play::played_game;
use yomiai_tests::process::{TCP, Yomiai};

const SPECTATORS: usize = 1000;
/// Each of their workers gets 1% of a core.
const DONORS: usize = 20;
const CORES_PER_DONOR: usize = 10;
const KILLS: usize = 100;

fn yomiai() -> Yomiai {
    Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"))
}

/// The last twenty moves of a game are played a second apart. The host has no core of its own, so its time is all overhead.
fn spectators() {
    let game = (0..10)
        .map(|seed| played_game(Embedded, seed, 110))
        .find(|game| game.moves().len() == 110)
        .expect("one is long enough");
    let (known, coming) = game.moves().split_at(90);
    let so_far = Game::new(*game.start()).followed_by(known).expect("they are legal");
    let host = yomiai().serve(&format!("host --web 0 --listen {TCP} --cores 0 {so_far}"));
    let donating =
        format!("donate --listen {TCP} --cores {CORES_PER_DONOR} --memory 130MB --cpu 1 --join {}", host.invite);
    let _donors: Vec<_> = (0..DONORS).map(|_| yomiai().serve(&donating)).collect();
    let site = Site::of(&host);
    site.await_game("a graph", |game| !game["scores"].to_string().contains("null"));

    site.await_game("every worker", |game| game["analysis"]["cores"] == DONORS * CORES_PER_DONOR);

    let (sender, arrivals) = mpsc::channel();
    for _ in 0..SPECTATORS {
        let mut stream = TcpStream::connect(&site.address).expect("the host listens");
        let sender = sender.clone();
        stream.write_all(b"GET /api/events HTTP/1.0\r\n\r\n").expect("it reads");
        std::thread::spawn(move || {
            let mut last = String::new();
            for line in BufReader::new(stream).lines().map_while(Result::ok) {
                let sfen = line.split_once(r#""sfen":""#).and_then(|(_, rest)| rest.split('"').next());
                if let Some(sfen) = sfen.filter(|&sfen| sfen != last) {
                    last = sfen.into();
                    let _ = sender.send(Instant::now());
                }
            }
        });
    }
    arrivals.iter().take(SPECTATORS).count();
    let started = Instant::now();
    let (before, ..) = host.process.usage();
    let mut delays = Vec::new();
    for m in coming {
        let sent = Instant::now();
        assert_eq!(site.play(&m.to_string()).ok(), Some(200));
        delays.extend(arrivals.iter().take(SPECTATORS).map(|arrived| arrived - sent));
        std::thread::sleep(Duration::from_secs(1).saturating_sub(sent.elapsed()));
    }
    delays.sort();
    let (seconds, megabytes, _) = host.process.usage();
    let late = delays[delays.len() * 99 / 100];
    let share = (seconds - before) / started.elapsed().as_secs_f64();
    println!(
        "{SPECTATORS} spectators and {} workers: 99% have a move within {late:.0?}; the host takes {megabytes:.0} MB and {:.1}% of a core",
        DONORS * CORES_PER_DONOR,
        100.0 * share
    );
}

fn kills() {
    let mut home = yomiai();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut acknowledged = Game::default();
    let mut lost = 0;
    for _ in 0..KILLS {
        let host = home.serve(&format!("host --web 0 --listen {TCP} --cores 1 --cpu 10"));
        let site = Site::of(&host);
        let mut game: Game = format!("startpos moves {}", moves(&site.game())).parse().expect("it is a game");
        lost += usize::from(!game.moves().starts_with(acknowledged.moves()));
        let mut choices = rng.fork();
        let player = std::thread::spawn(move || {
            loop {
                let m = quiet_move(&mut choices, &game);
                if site.play(&m.to_string()).ok() != Some(200) {
                    return game;
                }
                game.play(m).expect("it is legal");
            }
        });
        std::thread::sleep(Duration::from_millis(rng.u64(5..60)));
        drop(host.process);
        home = host.yomiai;
        acknowledged = player.join().expect("it does not fail");
    }
    println!("{KILLS} kills in a game of {} moves: {lost} lost an acknowledged move", acknowledged.moves().len());
}

fn main() {
    spectators();
    kills();
}
