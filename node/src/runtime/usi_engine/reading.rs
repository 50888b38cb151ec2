//! Making sound lines out of what an engine prints about one search.

use std::collections::BTreeMap;

use yomiai_engine::search::{Line, MAX_DEPTH, Score};
use yomiai_engine::shogi::{Move, Position};
use yomiai_protocol::limits;

/// Centipawns beyond this are cut to it.
const MOST_CENTIPAWNS: i64 = 27_000;
/// From here on they stand for a mate.
const MATE_CENTIPAWNS: i64 = 100_000;
/// The plies of a mate whose length is not given.
const UNSTATED_MATE_PLIES: usize = 99;
/// The plies of the longest mate that is believed.
const LONGEST_MATE_PLIES: usize = 900;
const MATE: i64 = 32_000;

#[derive(Clone, Copy)]
enum Stated {
    Centipawns(i64),
    Mate { wins: bool, plies: Option<usize> },
}

impl Stated {
    fn parse(kind: &str, value: &str) -> Option<Stated> {
        let number = value.parse::<f64>().ok().filter(|number| !number.is_nan()).map(|number| number as i64);
        let wins = !value.starts_with('-');
        match (kind, number) {
            ("cp", Some(number)) if number.saturating_abs() < MATE_CENTIPAWNS => Some(Stated::Centipawns(number)),
            ("cp", Some(_)) => Some(Stated::Mate { wins, plies: None }),
            ("mate", Some(0)) => Some(Stated::Mate { wins: value.starts_with('+'), plies: None }),
            ("mate", Some(plies)) => Some(Stated::Mate { wins, plies: usize::try_from(plies.unsigned_abs()).ok() }),
            ("mate", None) if ["+", "-"].contains(&value) => Some(Stated::Mate { wins, plies: None }),
            _ => None,
        }
    }

