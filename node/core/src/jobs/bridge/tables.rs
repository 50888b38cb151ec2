//! The planner for double-dummy tables. Each strain of each deal goes to whichever worker comes free.

use std::collections::{BTreeMap, BTreeSet};

use tr::tr;
use yomiai_engine::bridge::{Deal, Table};
use yomiai_protocol::{Finding, PeerKey, Report, SignedReport, Task, Trust};

use super::executor::DealQuery;
use crate::jobs::named_task::NamedTask;
use crate::leasing::{Auditor, Capacity, EnginePool, Impossible, Order, OrderId, Outcome, Planner, Verdict};
use crate::time::Instant;

const STRAINS: usize = Table::STRAINS.len();
/// After so many strains that a worker which is vouched for could not solve, the job ends.
const FAILURES: u32 = 3;

/// One strain of one deal.
struct Row {
    tricks: [u8; 4],
    author: PeerKey,
    is_vouched: bool,
}

/// Rows are numbered through all deals.
pub struct TablePlanner {
    deals: Vec<Deal>,
    waiting: BTreeSet<usize>,
    orders: BTreeMap<OrderId, (Order, usize)>,
    posted: u64,
    rows: BTreeMap<usize, Row>,
    auditor: Auditor<usize>,
    failures: u32,
    is_staffed: bool,
}

fn task(deals: &[Deal], row: usize) -> Task {
    DealQuery { deal: deals[row / STRAINS].strains()[row % STRAINS].to_bytes(), part: None }.to_task()
}

impl TablePlanner {
    /// `salt` decides which results are checked, and must not be guessable.
    pub fn new(deals: Vec<Deal>, salt: u64) -> TablePlanner {
        TablePlanner {
            waiting: (0..deals.len() * STRAINS).collect(),
            deals,
            orders: BTreeMap::new(),
            posted: 0,
            rows: BTreeMap::new(),
            auditor: Auditor::new(salt),
            failures: 0,
            is_staffed: false,
        }
    }

    /// Whether any worker is at it. Those of older releases cannot be.
    pub fn is_staffed(&self) -> bool {
        self.is_staffed
    }

    /// How many deals' worth of strains are solved.
    pub fn solved(&self) -> usize {
        self.rows.len() / STRAINS
    }

    /// A deal's table and the peers that solved it, if it is whole and no check of any of them is pending.
    pub fn table(&self, index: usize) -> Option<(Table, BTreeSet<PeerKey>)> {
        let rows = || self.rows.range(index * STRAINS..(index + 1) * STRAINS).map(|(_, row)| row);
        let table = Table::new(Vec::from_iter(rows().map(|row| row.tricks)).try_into().ok()?)?;
        let authors: BTreeSet<PeerKey> = rows().map(|row| row.author).collect();
        self.auditor.pending().iter().all(|check| !authors.contains(&check.suspect)).then_some((table, authors))
    }
}

impl Planner for TablePlanner {
    fn plan(&mut self, _: Instant, pools: &[EnginePool], held: &[OrderId]) {
        self.is_staffed = !held.is_empty();
        while self.orders.len() < Capacity::of(pools).cores
            && let Some(row) = self.waiting.pop_first()
        {
            self.posted += 1;
            let id = OrderId(self.posted);
            self.orders.insert(id, (Order::new(id, task(&self.deals, row)), row));
        }
        self.auditor.start(1, |checks| {
            self.posted += 1;
            Order::new(OrderId(self.posted), task(&self.deals, checks[0].claim))
        });
    }

    fn orders(&self) -> Vec<&Order> {
        self.orders.values().map(|(order, _)| order).chain(self.auditor.order()).collect()
    }

    fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        let Finding::Extension(found) = &report.finding else { return Err(Impossible::other_kind()) };
        let tricks = <[u8; 4]>::try_from(&found[..]).ok().filter(|tricks| Table::new([*tricks; STRAINS]).is_some());
        if tricks.is_none() && !found.is_empty() {
            return Err(Impossible(tr!("an impossible number of tricks")));
        } else if !report.finished {
            return Ok(());
        }
        let (author, is_vouched) = (signed.signer(), trust == Trust::Vouched);
        let row = tricks.map(|tricks| Row { tricks, author, is_vouched });
        self.failures += u32::from(row.is_none() && is_vouched);
        if let Some((_, number)) = self.orders.remove(&order) {
            let Some(row) = row else {
                self.waiting.insert(number);
                return Ok(());
            };
            // A single table is all of the answer.
            if self.auditor.picks(number as u64, author, trust) || !is_vouched && self.deals.len() == 1 {
                self.auditor.request(author, number);
            }
            self.rows.insert(number, row);
        } else if let Some(audit) = self.auditor.running().filter(|audit| audit.order.id == order) {
            let number = audit.checks[0].claim;
            self.auditor.stop();
            if let Some((row, first)) = row.zip(self.rows.get_mut(&number)) {
                for check in self.auditor.take(|check| check.claim == number) {
                    self.auditor.judge(check.suspect, Outcome::exact(first.tricks == row.tricks));
                }
                *first = row;
            }
        }
        Ok(())
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.auditor.take_verdicts()
    }

    fn discredit(&mut self, peer: PeerKey, _: bool) {
        self.auditor.take(|check| check.suspect == peer);
        let its = self.rows.extract_if(.., |_, row| row.author == peer && !row.is_vouched);
        self.waiting.extend(its.map(|(number, _)| number));
    }

    fn is_done(&self) -> bool {
        self.failures >= FAILURES || self.rows.len() == self.deals.len() * STRAINS && self.auditor.pending().is_empty()
    }
}
