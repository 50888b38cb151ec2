//! The problems of an input, and the positions that the planner is given for each.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use anyhow::Result;
use yomiai_core::jobs::mate::{Conclusion, Cook, Solved};
use yomiai_engine::mate::{Defence, MainLine, Node, Proof};
use yomiai_engine::record::Entry;
use yomiai_engine::shogi::{Game, Kind, Move, Position};
use yomiai_protocol::PeerKey;

use crate::cli::position;

pub struct Problem {
    pub name: String,
    pub game: Game,
    /// If the defender moves first. Each of its moves then leaves a position to solve.
    defence: Option<Defence>,
    /// The numbers that the planner gives its positions.
    numbers: Range<usize>,
}

pub enum Verdict {
    Mate(Mate),
    NoMate,
    Unknown,
}

#[derive(Default)]
pub struct Mate {
    /// It ends with no legal move.
    pub line: Vec<Move>,
    pub is_shortest: bool,
    /// There is none of a problem whose defender moves first and is not in check.
    pub proof: Option<Proof>,
    /// If it was not worked out, this is `line`.
    pub main_line: Vec<Move>,
    /// No defence lasts longer.
    pub length: usize,
    pub is_length_proved: bool,
    pub left_in_hand: Vec<Kind>,
    pub cooks: Option<Vec<Cook>>,
}

impl Mate {
    fn of(solved: Solved, problem: &Position) -> Option<Mate> {
        let Conclusion::Mate { proof, line, is_shortest, main_line } = solved.conclusion else { return None };
        let main = main_line
            .or_else(|| MainLine::new(problem, line.clone(), Vec::new(), proof.plies(), proof.plies() == 1))?;
        Some(Mate {
            line: if is_shortest { line } else { [&main.moves[..], &main.tail].concat() },
            is_shortest,
            proof: Some(proof),
            main_line: main.moves,
            length: main.length,
            is_length_proved: main.is_proved,
            left_in_hand: main.left_in_hand,
            cooks: solved.cooks,
        })
    }

    /// The same from before the defender's move.
    fn after(mut self, reply: Move) -> Mate {
        self.line.insert(0, reply);
        self.main_line.insert(0, reply);
        self.length += 1;
        for cook in self.cooks.iter_mut().flatten() {
            cook.ply += 1;
            cook.line.insert(0, reply);
        }
        self
    }
}

pub struct Answer {
    pub verdict: Verdict,
    pub elapsed: Duration,
    /// With their nodes.
    pub workers: BTreeMap<PeerKey, u64>,
    pub is_cached: bool,
}

/// The problems that were asked for. One without a name goes by its place in the file.
pub fn read(input: &position::Args, is_defender_first: bool) -> Result<Vec<Problem>> {
    let defence = |&position: &Position| {
        if is_defender_first { Some(Defence::new(position)) } else { Defence::implied(position) }
    };
    let mut problems = Vec::new();
    let mut next_number = 0;
    for (place, entry) in input.choose((1..).zip(input.entries()?).collect::<Vec<(usize, Entry)>>())? {
        let mut game = input.cut(&entry.record)?;
        // In a table, moves that end with the attacker to move lead to the problem.
        let may_be_solution =
            input.file().is_some() && !input.has_ply() && (!entry.is_row || game.position().in_check());
        if may_be_solution && is_solution(&game, defence(game.start()).is_some()) {
            game = Game::new(*game.start());
        }
        let defence = defence(game.position());
        let numbers = next_number..next_number + defence.map_or(1, |defence| defence.replies().len());
        next_number = numbers.end;
        problems.push(Problem { name: entry.name.unwrap_or_else(|| place.to_string()), game, defence, numbers });
    }
    Ok(problems)
}

/// Whether every move of the attacker is a check, as in a problem's record.
fn is_solution(game: &Game, is_defender_first: bool) -> bool {
    match game.moves().split_first() {
        Some((&reply, rest)) if is_defender_first => {
            game.start().play(reply).is_ok_and(|position| Node::from(position).after(rest).is_ok())
        }
        _ => Node::from(*game.start()).after(game.moves()).is_ok(),
    }
}

impl Problem {
    /// With the attacker to move in each.
    pub fn positions(&self) -> Vec<Position> {
        match self.defence {
            Some(defence) => defence.replies().into_iter().map(|(_, position)| position).collect(),
            None => vec![*self.game.position()],
        }
    }

    pub fn is_solved(&self, solved: &BTreeMap<usize, Solved>) -> bool {
        solved.range(self.numbers.clone()).count() == self.numbers.len()
    }

    /// The answer, if the positions that have been solved settle it. Once `is_final`, any of them does.
    pub fn answer(&self, solved: &mut BTreeMap<usize, Solved>, is_final: bool) -> Option<Answer> {
        let own = || solved.range(self.numbers.clone()).map(|(_, solved)| solved);
        let is_refuted = own().any(|solved| solved.conclusion == Conclusion::NoMate);
        if !(is_refuted || self.is_solved(solved) || is_final && own().next().is_some()) {
            return None;
        }
        let parts: Vec<Solved> = self.numbers.clone().filter_map(|number| solved.remove(&number)).collect();
        let mut workers = BTreeMap::<PeerKey, u64>::new();
        for (&peer, &nodes) in parts.iter().flat_map(|part| &part.workers) {
            workers.entry(peer).and_modify(|sum| *sum = sum.saturating_add(nodes)).or_insert(nodes);
        }
        let elapsed = parts.iter().map(|part| part.elapsed).sum();
        let is_cached = !parts.is_empty()
            && parts.iter().all(|part| part.workers.is_empty() && part.conclusion != Conclusion::Unknown);
        let verdict = if is_refuted { Verdict::NoMate } else { self.mate(parts).unwrap_or(Verdict::Unknown) };
        Some(Answer { verdict, elapsed, workers, is_cached })
    }

    /// The mate, if every position is one.
    fn mate(&self, parts: Vec<Solved>) -> Option<Verdict> {
        let positions = self.positions();
        let mates = parts.into_iter().zip(&positions).map(|(part, position)| Mate::of(part, position));
        let mut mates = mates.collect::<Option<Vec<Mate>>>().filter(|mates| mates.len() == positions.len())?;
        let Some(defence) = self.defence else { return mates.pop().map(Verdict::Mate) };
        let proof = defence.join(mates.iter().filter_map(|mate| mate.proof.as_ref())).ok();
        let is_shortest = !mates.is_empty() && mates.iter().all(|mate| mate.is_shortest);
        let mates: Vec<Mate> =
            defence.replies().into_iter().zip(mates).map(|((reply, _), mate)| mate.after(reply)).collect();
        let longest_line =
            mates.iter().map(|mate| &mate.line).max_by_key(|line| line.len()).cloned().unwrap_or_default();
        let longest =
            mates.into_iter().max_by_key(|mate| (mate.length, mate.is_length_proved, mate.left_in_hand.is_empty()));
        let mate = longest.unwrap_or_else(|| Mate { is_length_proved: true, ..Mate::default() });
        Some(Verdict::Mate(Mate {
            line: if is_shortest { longest_line } else { mate.line },
            is_shortest,
            proof,
            ..mate
        }))
    }
}
