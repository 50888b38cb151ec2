//! A private cluster of real donors on loopback against another engine, each side with its own time for a move.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::Parser;
use serde::{Deserialize, Serialize};
use yomiai_engine::shogi::Game;
use yomiai_tests::process::{Donor, TCP, Yomiai};
use yomiai_trainer::strength::contender::{Contender, Effort, Player};
use yomiai_trainer::strength::game::play;
use yomiai_trainer::strength::run::{Length, Run};

const BINARY: &str = env!("CARGO_BIN_EXE_yomiai-under-test");

/// Plays a cluster of real donors, whose master has no core of its own, against another engine
#[derive(Parser)]
struct Match {
    /// As in `arena duel`
    #[arg(long, value_parser = Contender::parse, default_value = "embedded")]
    rival: Contender,
    #[arg(long, default_value = "500ms", value_parser = humantime::parse_duration)]
    rival_time: Duration,
    /// The cluster's time for a move
    #[arg(long, default_value = "1s", value_parser = humantime::parse_duration)]
    time: Duration,
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u8).range(1..))]
    donors: u8,
    /// Each donor's share of a core
    #[arg(long, value_name = "PERCENT", default_value_t = 25)]
    cpu: u8,
    /// The cluster's network [default: the embedded one]
    #[arg(long, value_name = "FILE")]
    network: Option<PathBuf>,
    #[arg(long, requires = "network")]
    fv_scale: Option<u8>,
    #[command(flatten)]
    length: Length,
    #[command(flatten)]
    run: Run,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

/// One game. Each pair of figures is the cluster's and then the rival's.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Outcome {
    /// The cluster's.
    points: f64,
    moves: [u32; 2],
    seconds: [f64; 2],
    /// Of all donors together, with their networking.
    cpu_seconds: f64,
}

struct Cluster {
    master: Player,
    donors: Vec<Donor>,
    _master_home: Yomiai,
}

impl Cluster {
    fn cpu_seconds(&self) -> f64 {
        self.donors.iter().map(|donor| donor.process.usage().0).sum()
    }
}

impl Match {
    fn network_flags(&self) -> String {
        let network = self.network.iter().map(|file| format!("--network {}", file.display()));
        network.chain(self.fv_scale.map(|scale| format!("--fv-scale {scale}"))).collect::<Vec<_>>().join(" ")
    }

    /// Every game has new processes and homes, so that no table or store lasts from one to the next.
    fn start_cluster(&self) -> Result<Cluster> {
        let network = self.network_flags();
        let home = Yomiai::new(BINARY);
        let secret = home.json("cluster new")["invite"].as_str().expect("it is text").to_owned();
        let donate = |invite: &str| {
            Yomiai::new(BINARY).donate(TCP, &format!("--cpu {} --lan=false --join {invite} {network}", self.cpu))
        };
        let mut donors = vec![donate(&secret)];
        let invite = donors[0].invite.clone();
        donors.extend((1..self.donors).map(|_| donate(&invite)));
        let node = format!("--home {} --listen {TCP} --join {invite}", home.home().display());
        let command = format!("usi:{BINARY} usi {node} --cores 0 --wait-for {} {network}", self.donors);
        let master = Contender::parse(&command).map_err(anyhow::Error::msg)?.start()?;
        Ok(Cluster { master, donors, _master_home: home })
    }

    fn play_game(&self, opening: &Game, cluster_starts: bool) -> Result<Outcome> {
        let mut cluster = self.start_cluster()?;
        let mut rival = self.rival.start()?;
        let mut outcome = Outcome::default();
        let cpu_before = cluster.cpu_seconds();
        let points = play(opening.clone(), |starter_moves, game| {
            let side = usize::from(starter_moves != cluster_starts);
            let (player, time) =
                if side == 0 { (&mut cluster.master, self.time) } else { (&mut rival, self.rival_time) };
            let started = Instant::now();
            let choice = player.think(game, Effort::Time(time));
            outcome.moves[side] += 1;
            outcome.seconds[side] += started.elapsed().as_secs_f64();
            choice
        })?;
        outcome.points = if cluster_starts { points } else { 1.0 - points };
        outcome.cpu_seconds = cluster.cpu_seconds() - cpu_before;
        Ok(outcome)
    }
}

fn main() -> Result<()> {
    let contest = Match::parse();
    let Match { rival, rival_time, time, donors, cpu, length, run, .. } = &contest;
    let cluster = format!("{donors} donors at {cpu}% {}", contest.network_flags());
    let title = run.title(&format!("{} for {time:?} against {} for {rival_time:?}", cluster.trim(), rival.name));
    let positions = run.positions()?;
    let pair =
        |number| Ok([contest.play_game(&positions(number), true)?, contest.play_game(&positions(number), false)?]);
    let pairs = length.play(run, &title, pair, |pair: &[Outcome; 2]| [pair[0].points, pair[1].points])?;

    let sum = |figure: &dyn Fn(&Outcome) -> f64| pairs.as_flattened().iter().map(figure).sum::<f64>();
    let [ours, theirs] = [0, 1].map(|side| sum(&|game| game.seconds[side]) / sum(&|game| game.moves[side].into()));
    let share = 100.0 * sum(&|game| game.cpu_seconds) / sum(&|game| game.seconds[0]) / f64::from(*donors);
    println!(
        "A move took the cluster {ours:.3} s and the rival {theirs:.3} s. A donor used {share:.1}% of a core in that time."
    );
    Ok(())
}
