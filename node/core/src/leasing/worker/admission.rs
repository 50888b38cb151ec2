//! Which leases a worker takes, whose cores it takes back for them, and what it tells their masters.

use std::collections::VecDeque;

use tracing::debug;
use yomiai_protocol::{Lease, Leases, Message, PeerKey, Status};

use super::client::{Client, ClientId, is_for_spare_time};
use super::holding::Holding;
use super::shares::{self, Holdings};
use super::{Action, BusyCore, Run, Toolkit, Worker};
use crate::leasing::links::Links;
use crate::time::Instant;

/// How many sessions of one master are remembered. There is more than one only just after it restarts.
const SESSIONS: usize = 4;

impl Worker {
    /// Makes what it holds from a master match the message, as far as it can, and says how far that was.
    pub fn on_leases(
        &mut self,
        now: Instant,
        master: PeerKey,
        mut message: Leases,
        links: &mut Links,
        out: &mut VecDeque<Action>,
    ) {
        let id = (master, message.session);
        let before = self.claims();
        if self.clients.get(&id).is_some_and(|client| message.sequence <= client.sequence) {
            return;
        }
        let old = self.clients.remove(&id);
        if old.as_ref().is_some_and(|old| old.era != message.era) {
            self.tables.of(master).inspect(|slot| slot.handle.table.clear());
        }
        self.limit_sessions(master);
        self.clients
            .insert(id, Client::renewed(old, now, &mut message, master == self.own, &self.own_toolkit.executors));
        self.free_unleased_cores(out);

        // A task of an unknown kind is declined before any core is taken back for it. The status then leaves its lease out.
        let is_known = |lease: &Lease| {
            lease.task.as_ref().is_some_and(|task| self.own_toolkit.executors.of_kind(task.kind()).is_some())
        };
        let is_new = |lease: &&Lease| is_known(lease) && !self.clients[&id].holdings.contains_key(&lease.serial);
        let (spare, new): (Vec<&Lease>, Vec<_>) = message
            .leases
            .iter()
            .filter(is_new)
            .partition(|lease| is_for_spare_time(lease, &self.own_toolkit.executors));
        // Work for spare time ends altogether, so that it shares neither the processor's caches nor the upload with other work.
        let in_spare_time: Vec<BusyCore> =
            self.running.iter().flatten().copied().filter(|busy| busy.is_spare && !new.is_empty()).collect();
        in_spare_time.into_iter().for_each(|busy| self.hand_back(now, busy, links, out));
        let (free, mut yielders) = self.available(now, master);
        yielders.truncate(new.len().saturating_sub(free).max(self.evicted(&yielders, master) * new.len().min(1)));
        let room = free + yielders.len();
        self.take_back(now, &yielders, links, out);
        new.into_iter().take(room).for_each(|lease| _ = self.take(now, id, lease, out));
        self.shares.note(now, &before, &self.claims());
        yielders.iter().for_each(|&other| self.shares.end_turn(now, other, &self.claims()));
        spare.into_iter().take(self.spare_cores(now)).for_each(|lease| _ = self.take(now, id, lease, out));
        // Masters that only ask must not use up the cap of those that are being served.
        if before.contains_key(&master) || self.clients[&id].is_busy() || links.is_open(now, master) {
            self.answer(now, id, links, out);
        }
    }

    /// The cores that count towards each master's share.
    fn claims(&self) -> Holdings {
        self.holdings_of(|busy| !busy.is_spare)
    }

    fn spare_cores(&self, now: Instant) -> usize {
        let is_idle = !self.is_paused && self.claims().is_empty() && self.shares.is_quiet(now);
        if is_idle { self.free_cores().count() } else { 0 }
    }

    /// The cores that a master may have because they are idle or have only work for spare time, and who would yield it more.
    fn available(&self, now: Instant, master: PeerKey) -> (usize, Vec<PeerKey>) {
        let free = self.free_cores().count() + self.running.iter().flatten().filter(|busy| busy.is_spare).count();
        let yielders = (!self.is_paused).then(|| self.shares.yielders(now, master, &self.claims(), free)).flatten();
        yielders.map(|yielders| (free, yielders)).unwrap_or_default()
    }

