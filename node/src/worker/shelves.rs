//! A table for each master, so that nothing one of them has searched or sent can colour another's results.

use std::io;
use std::sync::Arc;

use yomiai_engine::eval::{Kernel, Network};
use yomiai_engine::mate::Solver;
use yomiai_engine::search::selfplay::Player;
use yomiai_engine::search::{Searcher, Table};
use yomiai_engine::shogi::Position;
use yomiai_protocol::PeerKey;

use super::exchange::Exchange;
use super::shares::MASTERS;
use crate::node::Role;

/// A donor's tables, in sixteenths of its memory. They never change size, so a newcomer cannot disturb one that is in use.
const SIZES: [usize; MASTERS] = [10, 4, 1, 1];

/// The tables of a node, the largest first. A leader serves only itself.
pub fn tables(role: Role, bytes: usize) -> io::Result<Vec<Arc<Table>>> {
    let sizes = if role == Role::Donor { &SIZES[..] } else { &[16] };
    sizes.iter().map(|sixteenths| Table::new(bytes / 16 * sixteenths).map(Arc::new)).collect()
}

/// What a core searches in.
#[derive(Clone)]
pub struct Desk {
    pub table: Arc<Table>,
    pub network: Arc<Network>,
    /// Changes with the table's master.
    pub tenancy: u64,
    /// What a core may take for other work than search, in place of its part of the table.
    pub share: usize,
}

/// What a core keeps from one assignment to the next. All of it goes when the master changes, since it learns as it works.
#[derive(Default)]
pub struct Tools {
    tenancy: u64,
    searcher: Option<Searcher>,
    /// With the problem that it last worked on.
    solver: Option<(Solver, Position)>,
    /// Only while there is no tenancy.
    player: Option<Player>,
}

impl Tools {
    fn at(&mut self, desk: &Desk) -> &mut Tools {
        if self.tenancy != desk.tenancy {
            *self = Tools { tenancy: desk.tenancy, ..Tools::default() };
        }
        self
    }

    /// Frees their memory for work that needs none of them.
    pub fn put_away(&mut self) {
        *self = Tools::default();
    }

    pub fn searcher(&mut self, desk: &Desk) -> &mut Searcher {
        self.at(desk).solver = None;
        self.searcher
            .get_or_insert_with(|| Searcher::with_network(desk.table.clone(), desk.network.clone(), Kernel::detect()))
    }

    pub fn player(&mut self, desk: &Desk) -> Option<&mut Player> {
        if self.player.is_none() {
            self.put_away();
            self.player = Player::new(desk.network.clone()).ok();
        }
        self.player.as_mut()
    }

    pub fn solver(&mut self, desk: &Desk, problem: &Position) -> Option<&mut Solver> {
        self.at(desk).searcher = None;
        let (solver, last) = self.solver.take().or_else(|| Some((Solver::new(desk.share).ok()?, *problem)))?;
        let (solver, _) = self.solver.insert((solver, *problem));
        if last != *problem {
            solver.clear();
        }
        Some(solver)
    }
}

impl std::fmt::Debug for Desk {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "tenancy {}", self.tenancy)
    }
}

pub struct Shelf {
    pub desk: Desk,
    pub master: Option<PeerKey>,
    pub exchange: Exchange,
    /// Whether the table may be holding memory.
    is_filled: bool,
}

impl Shelf {
    /// Work that is not search has the table's memory.
    pub fn prepare(&mut self, is_search: bool) -> Desk {
        if std::mem::replace(&mut self.is_filled, is_search) && !is_search {
            self.desk.table.release();
        }
        self.desk.clone()
    }

    pub fn empty(&mut self) {
        if self.master.take().is_some() {
            self.exchange.pause(&self.desk.table);
            self.desk.table.clear();
        }
    }
}

pub struct Shelves {
    shelves: Vec<Shelf>,
    tenancies: u64,
}

impl Shelves {
    pub fn new(tables: Vec<Arc<Table>>, network: &Arc<Network>, threads: usize) -> Shelves {
        let shelf = |table: Arc<Table>| {
            let desk = Desk { share: table.bytes() / threads.max(1), table, network: network.clone(), tenancy: 0 };
            Shelf { desk, master: None, exchange: Exchange::new(), is_filled: true }
        };
        Shelves { shelves: tables.into_iter().map(shelf).collect(), tenancies: 0 }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Shelf> {
        self.shelves.iter()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Shelf> {
        self.shelves.iter_mut()
    }

    pub fn of(&mut self, master: PeerKey) -> Option<&mut Shelf> {
        self.shelves.iter_mut().find(|shelf| shelf.master == Some(master))
    }

    /// A master's own shelf. If it has none, the largest that has gone cold is emptied for it, or else the smallest that is
    /// not in use.
    pub fn claim(
        &mut self,
        master: PeerKey,
        is_warm: impl Fn(PeerKey) -> bool,
        is_in_use: impl Fn(PeerKey) -> bool,
    ) -> Option<&mut Shelf> {
        if self.of(master).is_none() {
            let cold = self
                .shelves
                .iter()
                .position(|shelf| shelf.master.is_none_or(|other| !is_warm(other) && !is_in_use(other)));
            let idle = || self.shelves.iter().rposition(|shelf| !shelf.master.is_some_and(&is_in_use));
            let index = cold.or_else(idle)?;
            let shelf = &mut self.shelves[index];
            shelf.empty();
            shelf.master = Some(master);
            self.tenancies += 1;
            (shelf.desk.tenancy, shelf.exchange) = (self.tenancies, Exchange::new());
        }
        self.of(master)
    }
}
