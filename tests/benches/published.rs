//! Kaneko and Tanaka's experiment with their own engine, `gpsusi`, by a measure that two cores can afford: how the moves of eight
//! workers under `paper`, and of one worker with more and more time, fare before a far longer search.

use std::ops::ControlFlow;
use std::time::Duration;

use anyhow::Result;
use clap::Parser;
use serde::{Deserialize, Serialize};
use yomiai_engine::shogi::{Game, Move};
use yomiai_tests::process::{Process, Yomiai};
use yomiai_trainer::statistics::mean;
use yomiai_trainer::strength::contender::{Contender, Effort};
use yomiai_trainer::strength::judge::{Judge, Mark};
use yomiai_trainer::strength::run::{Run, progress_bar};

const MOVE_MILLIS: u32 = 2000;
/// The probes of an endless search take a second.
const PROBED: Duration = Duration::from_millis(1150);
/// Each entrant's workers, and each worker's percent of a core. The first is the one that the others are compared with.
const ENTRANTS: [(usize, u8); 4] = [(1, 12), (1, 24), (1, 48), (8, 12)];
/// The openings are played on for up to so many plies, so that the positions are of the whole middle game.
const FURTHER_PLIES: usize = 40;

/// Repeats the published experiment with gpsusi
#[derive(Parser)]
struct Experiment {
    #[arg(long, default_value_t = 200)]
    positions: usize,
    #[command(flatten)]
    judge: Judge,
    #[command(flatten)]
    run: Run,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct Trial {
    /// By entrant.
    marks: Vec<Mark>,
    /// Whether the judge's move is one of the two that the probes put first.
    is_predicted: bool,
}

struct Entrant {
    process: Process,
    _home: Yomiai,
}

impl Entrant {
    fn start((workers, percent): (usize, u8)) -> Entrant {
        let home = Yomiai::new(env!("CARGO_BIN_EXE_yomiai-under-test"));
        let mut process = home.spawn(&format!("usi --engine gpsusi --cores {workers} --cpu {percent}"));
        process.send("isready");
        assert!(!process.until("readyok").iter().any(|line| line.starts_with("info string")), "gpsusi cannot be used");
        // Only now, since it is answered with a warning.
        process.send("setoption name Strategy value paper\nisready");
        process.until("readyok");
        Entrant { process, _home: home }
    }

    fn begin(&mut self, game: &Game) {
        self.process.send(&format!("setoption name MultiPV value 1\nposition {game}\ngo movetime {MOVE_MILLIS}"));
    }

    fn choice(&mut self) -> Option<Move> {
        self.process.until("bestmove").last()?.split(' ').nth(1)?.parse().ok()
    }

    /// The two moves that its probes put first.
    fn predict(&mut self, game: &Game) -> [Option<Move>; 2] {
        self.process.send(&format!("setoption name MultiPV value 2\nposition {game}\ngo infinite"));
        std::thread::sleep(PROBED);
        self.process.send("stop");
        let said = self.process.until("bestmove");
        [1, 2].map(|rank| {
            let line = said.iter().rfind(|line| line.contains(&format!("multipv {rank} ")))?;
            line.split(' ').skip_while(|&word| word != "pv").nth(1)?.parse().ok()
        })
    }
}

/// The game after up to so many more plies. It stops short of a position that is decided.
fn played_on(mut game: Game, plies: usize) -> Result<Game> {
    const DECIDED: i16 = 600;
    let mut player = Contender::parse("embedded").map_err(anyhow::Error::msg)?.start()?;
    for _ in 0..plies {
        let choice = player.think(&game, Effort::Nodes(10_000))?;
        let Some((m, _)) = choice.filter(|(_, score)| score.code().abs() < DECIDED) else { break };
        game.play(m)?;
    }
    Ok(game)
}

fn main() -> Result<()> {
    let Experiment { positions: count, judge, run, .. } = Experiment::parse();
    let title = run.title(&format!("gpsusi {ENTRANTS:?} for {MOVE_MILLIS} ms, judged by {}", judge.name()));
    let positions = run.positions()?;
    let entrants = std::sync::Mutex::new(ENTRANTS.map(Entrant::start));
    let trial = |number: usize| {
        let game = played_on(positions(number), number % FURTHER_PLIES)?;
        let [singles @ .., eight] = &mut *entrants.lock().expect("no trial has failed");
        // The single workers together take less than a core, and so do the eight.
        singles.iter_mut().for_each(|single| single.begin(&game));
        let mut choices: Vec<Option<Move>> = singles.iter_mut().map(Entrant::choice).collect();
        eight.begin(&game);
        choices.push(eight.choice());
        choices.extend(eight.predict(&game));
        let mut marks = judge.marks(&game, &choices)?;
        let is_predicted = marks.drain(ENTRANTS.len()..).any(|mark| mark.agrees);
        Ok(Trial { marks, is_predicted })
    };
    let bar = progress_bar(count);
    let watch = |_: &[_]| {
        bar.inc(1);
        ControlFlow::Continue(())
    };
    let trials: Vec<Trial> = run.ledger(&title)?.run(count.max(2), 1, trial, watch)?;
    bar.finish_and_clear();

    println!("{title}\nOver {} positions, with 95% intervals:", trials.len());
    for (index, (workers, percent)) in ENTRANTS.into_iter().enumerate() {
        let agreed = trials.iter().filter(|trial| trial.marks[index].agrees).count();
        let [_, loss, _] = mean(trials.iter().map(|trial| trial.marks[index].loss));
        let [low, excess, high] = mean(trials.iter().map(|trial| trial.marks[index].loss - trial.marks[0].loss));
        println!(
            "{workers} at {percent}%: agrees in {agreed}, and loses {loss:.2}% of the chance of winning, \
             {excess:+.2} [{low:+.2}, {high:+.2}] on the first"
        );
    }
    let predicted = trials.iter().filter(|trial| trial.is_predicted).count();
    println!("The probes' first two moves contain the judge's in {predicted}.");
    Ok(())
}