    /// Engines count mates in plies, in moves or not at all, and a master replays them. So the line decides.
    fn score(self, moves: usize, ends_in_mate: bool) -> Score {
        let mate = |wins: bool, plies: usize| (MATE - plies as i64) * if wins { 1 } else { -1 };
        let code = match self {
            Stated::Mate { wins, .. } if ends_in_mate && wins == (moves % 2 == 1) => mate(wins, moves),
            Stated::Centipawns(value) if ends_in_mate && moves == 1 && value > 0 => mate(true, 1),
            Stated::Centipawns(value) => value.clamp(-MOST_CENTIPAWNS, MOST_CENTIPAWNS),
            Stated::Mate { wins, plies } => {
                let plies = plies.unwrap_or(UNSTATED_MATE_PLIES).clamp(moves + 1, LONGEST_MATE_PLIES);
                mate(wins, plies + usize::from(wins != (plies % 2 == 1)))
            }
        };
        Score::from_code(code as i16).expect("it has been clamped")
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bound {
    Exact,
    Lower,
    Upper,
}

struct Slot {
    depth: u8,
    line: Line,
    bound: Bound,
}

pub struct Reading {
    position: Position,
    /// By rank, from 1.
    slots: BTreeMap<u64, Slot>,
    /// The last score of the best move, which may have come without a line.
    score: Option<Stated>,
    /// The last that was stated.
    pub depth: Option<u8>,
    pub nodes: Option<u64>,
}

impl Reading {
    pub fn new(position: Position) -> Reading {
        Reading { position, slots: BTreeMap::new(), score: None, depth: None, nodes: None }
    }

    /// Takes in the words after `info`, and says whether they show a search at work.
    pub fn take(&mut self, words: &[&str]) -> bool {
        let words = words.split(|&word| word == "string").next().unwrap_or_default();
        let after = |name| words.iter().position(|&word| word == name).map(|index| &words[index + 1..]);
        let number = |name| after(name)?.first()?.parse::<u64>().ok();
        self.nodes = self.nodes.max(number("nodes"));
        self.depth = number("depth").map(|depth| depth.clamp(1, MAX_DEPTH.into()) as u8).or(self.depth);
        let stated = after("score").and_then(|score| Stated::parse(score.first()?, score.get(1)?));
        let rank = number("multipv").unwrap_or(1).max(1);
        self.score = stated.filter(|_| rank == 1).or(self.score);

        let moves = after("pv").unwrap_or_default().iter().map_while(|word| word.parse().ok());
        let line = stated.or(self.score.filter(|_| rank == 1)).and_then(|stated| self.line(stated, moves));
        if let Some(line) = line.filter(|_| rank <= limits::LINES as u64) {
            let is = |word| words.contains(&word);
            let bound = if is("lowerbound") {
                Bound::Lower
            } else if is("upperbound") {
                Bound::Upper
            } else {
                Bound::Exact
            };
            // A bound is news only if there is nothing better, or if it shows another move to be the best.
            let exact = self.slots.get(&rank).filter(|slot| slot.bound == Bound::Exact);
            if exact
                .is_none_or(|old| bound == Bound::Exact || bound == Bound::Lower && old.line.moves[0] != line.moves[0])
            {
                self.slots.insert(rank, Slot { depth: self.depth.unwrap_or(1), line, bound });
            }
        }
        ["nodes", "depth", "pv", "currmove"].iter().any(|word| words.contains(word))
    }

    /// As much of a line as is legal, if any is.
    fn line(&self, stated: Stated, moves: impl Iterator<Item = Move>) -> Option<Line> {
        let mut end = self.position;
        let play = |m| end.play(m).map(|next| end = next).ok().map(|()| m);
        let moves: Vec<Move> = moves.take(limits::LINE_MOVES).map_while(play).collect();
        (!moves.is_empty()).then(|| Line { score: stated.score(moves.len(), end.legal_moves().is_empty()), moves })
    }

    /// Takes in the move of `bestmove`, which overrules the lines, and says whether it is legal.
    pub fn conclude(&mut self, best: Move) -> bool {
        let Some(bare) = self.line(self.score.unwrap_or(Stated::Centipawns(0)), [best].into_iter()) else {
            return false;
        };
        if self.slots.get(&1).is_none_or(|slot| slot.line.moves[0] != best) {
            let known = self.slots.values().find(|slot| slot.line.moves[0] == best).map(|slot| slot.line.clone());
            let depth = self.slots.get(&1).map(|slot| slot.depth).or(self.depth).unwrap_or(1);
            self.slots.insert(1, Slot { depth, line: known.unwrap_or(bare), bound: Bound::Lower });
        }
        true
    }

    /// The depth that so many lines have reached, and the best of them: distinct, and in order of score.
    pub fn lines(&self, count: u8) -> Option<(u8, Vec<Line>)> {
        let deepest = self.slots.get(&1)?.depth;
        let mut lines = Vec::<Line>::new();
        for Slot { line, .. } in self.slots.values().take(count.into()) {
            if lines.iter().all(|better| better.moves[0] != line.moves[0]) {
                let score = lines.last().map_or(line.score, |better| better.score.min(line.score));
                lines.push(Line { score, moves: line.moves.clone() });
            }
        }
        let is_whole = self.slots.values().filter(|slot| slot.depth >= deepest).count() >= count.into();
        Some((if is_whole { deepest } else { (deepest - 1).max(1) }, lines))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(sfen: &str, count: u8, infos: &[&str]) -> String {
        let mut reading = Reading::new(sfen.parse().unwrap());
        infos.iter().for_each(|info| _ = reading.take(&info.split(' ').collect::<Vec<_>>()));
        let line = |line: &Line| line.moves.iter().fold(format!("; {}", line.score), |text, m| format!("{text} {m}"));
        reading
            .lines(count)
            .map(|(depth, lines)| format!("{depth}{}", lines.iter().map(line).collect::<String>()))
            .unwrap_or_default()
    }

    #[test]
    fn every_way_to_state_a_mate_gives_one_that_replays() {
        for (info, expected) in [
            ("score cp 1148897 pv G*5b", "1; mate 1 G*5b"),
            ("score mate + pv G*5b", "1; mate 1 G*5b"),
            ("score mate 7 pv G*5b", "1; mate 1 G*5b"),
            ("score mate 1 pv G*4b", "1; mate 3 G*4b"),
            ("score mate 4 pv G*4b 5a6a", "1; mate 5 G*4b 5a6a"),
            ("score mate - pv G*4b", "1; mate -100 G*4b"),
            ("score mate -0 pv G*4b", "1; mate -100 G*4b"),
            ("score mate 99999999999999999999999 pv G*4b", "1; mate 901 G*4b"),
            ("score cp -31111 pv G*4b pass 5i5h", "1; cp -27000 G*4b"),
            ("score cp x pv G*4b", ""),
            ("score cp 5 pv 7g7f", ""),
            ("string score cp 5 pv G*4b", ""),
        ] {
            assert_eq!(read("4k4/9/4P4/9/9/9/9/9/4K4 b G 1", 1, &[info]), expected, "{info}");
        }
    }

    #[test]
    fn a_bound_counts_only_where_it_is_news() {
        let start = Position::start().to_string();
        let exact = "depth 5 score cp 30 pv 7g7f 3c3d";
        let after = |info| read(&start, 1, &[exact, info]);
        assert_eq!(after("depth 6 score cp 90 lowerbound pv 7g7f"), "5; cp 30 7g7f 3c3d");
        assert_eq!(after("depth 6 score cp -90 upperbound pv 2g2f"), "5; cp 30 7g7f 3c3d");
        assert_eq!(after("depth 6 score cp 90 lowerbound pv 2g2f"), "6; cp 90 2g2f");
        assert_eq!(read(&start, 1, &["depth 999 score cp -9 upperbound pv 2g2f"]), "100; cp -9 2g2f");
    }

    #[test]
    fn lines_of_different_iterations_stay_distinct_and_in_order() {
        let old = [
            "depth 5 multipv 1 score cp 50 pv 7g7f",
            "depth 5 multipv 2 score cp 40 pv 2g2f",
            "depth 5 multipv 3 score cp 30 pv 1g1f",
        ];
        let infos = [&old[..], &["depth 6 multipv 1 score cp 10 pv 2g2f"]].concat();
        assert_eq!(read(&Position::start().to_string(), 3, &infos), "5; cp 10 2g2f; cp 10 1g1f");
    }
}
