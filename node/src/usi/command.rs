//! Reading what a GUI says.

use std::time::Duration;

use yomiai_core::jobs::analysis::{Allowance, Circumstances, Clock, Limit};
use yomiai_engine::search::MAX_DEPTH;
use yomiai_engine::shogi::{Color, Game, GameError, Move};

#[derive(Debug, PartialEq, Eq)]
pub enum Command {
    Usi,
    IsReady,
    SetOption {
        name: String,
        value: String,
    },
    NewGame,
    Position(Result<Box<Game>, GameError>),
    Go(Go),
    /// With its time, unless that is `infinite`.
    GoMate(Option<Duration>),
    PonderHit(Go),
    /// Asks for the network's own score of the position.
    Eval,
    Stop,
    GameOver,
    Quit,
    Unknown(String),
}

/// The words after `go`.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Go {
    /// Black's and White's, if any clock was given.
    clocks: Option<[Clock; 2]>,
    limit: Limit,
    pub moves: Vec<Move>,
    pub infinite: bool,
    pub ponder: bool,
}

impl Command {
    /// `None` for an empty line.
    pub fn parse(line: &str) -> Option<Command> {
        let words: Vec<&str> = line.trim_start_matches('\u{feff}').split_whitespace().collect();
        Some(match *words.split_first()?.0 {
            "usi" => Command::Usi,
            "isready" => Command::IsReady,
            "setoption" => {
                let named = words[1..].strip_prefix(&["name"]).unwrap_or(&words[1..]);
                let name = named.split(|&word| word == "value").next().unwrap_or_default().join(" ");
                Command::SetOption { name, value: option_value(line).into() }
            }
            "usinewgame" => Command::NewGame,
            "position" => Command::Position(line.parse().map(Box::new)),
            "go" if words.contains(&"mate") => {
                let millis = words.iter().skip_while(|&&word| word != "mate").nth(1).and_then(|word| word.parse().ok());
                Command::GoMate(millis.map(Duration::from_millis))
            }
            "go" => Command::Go(Go::parse(&words[1..])),
            "ponderhit" => Command::PonderHit(Go::parse(&words[1..])),
            "eval" => Command::Eval,
            "stop" => Command::Stop,
            "gameover" => Command::GameOver,
            "quit" => Command::Quit,
            other => Command::Unknown(other.chars().take(40).collect()),
        })
    }
}

/// All that follows the word `value`, as it was written: the spaces in a path matter.
fn option_value(line: &str) -> &str {
    let mut rest = line;
    while let Some((word, after)) = rest.split_once(char::is_whitespace) {
        if word == "value" {
            return after.trim_ascii();
        }
        rest = after;
    }
    ""
}

impl Go {
    /// A GUI is owed a move whatever it sent, so words that make no sense are passed over.
    fn parse(words: &[&str]) -> Go {
        let after = |name| words.iter().position(|&word| word == name).map(|index| &words[index + 1..]);
        // A clock that has run out may be sent as a negative number.
        let number = |name| Some(after(name)?.first()?.parse::<i128>().unwrap_or(0).clamp(0, u64::MAX.into()) as u64);
        let time = |name| number(name).map(|millis| Duration::from_millis(millis.min(u32::MAX.into())));
        let clock = |names: [&'static str; 3]| {
            let [remaining, increment, byoyomi] = names.map(|name| time(name).unwrap_or_default());
            Clock { remaining, increment, byoyomi }
        };
        let clocks = [["btime", "binc", "byoyomi"], ["wtime", "winc", "byoyomi"]];
        Go {
            clocks: clocks.as_flattened().iter().any(|name| words.contains(name)).then(|| clocks.map(clock)),
            limit: Limit {
                time: time("movetime"),
                nodes: number("nodes").map(|nodes| nodes.max(1)),
                depth: number("depth").map(|depth| depth.clamp(1, MAX_DEPTH.into()) as u8),
            },
            moves: after("searchmoves").unwrap_or_default().iter().map_while(|word| word.parse().ok()).collect(),
            infinite: words.contains(&"infinite"),
            ponder: words.contains(&"ponder"),
        }
    }

    pub fn has_clocks(&self) -> bool {
        self.clocks.is_some()
    }

    /// When the search should end, whatever the clocks say.
    pub fn limit(&self) -> Limit {
        if self.infinite { Limit::default() } else { self.limit }
    }

    /// The time that the clock of the player to move allows.
    pub fn allowance(&self, turn: Color, circumstances: Circumstances) -> Option<Allowance> {
        let clock = self.clocks.filter(|_| !self.infinite)?[usize::from(turn == Color::White)];
        // Some GUIs send clocks of zero beside another limit, to say that there is no clock.
        let allowance =
            (clock != Clock::default() || self.limit == Limit::default()).then(|| clock.allowance(circumstances))?;
        Some(self.limit.time.map_or(allowance, |time| allowance.at_most(time)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn usual_millis(line: &str, turn: Color) -> Option<u128> {
        go(line).allowance(turn, Circumstances::default()).map(|allowance| allowance.usual.as_millis())
    }

    fn go(line: &str) -> Go {
        match Command::parse(line) {
            Some(Command::Go(go)) => go,
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn each_player_reads_its_own_clock() {
        let line = "go btime 300000 wtime 30000 binc 0 winc 1000";
        assert_eq!(Color::ALL.map(|turn| usual_millis(line, turn)), [Some(10_000), Some(2000)]);
    }

    #[test]
    fn odd_limits_still_end_the_search() {
        assert_eq!(usual_millis("go btime -5 wtime x", Color::Black), Some(1));
        assert_eq!(usual_millis("go btime 0 wtime 0 nodes 9", Color::Black), None);
        assert_eq!(go("go depth 999").limit().depth, Some(MAX_DEPTH));
        assert_eq!(go("go searchmoves 7g7f 2g2f infinite").moves.len(), 2);
    }

    #[test]
    fn an_option_may_have_spaces() {
        let expected = Command::SetOption { name: "A B".into(), value: "c value".into() };
        assert_eq!(Command::parse("setoption name A B value c value\r"), Some(expected));
        assert_eq!(Command::parse(" \t"), None);
    }

    #[test]
    fn a_value_keeps_its_own_spaces() {
        let path = "my  networks/水匠\u{3000}5\u{3000}";
        let expected = Command::SetOption { name: "EvalFile".into(), value: path.into() };
        assert_eq!(Command::parse(&format!("setoption name EvalFile value {path}\r")), Some(expected));
    }
}
