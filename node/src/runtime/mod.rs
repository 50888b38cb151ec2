//! Drives a [`Node`] with the real clock, threads and libp2p.

mod cores;

use std::future::pending;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use yomiai_bootstrap::{Event, Mesh};
use yomiai_protocol::{Identity, Message};

use crate::master::Planner;
use crate::node::{Input, Node, Output, Role};
use crate::worker::{Progress, Run};
use cores::Cores;
pub use cores::Resources;

/// The longest that a node which is leaving waits for its workers to hear that their leases have ended.
const FAREWELL: Duration = Duration::from_millis(20);

pub struct Runtime<P> {
    pub node: Node<P>,
    mesh: Option<Mesh>,
    cores: Cores,
    progress: UnboundedReceiver<(Run, Progress)>,
    /// For the threads that replace the present ones.
    progress_sender: UnboundedSender<(Run, Progress)>,
}

fn start_cores(resources: Resources, progress: &UnboundedSender<(Run, Progress)>) -> Result<Cores> {
    let Resources { cores, table_bytes, .. } = resources;
    Cores::start(resources, progress)
        .with_context(|| format!("cannot start {cores} workers with a table of {} MB", table_bytes >> 20))
}

impl<P: Planner> Runtime<P> {
    pub fn new(
        identity: Identity,
        role: Role,
        resources: Resources,
        upload: u64,
        mesh: Option<Mesh>,
    ) -> Result<Runtime<P>> {
        let session = getrandom::u64().context("the system gives no random numbers")?;
        let (progress_sender, progress) = mpsc::unbounded_channel();
        let cores = start_cores(resources, &progress_sender)?;
        let node = Node::new(Instant::now(), identity, session, role, cores.equipment(), upload);
        Ok(Runtime { node, mesh, cores, progress, progress_sender })
    }

    /// Replaces the node's own workers, which also empties their table. It must have no job.
    pub fn renew_cores(&mut self, resources: Resources) -> Result<()> {
        self.flush();
        self.cores = start_cores(resources, &self.progress_sender)?;
        self.node.equip(Instant::now(), self.cores.equipment());
        Ok(())
    }

    /// Spares the first search the wait for its memory.
    pub fn claim_memory(&self) {
        self.cores.equipment().table.claim_memory();
    }

    /// Waits for one event and acts on it. Dropping the future loses nothing.
    pub async fn step(&mut self) {
        self.flush();
        let input = tokio::select! {
            event = next_event(&mut self.mesh) => match event {
                Event::Connected(peer) => Some(Input::Connected(peer)),
                Event::Disconnected(peer) => Some(Input::Disconnected(peer)),
                Event::Message(peer, message) => Some(Input::Message(peer, message)),
                Event::Announced(peer, announcement) => Some(Input::Announced(peer, announcement)),
                _ => None,
            },
            Some((run, progress)) = self.progress.recv() => Some(Input::Progress(run, progress)),
            () = sleep_until(self.node.wake_at()) => None,
        };
        match input {
            Some(input) => self.node.handle(Instant::now(), input),
            None => self.node.advance(Instant::now()),
        }
        self.flush();
    }

    /// Carries out whatever the node has asked for.
    pub fn flush(&mut self) {
        while let Some(output) = self.node.poll_output() {
            match (output, &mut self.mesh) {
                (Output::Start(run, assignment), _) => self.cores.run(run, assignment),
                (Output::Stop { core }, _) => self.cores.stop(core),
                (Output::Share(mates, batch), Some(mesh)) => {
                    let message = Message::Batch(batch);
                    mates.into_iter().for_each(|mate| mesh.send(mate, &message));
                }
                (Output::Send(peer, message), Some(mesh)) => mesh.send(peer, &message),
                (Output::Announce(announcement), Some(mesh)) => mesh.announce(announcement),
                (Output::Connect(peer), Some(mesh)) => mesh.connect(peer),
                (Output::Expel(peer, why), Some(mesh)) => mesh.expel(peer, &why.to_string()),
                (_, None) => {}
            }
        }
    }

    /// Ends any job, and gives the workers a moment to hear of it. Those that do not will find their leases run out.
    pub async fn leave(mut self) {
        self.node.end(Instant::now());
        let farewell = async {
            while !self.node.master().is_in_step() {
                self.step().await;
            }
        };
        let _ = tokio::time::timeout(FAREWELL, farewell).await;
    }
}

async fn next_event(mesh: &mut Option<Mesh>) -> Event {
    match mesh {
        Some(mesh) => mesh.next().await,
        None => pending().await,
    }
}

/// Sleeps until a time, or with none for ever.
pub async fn sleep_until(time: Option<Instant>) {
    match time {
        Some(time) => tokio::time::sleep_until(time.into()).await,
        None => pending().await,
    }
}
