//! The conditions of a game, as the server offers them.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use tr::tr;
use yomiai_engine::record::{self, Record};
use yomiai_engine::shogi::Color;

use super::clock::ServerClock;

const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);

pub struct Summary {
    pub id: String,
    /// Black's and White's.
    pub names: [String; 2],
    pub own_color: Color,
    pub max_plies: Option<usize>,
    /// Whether the server takes declarations at all.
    pub takes_declarations: bool,
    pub clocks: [ServerClock; 2],
    /// The start and any given moves, as the server wrote them and as they were read.
    pub position_lines: Vec<String>,
    pub record: Record,
}

/// The `NAME:VALUE` lines of one block.
#[derive(Default)]
struct Fields<'a>(BTreeMap<&'a str, &'a str>);

impl Fields<'_> {
    fn text(&self, name: &str) -> Result<&str> {
        self.0.get(name).copied().with_context(|| tr!("it has no {name}", name))
    }

    fn number(&self, name: &str) -> Result<u32> {
        self.0.get(name).map_or(Ok(0), |value| value.parse().map_err(|_| malformed(name)))
    }

    fn clock(&self) -> Result<ServerClock> {
        let step = self
            .0
            .get("Time_Unit")
            .map_or(Some(SECOND), |text| time_unit(text))
            .ok_or_else(|| malformed("Time_Unit"))?;
        // shogi-server's stopwatch says that it counts minutes, but writes seconds, and has no byoyomi beyond its rounding.
        let is_stopwatch = step == MINUTE && self.number("Byoyomi")? == 60;
        let unit = if is_stopwatch { SECOND } else { step };
        let time = |name| self.number(name).map(|count| unit * count);
        let [remaining, byoyomi, increment] = [time("Total_Time")?, time("Byoyomi")?, time("Increment")?];
        Ok(ServerClock {
            unit,
            step,
            rounds_up: self.0.get("Time_Roundup") == Some(&"YES"),
            remaining,
            byoyomi: if is_stopwatch { Duration::ZERO } else { byoyomi },
            increment,
            least_per_move: time("Least_Time_Per_Move")?,
            is_untimed: (remaining + byoyomi + increment).is_zero(),
        })
    }
}

fn malformed(name: &str) -> anyhow::Error {
    anyhow!(tr!("its {name} is malformed", name))
}

/// As in `1sec` or `100msec`.
fn time_unit(text: &str) -> Option<Duration> {
    let (count, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    let units = [("msec", Duration::from_millis(1)), ("sec", SECOND), ("min", MINUTE)];
    Some(units.iter().find(|(name, _)| *name == unit)?.1 * count.parse::<u16>().ok().filter(|&count| count > 0)?.into())
}

pub fn index_of(color: Color) -> usize {
    usize::from(color == Color::White)
}

impl Summary {
    /// From the lines between `BEGIN Game_Summary` and `END Game_Summary`.
    pub fn parse(lines: &[String]) -> Result<Summary> {
        let mut blocks = BTreeMap::<&str, Fields>::new();
        let mut position_lines = Vec::new();
        let mut block = "";
        for line in lines {
            match (line.split_once(' '), line.split_once(':')) {
                (Some(("BEGIN", name)), _) => block = name.trim(),
                (Some(("END", _)), _) => block = "",
                _ if block == "Position" => position_lines.push(line.clone()),
                (_, Some((name, value))) => _ = blocks.entry(block).or_default().0.insert(name, value.trim()),
                _ => {}
            }
        }
        let none = Fields::default();
        let fields = blocks.get("").unwrap_or(&none);
        let clock = |own_block| blocks.get(own_block).or(blocks.get("Time")).unwrap_or(&none).clock();
        let record = record::read(position_lines.join("\n").as_bytes())?.pop().ok_or_else(|| malformed("Position"))?;
        let game = record.game()?;
        anyhow::ensure!(record.illegal_move().is_none(), malformed("Position"));
        let mut summary = Summary {
            id: fields.text("Game_ID").unwrap_or_default().into(),
            names: [fields.text("Name+")?.into(), fields.text("Name-")?.into()],
            own_color: match fields.text("Your_Turn")? {
                "+" => Color::Black,
                "-" => Color::White,
                _ => return Err(malformed("Your_Turn")),
            },
            max_plies: Some(fields.number("Max_Moves")? as usize).filter(|&plies| plies > 0),
            takes_declarations: fields.0.contains_key("Declaration"),
            clocks: [clock("Time+")?, clock("Time-")?],
            position_lines,
            record,
        };
        summary.charge_given_moves(game.start().turn());
        Ok(summary)
    }

    /// Servers differ on whether those moves earn their increments, so a clock is never taken to have gained by them.
    fn charge_given_moves(&mut self, first: Color) {
        for (ply, color) in (1..=self.record.plies()).zip([first, !first].into_iter().cycle()) {
            let clock = &mut self.clocks[index_of(color)];
            // A record's times are read as seconds.
            let time = clock.unit.mul_f64(self.record.time(ply).unwrap_or_default().as_secs_f64().min(u32::MAX.into()));
            clock.charge(time.max(clock.increment));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(time: &str, position: &str) -> Result<Summary> {
        let text = format!("Name+:a\nName-:b\nYour_Turn:-\n{time}\nBEGIN Position\n{position}\nEND Position");
        Summary::parse(&Vec::from_iter(text.lines().map(String::from)))
    }

    #[test]
    fn each_player_has_its_own_clock_less_the_given_moves() {
        let time = "BEGIN Time+\nTime_Unit:100msec\nTotal_Time:600\nEND Time+\nBEGIN Time-\nTotal_Time:30\nIncrement:5\nEND Time-";
        let summary = parse(time, "PI\n+\n+7776FU,T20\n-3334FU,T1").unwrap();
        assert_eq!(summary.clocks.map(|clock| clock.remaining.as_secs()), [58, 30]);
        assert_eq!(summary.record.plies(), 2);
        assert!(parse("", "PI82HI\n-").unwrap().clocks[0].is_untimed);
    }

    #[test]
    fn a_summary_that_makes_no_sense_is_refused() {
        for time in ["Total_Time:-1", "Time_Unit:0sec", "Time_Unit:1fortnight", "Byoyomi:99999999999"] {
            assert!(parse(&format!("BEGIN Time\n{time}\nEND Time"), "PI\n+").is_err(), "{time}");
        }
        for position in ["", "PI\n+\n+7775FU", "P1 nonsense"] {
            assert!(parse("", position).is_err(), "{position}");
        }
    }
}
