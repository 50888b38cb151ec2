//! A USI program as a contender. It is trusted to answer, so nothing here times out.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Game, Move};

use super::contender::Effort;

/// Scores beyond this all mean a win.
const WON: i16 = 30_000;

pub struct Program {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl Program {
    pub fn start(command: &[String], options: &[(String, String)]) -> Result<Program> {
        let mut child =
            Command::new(&command[0]).args(&command[1..]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (input, output) = child.stdin.take().zip(child.stdout.take()).context("it has no pipes")?;
        let mut program = Program { child, input, output: BufReader::new(output) };
        let declared = program.ask("usi", "usiok")?;
        for (name, value) in options {
            ensure!(
                declared.iter().any(|line| line.starts_with(&format!("option name {name} "))),
                "it has no option {name}"
            );
            writeln!(program.input, "setoption name {name} value {value}")?;
        }
        program.ask("isready", "readyok")?;
        program.ask("usinewgame\nusi", "usiok")?;
        Ok(program)
    }

    /// The lines of the answer, up to the one that starts with `last`.
    fn ask(&mut self, question: &str, last: &str) -> Result<Vec<String>> {
        self.input.write_all(format!("{question}\n").as_bytes())?;
        let mut lines: Vec<String> = Vec::new();
        while lines.last().is_none_or(|line| !line.starts_with(last)) {
            let mut line = Vec::new();
            ensure!(self.output.read_until(b'\n', &mut line)? > 0, "the engine ended before it said {last}");
            lines.push(String::from_utf8_lossy(&line).into());
        }
        Ok(lines)
    }

    pub fn think(&mut self, game: &Game, effort: Effort) -> Result<Option<(Move, Score)>> {
        let limit = match effort {
            Effort::Nodes(nodes) => format!("nodes {nodes}"),
            Effort::Time(time) => format!("movetime {}", time.as_millis()),
        };
        let moves: String = game.moves().iter().map(|m| format!(" {m}")).collect();
        let moves = if moves.is_empty() { moves } else { format!(" moves{moves}") };
        read_answer(&self.ask(&format!("position sfen {}{moves}\ngo {limit}", game.start()), "bestmove")?)
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A declaration that the rules allow ends the game before the engine is asked, so one that it makes here loses.
fn read_answer(lines: &[String]) -> Result<Option<(Move, Score)>> {
    let word = lines.last().and_then(|line| line.split_whitespace().nth(1)).context("bestmove names no move")?;
    if matches!(word, "resign" | "win") {
        return Ok(None);
    }
    let centipawns = lines.iter().rev().find_map(|line| {
        let mut words = line.split_whitespace().skip_while(|&word| word != "score").skip(1);
        match (words.next()?, words.next()?) {
            ("cp", value) => Some(value.parse::<i32>().ok()?.clamp((-WON).into(), WON.into()) as i16),
            (_, plies) => Some(if plies.starts_with('-') { -WON } else { WON }),
        }
    });
    Ok(Some((word.parse()?, Score::from_code(centipawns.unwrap_or(0)).context("the score is out of range")?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_has_the_last_score() {
        let read = |text: &str| {
            let answer = read_answer(&text.lines().map(String::from).collect::<Vec<_>>()).unwrap();
            answer.map(|(m, score)| (m.to_string(), score.code()))
        };
        assert_eq!(
            read("info score cp 5\ninfo score cp -7 upperbound\nbestmove 7g7f ponder 3c3d"),
            Some(("7g7f".into(), -7))
        );
        assert_eq!(read("info score mate -2 pv 5i5h\ninfo string hello\nbestmove 5i5h"), Some(("5i5h".into(), -WON)));
        assert_eq!(read("bestmove resign"), None);
    }
}
