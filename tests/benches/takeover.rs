//! A hundred kills of a real host in the middle of play, each with a standby to take over. The killed host is then the standby.

use std::time::{Duration, Instant};

use yomiai_engine::shogi::Game;
use yomiai_tests::games::quiet_move;
use yomiai_tests::http::{Site, moves};
use yomiai_tests::process::{TCP, Yomiai};

/// They run side by side, since a takeover is mostly waiting.
const PAIRS: u64 = 10;
const KILLS_OF_A_PAIR: usize = 10;

fn yomiai() -> Yomiai {
    Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"))
}

fn game_of(site: &Site) -> Game {
    format!("startpos moves {}", moves(&site.game())).parse().expect("it is a game")
}

/// For each kill: the time until the standby led, the moves that had been acknowledged, and whether it had them all.
fn kills(seed: u64) -> Vec<(Duration, usize, bool)> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let home = yomiai();
    home.json("cluster new");
    let hosting = format!("host --web 0 --cores 0 --listen {TCP}");
    let mut leader = (home.serve(&hosting), hosting.clone());
    let standing_by = format!("{hosting} --standby --join {}", leader.0.invite);
    let mut standby = (yomiai().serve(&standing_by), standing_by);
    let mut outcomes = Vec::new();
    for _ in 0..KILLS_OF_A_PAIR {
        let site = Site::of(&leader.0);
        site.await_game("mirrored", |game| game["standing"] == "mirrored");
        let mut game = game_of(&site);
        let mut choices = rng.fork();
        let player = std::thread::spawn(move || {
            while let m = quiet_move(&mut choices, &game)
                && site.play(&m.to_string()).ok() == Some(200)
            {
                game.play(m).expect("it is legal");
            }
            game
        });
        std::thread::sleep(Duration::from_millis(rng.u64(5..300)));
        let (killed, command) = leader;
        drop(killed.process);
        let started = Instant::now();
        let acknowledged = player.join().expect("it does not fail");
        let site = Site::of(&standby.0);
        std::thread::sleep(Duration::from_secs(9));
        site.await_game("taken over", |game| game["standing"] == "alone");
        outcomes.push((
            started.elapsed(),
            acknowledged.moves().len(),
            game_of(&site).moves().starts_with(acknowledged.moves()),
        ));
        leader = standby;
        standby = (killed.yomiai.serve(&command), command);
    }
    outcomes
}

fn main() {
    let pairs: Vec<_> = (0..PAIRS).map(|seed| std::thread::spawn(move || kills(seed))).collect();
    let pairs: Vec<_> = pairs.into_iter().map(|pair| pair.join().expect("it does not fail")).collect();
    let moves: usize = pairs.iter().filter_map(|kills| Some(kills.last()?.1)).sum();
    let kills = pairs.concat();
    let longest = kills.iter().map(|&(time, ..)| time).max().unwrap_or_default();
    let lost = kills.iter().filter(|&&(.., is_whole)| !is_whole).count();
    println!(
        "{} kills among {moves} moves: {lost} lost an acknowledged move, and the longest takeover took {longest:.1?}",
        kills.len()
    );
}
