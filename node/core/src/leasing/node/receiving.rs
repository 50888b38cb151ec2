//! What a node does with each kind of message.

use tracing::debug;
use yomiai_protocol::{EngineId, Extension, Hello, Leases, Message, PeerKey};

use super::Node;
use crate::leasing::extensions::{Body, Echo, Entries, Probe};
use crate::leasing::files::{Answer, FETCHES_FILES};
use crate::leasing::master::Rejection;
use crate::leasing::planner::Planner;
use crate::leasing::role::Role;
use crate::leasing::table::TableEntry;
use crate::leasing::trust::Verdict;
use crate::time::Instant;

impl<P: Planner> Node<P> {
    pub(super) fn receive(&mut self, now: Instant, from: PeerKey, message: Message) -> Result<(), Rejection> {
        match message {
            Message::Leases(leases) if self.role == Role::Donor || from == self.key => {
                self.on_leases(now, from, leases)
            }
            Message::Status(status) => self.master.on_status(now, from, &status),
            Message::Report(report) => self.master.on_report(now, from, &report)?,
            Message::Batch(batch) if batch.signer() != from => return Err(Rejection::OtherSigner(batch.signer())),
            Message::Batch(batch) if self.worker.knows_teammate(from) => {
                let batch = batch.open()?;
                self.on_entries(now, from, batch.master, batch.engine, &batch.entries);
            }
            Message::Hello(hello) => self.on_hello(now, from, hello),
            Message::Extension(extension) => self.on_extension(now, from, extension)?,
            Message::Declined { kind } => debug!("{from} has declined a message of the kind {kind}"),
            _ => {}
        }
        Ok(())
    }

    fn on_leases(&mut self, now: Instant, master: PeerKey, leases: Leases) {
        // A connection takes several round trips to make, so it is begun before there is anything to send.
        if self.worker.cores_on_offer() > 0 {
            leases.mates.iter().flatten().for_each(|teammate| self.seek(now, teammate.peer));
        }
        self.files.on_session(master, leases.session);
        self.worker.on_leases(now, master, leases, &mut self.links, &mut self.pending);
    }

    fn on_hello(&mut self, now: Instant, from: PeerKey, hello: Hello) {
        if hello.wants_reply {
            self.reply(now, from, Message::Hello(self.hello()));
        }
        if self.role == Role::Master && hello.features.iter().any(|feature| feature == FETCHES_FILES) {
            self.files.add_taker(now, from);
        }
        self.master.on_hello(from, &hello);
        self.greetings.hear(from, hello);
    }

    fn on_extension(&mut self, now: Instant, from: PeerKey, extension: Extension) -> Result<(), Rejection> {
        match extension.kind.as_str() {
            Entries::KIND if from == self.key || self.master.is_tab(from) => {
                self.relay(now, from, &Entries::read(&extension)?)
            }
            Entries::KIND if self.worker.knows_teammate(from) => {
                let Entries { master, engine, timing, bytes } = Entries::read(&extension)?;
                self.links.pace(from).observe(now, timing);
                self.on_entries(now, from, master, engine, bytes.as_chunks().0);
            }
            Entries::KIND => {}
            Probe::KIND => self.reply(now, from, Echo(Probe::read(&extension)?.0).to_message()),
            Echo::KIND => {
                if self.links.on_echo(now, from, Echo::read(&extension)?.0) {
                    self.files.on_link(now, from);
                }
            }
            kind if self.mailbox.takes(kind) && !self.master.is_tab(from) => self.mailbox.deliver(from, extension),
            // A donor answers again when it changes its engine.
            kind if self.files.receive(now, from, &extension, &mut self.links)? => {
                if kind == Answer::KIND {
                    self.master.ask_again(from);
                }
            }
            _ => self.reply(now, from, Message::Declined { kind: extension.kind }),
        }
        Ok(())
    }

    /// Takes a batch of a tab, or of the node's own worker, to pass it on to the tabs.
    fn relay(&mut self, now: Instant, from: PeerKey, batch: &Entries) {
        let entries = batch.bytes.as_chunks().0;
        if self.master.engine_at_work(from) != Some(batch.engine) {
            return;
        }
        if from != self.key && self.worker.on_tabs_entries(from, batch.engine, entries) {
            self.master.judge(now, from, Verdict::Failed);
        } else {
            self.relay.add(now, from, batch.engine, entries);
        }
    }

    fn on_entries(&mut self, now: Instant, from: PeerKey, master: [u8; 8], engine: EngineId, entries: &[TableEntry]) {
        if self.worker.on_entries(from, master, engine, entries) {
            self.master.judge(now, from, Verdict::Failed);
        }
    }
}
