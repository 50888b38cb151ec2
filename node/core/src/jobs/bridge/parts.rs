//! Worlds that several workers solve together, a card each. That is more work in all, so only workers with nothing else do it.

use std::collections::BTreeMap;

use tr::tr;
use yomiai_engine::bridge::{Problem, Solution};
use yomiai_protocol::{Finding, Report, Task};

use super::executor::DealQuery;
use super::solved_worlds::Author;
use crate::jobs::named_task::NamedTask;
use crate::leasing::{Impossible, Order, OrderId};

/// The tricks after one of a deal's cards.
#[derive(Clone, Copy)]
pub struct SolvedPart {
    pub deal: Problem,
    pub part: usize,
    pub tricks: u8,
}

impl SolvedPart {
    /// What a report on a task has solved, if that is possible.
    pub fn of(task: &Task, report: &Report) -> Result<Option<SolvedPart>, Impossible> {
        let (Some(DealQuery { deal, part: Some(part) }), Finding::Extension(found)) =
            (DealQuery::of(task), &report.finding)
        else {
            return Err(Impossible::other_kind());
        };
        let deal = Problem::from_bytes(&deal).map_err(|why| Impossible(why.to_string()))?;
        match found[..] {
            [] => Ok(None),
            [tricks] if tricks <= deal.tricks_left() => Ok(Some(SolvedPart { deal, part: part.into(), tricks })),
            _ => Err(Impossible(tr!("an impossible number of tricks"))),
        }
    }
}

/// The parts that are solved, each with a note of where it is from.
pub struct Assembly<T>(BTreeMap<Problem, BTreeMap<usize, (u8, T)>>);

impl<T> Default for Assembly<T> {
    fn default() -> Assembly<T> {
        Assembly(BTreeMap::new())
    }
}

impl<T> Assembly<T> {
    /// The deal's solution with the notes, if this was its last part.
    pub fn add(&mut self, SolvedPart { deal, part, tricks }: SolvedPart, note: T) -> Option<(Solution, Vec<T>)> {
        let parts = self.0.entry(deal).or_default();
        parts.insert(part, (tricks, note));
        if parts.len() < deal.parts() {
            return None;
        }
        let (tricks, notes): (Vec<u8>, _) = self.0.remove(&deal)?.into_values().unzip();
        Some((Solution::from_parts(&deal, &tricks).ok()?, notes))
    }
}

#[derive(Default)]
pub struct SplitWorlds {
    /// With the number of the world.
    orders: BTreeMap<OrderId, (Order, u64)>,
    /// How many parts of each world have been posted.
    posted: BTreeMap<u64, usize>,
    solved: Assembly<Author>,
}

impl SplitWorlds {
    pub fn orders(&self) -> impl Iterator<Item = &Order> {
        self.orders.values().map(|(order, _)| order)
    }

    pub fn task(&self, id: OrderId) -> Option<&Task> {
        self.orders.get(&id).map(|(order, _)| &order.task)
    }

    /// Posts the next part of a world, if it has several and one is left.
    pub fn post(&mut self, id: OrderId, number: u64, deal: &Problem) -> bool {
        let posted = self.posted.entry(number).or_default();
        if *posted >= deal.parts() || deal.parts() == 1 {
            return false;
        }
        let task = DealQuery { deal: deal.to_bytes(), part: Some(*posted as u8) }.to_task();
        *posted += 1;
        self.orders.insert(id, (Order { rank: 1, ..Order::new(id, task) }, number));
        true
    }

    /// Withdraws the parts of all worlds but these.
    pub fn keep(&mut self, is_wanted: impl Fn(u64) -> bool) {
        self.orders.retain(|_, (_, number)| is_wanted(*number));
        self.posted.retain(|&number, _| is_wanted(number));
    }

    /// Ends an order. Gives its world's number, solution and authors, if that was the last part.
    pub fn finish(
        &mut self,
        id: OrderId,
        solved: Option<SolvedPart>,
        author: Author,
    ) -> Option<(u64, Solution, Vec<Author>)> {
        let (_, number) = self.orders.remove(&id)?;
        let solved = solved?;
        let (solution, authors) = self.solved.add(solved, Author { part: Some(solved.part), ..author })?;
        Some((number, solution, authors))
    }
}
