//! A USI engine that plays the best move at a glance, and misbehaves as its arguments say.
//!
//! `log=FILE` records its process id and all that it is told. A fault (`crash`, `hang`, `garbage`, `flood`) happens once for
//! each `marker=FILE`, in the first search from the starting position.
//!
//! It gives its lines at once, to a depth of 8, and then waits for `stop`, as YaneuraOu does when it has found a mate. With
//! `shallow` it gets only a quarter as far in the starting position. With `dlshogi` it has that engine's options for threads and
//! memory. With `fixed=NAME=VALUE` it reports that a file has fixed an option.

use std::fs::File;
use std::io::{BufRead, Write};
use std::time::Duration;

use yomiai_engine::search::{Line, guess};
use yomiai_engine::shogi::{Game, Move, Position};

const DEPTH: u32 = 8;
const USUAL_LIMITS: &str = "option name Threads type spin default 4 min 1 max 64";
const DLSHOGI_LIMITS: &str = "option name UCT_Threads type spin default 2 min 0 max 256
option name UCT_NodeLimit type spin default 10000000 min 100000 max 1000000000
option name DfPn_Hash type spin default 2048 min 64 max 4096";

struct Engine {
    arguments: Vec<String>,
    game: Game,
    ignored: Vec<Move>,
    /// The move that `stop` will bring.
    owed: Option<Move>,
}

fn moves(words: &[&str]) -> Vec<Move> {
    words.iter().filter_map(|word| word.parse().ok()).collect()
}

impl Engine {
    fn is(&self, quirk: &str) -> bool {
        self.arguments.iter().any(|argument| argument == quirk)
    }

    fn value(&self, name: &str) -> Option<&str> {
        self.arguments.iter().find_map(|argument| argument.strip_prefix(name)?.strip_prefix('='))
    }

    fn log(&self, text: &str) {
        let file = self
            .value("log")
            .map(|path| File::options().create(true).append(true).open(path).expect("it can be written"));
        file.into_iter()
            .for_each(|mut file| file.write_all(format!("{text}\n").as_bytes()).expect("it can be written"));
    }

    fn obey(&mut self, line: &str) {
        self.log(line);
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["usi"] => {
                let name = self.value("name").unwrap_or("Scripted").as_bytes();
                let lines: [&[u8]; 3] = [b"\x8f\xab\x8a\xfb\r\nid name ", name, b" \x8f\xab\x8a\xfb\r\n"];
                std::io::stdout().write_all(&lines.concat()).expect("it is being read");
                println!("{}", if self.is("dlshogi") { DLSHOGI_LIMITS } else { USUAL_LIMITS });
                println!("option name USI_OwnBook type check default true");
                println!("option name EvalDir type string default eval");
                println!("option name Bias type spin default 0 min 0 max 9\nusiok");
            }
            ["isready"] => {
                std::thread::sleep(Duration::from_secs(u64::from(self.is("slow"))));
                if let Some((name, value)) = self.value("fixed").and_then(|fixed| fixed.split_once('=')) {
                    println!("info string engine option override. name = {name} , value = {value}");
                }
                println!("readyok");
            }
            ["position", ..] => self.game = line.parse().expect("a node sends only legal games"),
            ["genmove_probability"] if self.is("ignore_moves") => {
                let ranked =
                    (100..).zip(guess(self.game.position())).map(|(cost, line)| format!(" {} {cost}", line.moves[0]));
                println!("genmove_probability{}", ranked.collect::<String>());
            }
            ["ignore_moves", ref rest @ ..] if self.is("ignore_moves") => self.ignored = moves(rest),
            ["go", ref rest @ ..] => self.go(rest),
            ["stop"] if self.is("twice") => self.owed.iter().for_each(|m| println!("bestmove {m}\nbestmove {m}")),
            ["stop"] => self.owed.take().into_iter().for_each(|m| println!("bestmove {m}")),
            ["quit"] if !self.is("stubborn") => std::process::exit(0),
            _ => {}
        }
    }

    fn go(&mut self, words: &[&str]) {
        assert!(!self.is("ignore_moves") || words == ["infinite"], "this dialect aborts on {words:?}");
        let position = *self.game.position();
        let allowed = moves(words);
        if position == Position::start() && self.value("marker").is_some_and(|marker| File::create_new(marker).is_ok())
        {
            return self.break_down();
        }
        if self.is("resign") {
            return println!("bestmove resign");
        }
        assert!(!self.is("doomed") || position != Position::start(), "it always crashes here");
        let mut lines = guess(&position);
        let is_allowed = |m: &Move| !self.is("searchmoves") || allowed.is_empty() || allowed.contains(m);
        lines.retain(|line| is_allowed(&line.moves[0]) && !self.ignored.contains(&line.moves[0]));
        self.ignored.clear();
        let favourite = lines.iter().position(|line| self.value("play") == Some(&line.moves[0].to_string()));
        let Line { moves, score } = &lines[favourite.unwrap_or(0)];
        if lines.len() == 1 {
            return println!("bestmove {}", moves[0]);
        }
        let score = self.value("score").map_or(score.to_string(), |score| score.replace('_', " "));
        if !self.is("mute") {
            let deepest = if self.is("shallow") && position == Position::start() { DEPTH / 4 } else { DEPTH };
            (1..=deepest).for_each(|depth| {
                println!("info depth {depth} score {score} nodes {} pv {} pass", 1000 * depth, moves[0])
            });
        }
        self.owed = Some(moves[0]);
    }

    fn break_down(&self) {
        match self.value("fault") {
            Some("crash") => std::process::exit(3),
            Some("garbage") => println!("bestmove 1a1a"),
            Some("flood") => loop {
                println!("{}", "x".repeat(100));
            },
            _ => sleep_for_long(),
        }
    }
}

fn sleep_for_long() {
    std::thread::sleep(Duration::from_secs(600));
}

fn main() {
    let mut engine =
        Engine { arguments: std::env::args().collect(), game: Game::default(), ignored: Vec::new(), owed: None };
    engine.log(&format!("pid {}", std::process::id()));
    std::io::stdin().lock().lines().map_while(Result::ok).for_each(|line| engine.obey(&line));
    if engine.is("stubborn") {
        sleep_for_long();
    }
}
