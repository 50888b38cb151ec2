//! The problems of an input, and the positions that the planner is given for each.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use anyhow::Result;
use yomiai_core::jobs::mate::{Conclusion, Solved};
use yomiai_engine::mate::{Defence, Node, Proof};
use yomiai_engine::record::Entry;
use yomiai_engine::shogi::{Game, Move, Position};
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
    /// There is no proof of a problem whose defender moves first and is not in check.
    Mate {
        line: Vec<Move>,
        is_shortest: bool,
        proof: Option<Proof>,
    },
    NoMate,
    Unknown,
}

pub struct Answer {
    pub verdict: Verdict,
    pub elapsed: Duration,
    /// With their nodes.
    pub workers: BTreeMap<PeerKey, u64>,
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
        let verdict = if is_refuted { Verdict::NoMate } else { self.mate(parts).unwrap_or(Verdict::Unknown) };
        Some(Answer { verdict, elapsed, workers })
    }

    /// The mate, if every position is one.
    fn mate(&self, parts: Vec<Solved>) -> Option<Verdict> {
        let mut proofs = Vec::new();
        let mut lines = Vec::new();
        let mut are_shortest = !parts.is_empty();
        for part in parts {
            let Conclusion::Mate { proof, line, is_shortest } = part.conclusion else { return None };
            proofs.push(proof);
            lines.push(line);
            are_shortest &= is_shortest;
        }
        if proofs.len() < self.numbers.len() {
            return None;
        }
        let Some(defence) = self.defence else {
            return Some(Verdict::Mate { line: lines.pop()?, is_shortest: are_shortest, proof: proofs.pop() });
        };
        let proof = defence.join(&proofs).ok();
        let line = match &proof {
            Some(proof) if !are_shortest => proof.line().to_vec(),
            _ => {
                let lines =
                    defence.replies().into_iter().zip(lines).map(|((reply, _), line)| [vec![reply], line].concat());
                lines.max_by_key(Vec::len).unwrap_or_default()
            }
        };
        Some(Verdict::Mate { line, is_shortest: are_shortest, proof })
    }
}
