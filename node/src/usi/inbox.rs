//! The GUI's commands, in the order in which they are to be obeyed.

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::ops::ControlFlow::{self, Break};
use std::pin::pin;
use std::time::Duration;

use anyhow::Result;
use tokio::sync::mpsc::{self, UnboundedReceiver};
use tokio::time::{Instant, interval_at};

use super::command::Command;
use crate::platform;
use crate::render::terminal::say;

/// How often long work shows a sign of life, and looks for a `quit`.
const PULSE: Duration = Duration::from_secs(2);

pub struct Inbox {
    commands: UnboundedReceiver<Command>,
    /// Those that have come, and wait for their turn.
    pub waiting: VecDeque<Command>,
    pub has_input: bool,
}

impl Inbox {
    /// Reads standard input, until it ends.
    pub fn open() -> Inbox {
        let (sender, commands) = mpsc::unbounded_channel();
        std::thread::spawn(move || {
            let lines = io::stdin().lock().split(b'\n').map_while(Result::ok);
            lines
                .filter_map(|line| Command::parse(&platform::decode_line(&line)))
                .try_for_each(|command| sender.send(command).ok())
        });
        Inbox { commands, waiting: VecDeque::new(), has_input: true }
    }

    /// Waits for one more command, and says whether it must end the search under way, whatever waits ahead of it.
    pub async fn receive(&mut self) -> bool {
        let command = self.commands.recv().await;
        let is_urgent = matches!(command, Some(Command::Stop | Command::GameOver | Command::Quit)) && !self.has_go();
        self.has_input = command.is_some();
        self.waiting.extend(command);
        is_urgent
    }

    fn has_go(&self) -> bool {
        self.waiting.iter().any(|command| matches!(command, Command::Go(_) | Command::GoMate(_)))
    }

    /// Does work that may take long. Meanwhile empty lines keep the GUI waiting, and `quit` is not kept waiting.
    pub async fn attend(&mut self, work: impl Future<Output = Result<ControlFlow<()>>>) -> Result<ControlFlow<()>> {
        let mut work = pin!(work);
        let mut pulse = interval_at(Instant::now() + PULSE, PULSE);
        loop {
            tokio::select! {
                biased;
                outcome = &mut work => return outcome,
                _ = self.receive(), if self.has_input => {}
                _ = pulse.tick() => match self.waiting.contains(&Command::Quit) && !self.has_go() {
                    true => return Ok(Break(())),
                    false => say("")?,
                },
            }
        }
    }
}
