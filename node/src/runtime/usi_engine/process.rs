//! One running engine, as lines in and lines out. Nothing that it does can block its user.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use tempfile::TempDir;
use tr::tr;
use tracing::trace;

use super::allowance::Allowance;
use super::{Closing, Setting};
use crate::platform::{self, Family, Group};

/// A longer line is cut.
const LINE_BYTES: u64 = 64 << 10;
/// Lines that have not been looked at. With more, the engine has to wait.
const BACKLOG: usize = 256;
/// The longest that one wait for a line lasts.
const TICK: Duration = Duration::from_millis(2);
/// The time that it gets to obey `quit`.
const QUIT_WAIT: Duration = Duration::from_millis(200);
/// How much of its last line a fault quotes.
const QUOTED_CHARS: usize = 200;

/// Why an engine cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("{}", tr!("it cannot be run: {}", .0))]
    Start(#[from] io::Error),
    /// With its last words.
    #[error("{}", tr!("it has ended{}", .0))]
    Ended(String),
    #[error("{}", tr!("it has not said '{}' within {} s", .0, .1))]
    Silent(&'static str, u64),
    #[error("{}", tr!("it has printed nonsense: {}", format!("{:.80?}", .0)))]
    Garbage(String),
    #[error("{}", tr!("its files have changed, which gives it another identity; start Yomiai again"))]
    Changed,
    /// One of its own files takes more of the machine than it may have.
    #[error(
        "{}", tr!("{} fixes {setting}, and a copy of the engine may use only {} of the cores and {} MB; \
        take that line out, or raise --cores or --memory", file.display(), allowance.threads, allowance.megabytes, setting))]
    Overridden { file: PathBuf, setting: Setting, allowance: Allowance },
    #[error("{}", tr!("the node is stopping"))]
    Closing,
}

pub struct Process {
    family: Family,
    input: Sender<String>,
    lines: Receiver<String>,
    /// The last line of either output.
    last_words: Arc<Mutex<String>>,
    closing: Closing,
    _home: Option<TempDir>,
}

fn read_lines(
    output: impl Read + Send + 'static,
    last: Arc<Mutex<String>>,
    take: impl Fn(String) -> bool + Send + 'static,
) -> io::Result<()> {
    let read = move || {
        let mut output = BufReader::new(output);
        let mut bytes = Vec::new();
        while (&mut output).take(LINE_BYTES).read_until(b'\n', &mut bytes).is_ok_and(|count| count > 0) {
            let text = platform::decode_line(&bytes);
            let line = text.trim_matches(|c: char| c.is_control() || c == ' ' || c == '\u{feff}').to_owned();
            bytes.clear();
            if !line.is_empty() && last.lock().map(|mut last| last.clone_from(&line)).is_ok() && !take(line) {
                return;
            }
        }
    };
    thread::Builder::new().spawn(read).map(drop)
}

impl Process {
    /// The folder is kept for as long as the process is.
    pub fn start((mut command, _home): (Command, Option<TempDir>), closing: Closing) -> io::Result<Process> {
        let mut family = Family::start(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()))?;
        let pipes = family.child.stdin.take().zip(family.child.stdout.take()).zip(family.child.stderr.take());
        let ((mut stdin, stdout), stderr) = pipes.expect("all three are piped");
        let (input, commands) = mpsc::channel::<String>();
        let (sender, lines) = mpsc::sync_channel(BACKLOG);
        let last_words = Arc::<Mutex<String>>::default();
        thread::Builder::new().spawn(move || commands.iter().try_for_each(|line| stdin.write_all(line.as_bytes())))?;
        read_lines(stdout, last_words.clone(), move |line| sender.send(line).is_ok())?;
        read_lines(stderr, last_words.clone(), |_| true)?;
        Ok(Process { family, input, lines, last_words, closing, _home })
    }

    pub fn group(&self) -> Group {
        self.family.group()
    }

    pub fn send(&self, line: impl std::fmt::Display) {
        trace!("to the engine: {line}");
        // An engine that has gone is noticed when its output ends.
        let _ = self.input.send(format!("{line}\n"));
    }

    /// The next line, if one comes in a moment.
    pub fn poll(&mut self) -> Result<Option<String>, Fault> {
        match self.lines.recv_timeout(TICK) {
            _ if self.closing.is_set() => Err(Fault::Closing),
            Ok(line) => Ok(Some(line)),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => {
                let status = self.family.wait(QUIT_WAIT).map(|status| format!(" ({status})")).unwrap_or_default();
                let words = self.last_words.lock().map(|words| words.clone()).unwrap_or_default();
                Err(Fault::Ended(if words.is_empty() {
                    status
                } else {
                    tr!(
                        "{status}, after saying {}",
                        format!("{:?}", words.chars().take(QUOTED_CHARS).collect::<String>()),
                        status
                    )
                }))
            }
        }
    }

    /// Shows each line to `see`, until one starts with a word, which is returned.
    pub fn until(
        &mut self,
        word: &'static str,
        patience: Duration,
        mut see: impl FnMut(&str),
    ) -> Result<String, Fault> {
        let deadline = Instant::now() + patience;
        while Instant::now() < deadline {
            match self.poll()? {
                Some(line) if line.split_whitespace().next() == Some(word) => return Ok(line),
                Some(line) => see(&line),
                None => {}
            }
        }
        Err(Fault::Silent(word, patience.as_secs()))
    }

    /// Forgets what it has said so far.
    pub fn discard(&mut self) {
        self.lines.try_iter().take(2 * BACKLOG).for_each(drop);
    }

    pub fn kill(&mut self) {
        self.family.kill();
    }

    pub fn end(&mut self) {
        self.send("quit");
        self.family.wait(QUIT_WAIT);
        self.family.kill();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
    }
}
