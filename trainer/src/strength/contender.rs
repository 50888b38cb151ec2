//! An engine that takes part in a measurement: the search in this process, or a USI program.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use yomiai_engine::eval::{Kernel, Network};
use yomiai_engine::search::{Limits, Monitor, REVISION, Score, Searcher, Table, parameter};
use yomiai_engine::shogi::{Game, Move};

use super::usi::Program;

pub(super) const HELP: &str = "\
An engine is 'embedded', a network's file, or 'usi:' and a command, and then any NAME=VALUE. Those are a program's USI
options, or else FV_SCALE and the names in engine/src/search/tuning.rs, which need a build with --features tuning.

  duel 'nn.bin FV_SCALE=24' 'usi:YaneuraOu Threads=1 FV_SCALE=24' --nodes 300000
  duel 'embedded FUTILITY_MARGIN=120' embedded --sprt 0 15 --games 4000";

const TABLE_BYTES: usize = 64 << 20;

/// What a move may take.
#[derive(Clone, Copy, Debug)]
pub enum Effort {
    /// So many nodes.
    Nodes(u64),
    /// So much real time.
    Time(Duration),
}

impl fmt::Display for Effort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Effort::Nodes(nodes) => write!(f, "{nodes} nodes"),
            Effort::Time(time) => write!(f, "{time:?}"),
        }
    }
}

/// An engine, before it is started.
#[derive(Clone)]
pub struct Contender {
    /// As it was written, and what else its play depends on.
    pub name: String,
    pub(super) kind: Kind,
}

#[derive(Clone)]
pub(super) enum Kind {
    /// With a value for each parameter.
    Search {
        network: Arc<Network>,
        values: Vec<i32>,
    },
    Program {
        command: Vec<String>,
        options: Vec<(String, String)>,
    },
}

impl Contender {
    /// For clap, which shows only an error's first cause.
    pub fn parse(text: &str) -> Result<Contender, String> {
        Contender::new(text).map_err(|why| format!("{why:#}"))
    }

    fn new(text: &str) -> Result<Contender> {
        let words = text.strip_prefix("usi:").unwrap_or(text).split_whitespace();
        let command: Vec<String> = words.clone().filter(|word| !word.contains('=')).map(String::from).collect();
        let options = words.filter_map(|word| word.split_once('='));
        if text.starts_with("usi:") {
            ensure!(!command.is_empty(), "'usi:' needs a command");
            let options = options.map(|(name, value)| (name.into(), value.into())).collect();
            return Ok(Contender { name: text.into(), kind: Kind::Program { command, options } });
        }

        let mut scale = None;
        let mut values: Vec<i32> = parameter::ALL.iter().map(|parameter| parameter.default).collect();
        for (name, value) in options {
            if name == "FV_SCALE" {
                scale = Some(value.parse()?);
                continue;
            }
            let parameter = settable(name)?;
            let value = value.parse().ok().filter(|&value| value >= parameter.least);
            values[parameter.index] =
                value.with_context(|| format!("{name} is a whole number from {} up", parameter.least))?;
        }
        let network = match &command[..] {
            [name] if name == "embedded" => Network::embedded(),
            [path] => {
                Network::open(path.as_ref(), scale).with_context(|| format!("cannot use the network {path}"))?.into()
            }
            _ => bail!("an engine is 'embedded', one file, or 'usi:' and a command"),
        };
        let hash = u32::from_be_bytes(network.sha256().as_chunks().0[0]);
        Ok(Contender {
            name: format!("{text} (search {REVISION}, network {hash:08x})"),
            kind: Kind::Search { network, values },
        })
    }

    /// Ready for a game, with nothing learnt.
    pub fn start(&self) -> Result<Player> {
        Ok(Player(match &self.kind {
            Kind::Search { network, values } => {
                let table = Arc::new(Table::new(TABLE_BYTES)?);
                table.claim_memory();
                let searcher = Searcher::with_network(table.clone(), network.clone(), Kernel::detect()).into();
                Running::Search { searcher, table, values: values.clone() }
            }
            Kind::Program { command, options } => Running::Program(
                Program::start(command, options).with_context(|| format!("cannot start {}", command[0]))?,
            ),
        }))
    }
}

/// The parameter of this name, if this build can change it.
pub(super) fn settable(name: &str) -> Result<parameter::Parameter> {
    let parameter = parameter::ALL.iter().find(|parameter| parameter.name == name);
    let parameter = parameter.with_context(|| format!("the search has no parameter {name}"))?;
    ensure!(parameter::ARE_SETTABLE, "{name} can be changed only in a build with --features tuning");
    Ok(*parameter)
}

/// An engine that has been started.
pub struct Player(Running);

enum Running {
    Search { searcher: Box<Searcher>, table: Arc<Table>, values: Vec<i32> },
    Program(Program),
}

impl Player {
    /// The move and its score, or `None` to resign.
    pub fn think(&mut self, game: &Game, effort: Effort) -> Result<Option<(Move, Score)>> {
        match &mut self.0 {
            Running::Program(program) => program.think(game, effort),
            Running::Search { searcher, table, values } => {
                parameter::set(values);
                table.age();
                let limits = Limits::default().mates(true);
                let analysis = match effort {
                    Effort::Nodes(nodes) => searcher.search(game, &limits.nodes(nodes), &mut ()),
                    Effort::Time(time) => searcher.search(game, &limits, &mut Deadline(Instant::now() + time)),
                };
                Ok(analysis.lines.first().map(|line| (line.moves[0], line.score)))
            }
        }
    }
}

struct Deadline(Instant);

impl Monitor for Deadline {
    fn poll(&mut self, _nodes: u64) -> ControlFlow<()> {
        if Instant::now() < self.0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

/// The first one's points in both games of an opening.
pub(super) fn play_pair(contenders: [&Contender; 2], opening: &Game, effort: Effort) -> Result<[f64; 2]> {
    let play = |starter: usize| {
        let mut players = [contenders[starter].start()?, contenders[1 - starter].start()?];
        super::game::play(opening.clone(), |starter_moves, game| {
            players[usize::from(!starter_moves)].think(game, effort)
        })
    };
    Ok([play(0)?, 1.0 - play(1)?])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_engine_is_refused_with_its_cause() {
        let cases = [
            ("embedded NO_SUCH=1", "the search has no parameter NO_SUCH"),
            ("embedded FV_SCALE=0", "FV_SCALE is a whole number"),
            ("missing.bin", "cannot use the network missing.bin"),
            ("usi: Threads=1", "'usi:' needs a command"),
            ("", "an engine is"),
        ];
        for (text, cause) in cases {
            let refusal = Contender::parse(text).err().unwrap();
            assert!(refusal.starts_with(cause), "{refusal}");
        }
    }

    #[test]
    fn an_engine_scores_one_point_in_two_against_itself() {
        let engine = Contender::parse("embedded").unwrap();
        let points = play_pair([&engine, &engine], &Game::default(), Effort::Nodes(300)).unwrap();
        assert_eq!(points[0] + points[1], 1.0);
    }
}