    /// How many cores must be taken back before a master can have a table at all.
    fn evicted(&self, yielders: &[PeerKey], master: PeerKey) -> usize {
        let holdings = self.claims();
        let is_full = holdings.len() >= shares::MASTERS && !holdings.contains_key(&master);
        yielders.first().filter(|_| is_full).map_or(0, |first| holdings[first])
    }

    /// Ends the latest lease of each of these masters, and tells them.
    fn take_back(&mut self, now: Instant, masters: &[PeerKey], links: &mut Links, out: &mut VecDeque<Action>) {
        for &master in masters {
            let latest =
                self.running.iter().flatten().filter(|busy| busy.client.0 == master).max_by_key(|busy| busy.run);
            latest.copied().into_iter().for_each(|busy| self.hand_back(now, busy, links, out));
        }
    }

    pub(super) fn hand_back(&mut self, now: Instant, busy: BusyCore, links: &mut Links, out: &mut VecDeque<Action>) {
        let Some(client) = self.clients.get_mut(&busy.client) else { return };
        client.holdings.remove(&busy.serial);
        self.free_unleased_cores(out);
        self.tell(now, busy.client, 0, links, out);
    }

    pub(super) fn answer(&self, now: Instant, id: ClientId, links: &mut Links, out: &mut VecDeque<Action>) {
        let (free, yielders) = self.available(now, id.0);
        let more = if self.clients[&id].wants_spare_time { self.spare_cores(now) } else { free + yielders.len() };
        self.tell(now, id, more, links, out);
    }

    /// Sends a master its status, with so many cores on offer beyond those that it holds.
    fn tell(&self, now: Instant, id: ClientId, more: usize, links: &mut Links, out: &mut VecDeque<Action>) {
        let (master, session) = id;
        let client = &self.clients[&id];
        let cores =
            (self.running.iter().flatten().filter(|busy| busy.client == id).count() + more).min(self.cores) as u16;
        let held = client.holdings.keys().copied().collect();
        let status = Message::Status(Status {
            session,
            sequence: client.sequence,
            engine: self.toolkit(master).engine.clone(),
            cores,
            held,
            name: self.name.clone(),
        });
        links.count_sent(now, master, &status);
        out.push_back(Action::Send(master, status));
    }

    /// Makes room for one more session of a master.
    fn limit_sessions(&mut self, master: PeerKey) {
        let sessions = self.clients.range((master, 0)..=(master, u64::MAX));
        if sessions.clone().count() >= SESSIONS
            && let Some((&oldest, _)) = sessions.min_by_key(|(_, client)| client.renewed)
        {
            self.clients.remove(&oldest);
        }
    }

    /// Starts on a lease, if it is sound and a core is free.
    fn take(&mut self, now: Instant, id: ClientId, lease: &Lease, out: &mut VecDeque<Action>) -> Option<()> {
        let core = self.free_cores().next()?;
        let task = lease.task.as_ref()?;
        let Toolkit { engine, executors } = self.toolkit(id.0);
        let engine = engine.id;
        let executor = executors.of_kind(task.kind())?.clone();
        let assignment = executor.prepare(task).inspect_err(|why| debug!("refusing a task of {}: {why}", id.0)).ok()?;
        let is_in_use = |master| self.running.iter().flatten().any(|busy| busy.client.0 == master);
        let is_spare = executor.is_for_spare_time();
        // Work for spare time that needs no table must not cost another master a warm one.
        let handle = if is_spare && !assignment.uses_table() {
            self.tables.iter().next()?.handle.clone()
        } else {
            self.tables
                .claim(id.0, |master| self.shares.is_warm(now, master), is_in_use)?
                .prepare(assignment.uses_table())
        };
        let client = self.clients.get_mut(&id).filter(|client| !client.holdings.contains_key(&lease.serial))?;
        client.holdings.insert(lease.serial, Holding::new(now, task.digest(), engine, executor));
        let is_new_job = client.job.replace(lease.job) != Some(lease.job);
        // A job for spare time may last for months, so its entries grow old with each search of the first core.
        if if is_spare { assignment.uses_table() && core == 0 } else { is_new_job } {
            handle.table.age();
        }
        self.runs += 1;
        self.running[core] = Some(BusyCore { run: self.runs, client: id, serial: lease.serial, is_spare });
        out.push_back(Action::Start(Run { core, number: self.runs }, assignment, handle));
        Some(())
    }
}
