//! A table for each master, so that nothing one of them has searched or sent can colour another's results.

use std::sync::Arc;

use yomiai_protocol::PeerKey;

use super::shares::MASTERS;
use crate::leasing::bulletin::Bulletin;
use crate::leasing::executor::TableHandle;
use crate::leasing::links::Reach;
use crate::leasing::role::Role;
use crate::leasing::table::{Exchange, SharedTable};
use crate::time::Instant;

/// A donor's tables, in sixteenths of its memory. They never change size, so a newcomer cannot disturb one that is in use.
const SIXTEENTHS: [usize; MASTERS] = [10, 4, 1, 1];

/// The bytes of each table of a node, the largest first. A master serves only itself.
pub fn table_sizes(role: Role, bytes: usize) -> Vec<usize> {
    let sizes = if role == Role::Donor { &SIXTEENTHS[..] } else { &[16] };
    sizes.iter().map(|sixteenths| bytes / 16 * sixteenths).collect()
}

/// One table, and the master that has it.
pub struct TableSlot {
    pub handle: TableHandle,
    pub master: Option<PeerKey>,
    pub exchange: Box<dyn Exchange>,
    /// The same for the bulletin.
    pub notices: Box<dyn Exchange>,
    /// By reach. `None` while the exchange is paused.
    pub next_batches: [Option<Instant>; Reach::ALL.len()],
    /// Whether the last work used the table, which may then be holding memory. Otherwise teammates get the notices.
    pub uses_table: bool,
}

impl TableSlot {
    /// Work that does not use the table gets its memory.
    pub fn prepare(&mut self, uses_table: bool) -> TableHandle {
        if self.uses_table && !uses_table {
            self.handle.table.release();
        }
        self.uses_table = uses_table;
        self.handle.clone()
    }

    pub fn empty(&mut self) {
        if self.master.take().is_some() {
            Reach::ALL.into_iter().for_each(|reach| self.pause_exchange(reach));
            self.handle.table.clear();
        }
    }

    /// Stops collecting entries while there is nobody to send them to, or nothing being searched.
    pub fn pause_exchange(&mut self, reach: Reach) {
        if self.next_batches[reach as usize].take().is_some() {
            self.exchange.pause(reach);
        }
    }
}

pub struct TablePool {
    slots: Vec<TableSlot>,
    epochs: u64,
}

impl TablePool {
    pub fn new(tables: Vec<Arc<dyn SharedTable>>, threads: usize) -> TablePool {
        let slot = |table: Arc<dyn SharedTable>| {
            let bulletin = Bulletin::default();
            TableSlot {
                exchange: table.clone().exchange(),
                notices: bulletin.exchange(),
                handle: TableHandle { spare_bytes: table.bytes() / threads.max(1), table, epoch: 0, bulletin },
                master: None,
                next_batches: Default::default(),
                uses_table: true,
            }
        };
        TablePool { slots: tables.into_iter().map(slot).collect(), epochs: 0 }
    }

    pub fn iter(&self) -> impl Iterator<Item = &TableSlot> {
        self.slots.iter()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut TableSlot> {
        self.slots.iter_mut()
    }

    pub fn of(&mut self, master: PeerKey) -> Option<&mut TableSlot> {
        self.slots.iter_mut().find(|slot| slot.master == Some(master))
    }

    /// A master's own slot. If it has none, the largest that has gone cold is emptied for it, or else the smallest that is
    /// not in use.
    pub fn claim(
        &mut self,
        master: PeerKey,
        is_warm: impl Fn(PeerKey) -> bool,
        is_in_use: impl Fn(PeerKey) -> bool,
    ) -> Option<&mut TableSlot> {
        if self.of(master).is_none() {
            let cold =
                self.slots.iter().position(|slot| slot.master.is_none_or(|other| !is_warm(other) && !is_in_use(other)));
            let idle = || self.slots.iter().rposition(|slot| !slot.master.is_some_and(&is_in_use));
            let index = cold.or_else(idle)?;
            let slot = &mut self.slots[index];
            slot.empty();
            slot.master = Some(master);
            self.epochs += 1;
            slot.handle.epoch = self.epochs;
            slot.exchange = slot.handle.table.clone().exchange();
            slot.handle.bulletin = Bulletin::default();
            slot.notices = slot.handle.bulletin.exchange();
        }
        self.of(master)
    }
}
