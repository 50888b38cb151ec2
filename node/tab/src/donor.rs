//! The node and its one core, which share a thread. The node is served whenever the search pauses.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use yomiai_core::jobs::analysis;
use yomiai_core::leasing::{
    Assignment, Challenge, Core, Equipment, Executors, Input, Node, Output, Planner, Progress, Reputations, Role, Run,
    Scratch, Setup, SolverStep, TAB_UPLOAD, TableHandle,
};
use yomiai_core::time::Instant;
use yomiai_engine::eval::Network;
use yomiai_engine::search::Table;
use yomiai_protocol::{Dialect, Engine, Identity, Message, PeerKey, Wire};

use crate::page;

const TABLE_BYTES: usize = 32 << 20;
/// The search runs this long before the browser gets to deliver messages.
const TIME_SLICE: Duration = Duration::from_millis(20);
const LONGEST_WAIT: Duration = Duration::from_secs(1);
const NAME: &str = "Browser";

pub struct Donor {
    node: Node<Box<dyn Planner>>,
    identity: Identity,
    /// `None` until it has answered the challenge of a connection.
    master: Option<PeerKey>,
    /// The run that the core should be on, and one that it has yet to begin.
    wanted: Option<Run>,
    next: Option<(Run, Box<dyn Assignment>, TableHandle)>,
    /// After each slice of work.
    rest: Duration,
}

impl Donor {
    pub fn new(network: &Arc<Network>, name: String, secret: [u8; 32], percent: u32) -> Option<Donor> {
        let mut executors = Executors::default();
        analysis::register(&mut executors, Dialect::Embedded, network);
        let engine = Engine { id: analysis::identity(network), name, dialect: Dialect::Embedded };
        let equipment = Equipment {
            engine,
            executors,
            cores: 1,
            threads: 1,
            tables: vec![Arc::new(Table::new(TABLE_BYTES).ok()?)],
        };
        let identity = Identity::from_seed(secret);
        let setup = Setup {
            identity: identity.clone(),
            session: 0,
            role: Role::Donor,
            upload: Some(TAB_UPLOAD),
            reputations: Reputations::default(),
            generation_of: |_| None,
        };
        let mut node = Node::new(page::now(), setup, equipment);
        node.set_name(NAME.into());
        let percent = percent.clamp(1, 100);
        Some(Donor {
            node,
            identity,
            master: None,
            wanted: None,
            next: None,
            rest: TIME_SLICE * (100 - percent) / percent,
        })
    }

    pub fn serve(mut self) {
        let mut scratch = Scratch::default();
        loop {
            match self.next.take() {
                Some((run, assignment, handle)) => {
                    let now = page::now();
                    assignment.run(
                        &handle,
                        &mut scratch,
                        &mut TabCore { donor: &mut self, run, started: now, resumed: now },
                    );
                }
                None => self.attend(LONGEST_WAIT),
            }
        }
    }

    /// Waits for a frame or for the node's next alarm, but no longer than `patience`, and acts on it.
    fn attend(&mut self, patience: Duration) {
        let until_alarm = self.node.wake_at().map(|alarm| alarm.saturating_duration_since(page::now()));
        page::wait(until_alarm.unwrap_or(patience).min(patience));
        while let Some(frame) = page::next_input() {
            self.receive(&frame);
        }
        self.node.advance(page::now());
        self.flush();
        let done = self.node.worker().work_done();
        page::show_work(done.nodes, done.time);
    }

    fn receive(&mut self, frame: &[u8]) {
        let input = match self.master {
            _ if frame.is_empty() => self.master.take().map(Input::Disconnected),
            Some(master) => Message::decode(frame).ok().map(|message| Input::Message(master, message)),
            None => Challenge::decode(frame).ok().map(|challenge| {
                page::send(&challenge.answer(&self.identity));
                Input::Connected(*self.master.insert(challenge.master))
            }),
        };
        input.into_iter().for_each(|input| self.node.handle(page::now(), input));
        self.flush();
    }

    fn flush(&mut self) {
        while let Some(output) = self.node.poll_output() {
            match output {
                Output::Send(peer, message) if Some(peer) == self.master => page::send(&message.encode()),
                Output::Start(run, assignment, handle) => {
                    self.wanted = Some(run);
                    self.next = Some((run, assignment, handle));
                }
                Output::Stop { .. } => {
                    self.wanted = None;
                    self.next = None;
                }
                // A tab reaches nobody but its master.
                _ => {}
            }
        }
    }
}

struct TabCore<'a> {
    donor: &'a mut Donor,
    run: Run,
    started: Instant,
    /// When the present slice of work began.
    resumed: Instant,
}

impl TabCore<'_> {
    fn is_wanted(&self) -> bool {
        self.donor.wanted == Some(self.run)
    }
}

impl Core for TabCore<'_> {
    fn pause(&mut self, _nodes: u64) -> ControlFlow<()> {
        let now = page::now();
        if now - self.resumed >= TIME_SLICE {
            let rested = now + self.donor.rest;
            self.donor.attend(self.donor.rest);
            while page::now() < rested {
                self.donor.attend(rested.saturating_duration_since(page::now()));
            }
            self.resumed = page::now();
        }
        if self.is_wanted() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn elapsed(&self) -> Duration {
        page::now() - self.started
    }

    fn publish(&mut self, progress: Progress) {
        self.donor.node.handle(page::now(), Input::Progress(self.run, progress));
        self.donor.flush();
    }

    fn solve(&mut self, _kind: &'static str, _input: &[u8], _memory: usize) -> Option<SolverStep> {
        None
    }
}
