//! Running the real binary. Every process has its own home, listens only on loopback or in a namespace made for it,
//! and ends with its handle.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub const TCP: &str = "/ip4/127.0.0.1/tcp/0";
pub const QUIC: &str = "/ip4/127.0.0.1/udp/0/quic-v1";
/// Only a process that has hung takes this long to say anything.
const PATIENCE: Duration = Duration::from_secs(60);

/// The binary with a temporary home.
pub struct Yomiai {
    binary: &'static str,
    home: TempDir,
    /// A command that runs it, such as `ip netns exec NAME`.
    launcher: Vec<String>,
}

impl Yomiai {
    pub fn new(binary: &'static str) -> Yomiai {
        Yomiai { binary, home: TempDir::new().expect("a temporary folder can be made"), launcher: Vec::new() }
    }

    /// The same home, with another binary.
    pub fn run_by(self, binary: &'static str) -> Yomiai {
        Yomiai { binary, ..self }
    }

    pub fn launched_by(self, launcher: &[&str]) -> Yomiai {
        Yomiai { launcher: launcher.iter().map(|&word| word.into()).collect(), ..self }
    }

    pub fn home(&self) -> &Path {
        self.home.path()
    }

    /// `arguments` are separated by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut words =
            self.launcher.iter().map(String::as_str).chain([self.binary]).chain(arguments.split_whitespace());
        let mut command = Command::new(words.next().unwrap_or(self.binary));
        command.args(words).env("YOMIAI_HOME", self.home()).env("LANGUAGE", "en");
        command
    }

    /// From now on `systemctl` is a script that only logs its arguments, and units are kept in the home.
    #[cfg(unix)]
    pub fn with_mock_systemd(self) -> Yomiai {
        use std::os::unix::fs::PermissionsExt;
        let home = self.home().display().to_string();
        let script = self.home().join("systemctl");
        let text = format!("#!/bin/sh\necho \"$@\" >> {home}/systemctl.log\n[ ! -e {home}/systemctl.broken ]\n");
        std::fs::write(&script, text).expect("the home can be written");
        std::fs::set_permissions(&script, PermissionsExt::from_mode(0o755)).expect("the script is ours");
        self.launched_by(&["env", &format!("PATH={home}:/usr/bin:/bin"), &format!("XDG_CONFIG_HOME={home}")])
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().expect("the binary runs")
    }

    /// The JSON result of a command that must succeed.
    pub fn json(&self, arguments: &str) -> Value {
        let output = self.run(&format!("{arguments} --json"));
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).expect("the output is JSON")
    }

    pub fn spawn(&self, arguments: &str) -> Process {
        Process::spawn(&mut self.command(arguments)).expect("the binary runs")
    }

    /// Waits until the node that runs in this home has a status of which something holds, and returns that.
    pub fn await_status(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        let deadline = Instant::now() + 3 * PATIENCE;
        loop {
            let status = self.json("status");
            if holds(&status) {
                return status;
            }
            assert!(Instant::now() < deadline, "never {what}: {status}");
            std::thread::sleep(Duration::from_millis(300));
        }
    }

    /// Starts a donor of one core.
    pub fn donate(self, listen: &str, arguments: &str) -> Donor {
        self.serve(&format!("donate --cores 1 --listen {listen} {arguments}"))
    }

    /// Starts `donate` or `bootstrap`.
    pub fn serve(self, arguments: &str) -> Donor {
        let process = self.spawn(&format!("{arguments} --json"));
        let ready = process.json();
        assert_eq!(ready["event"], "ready");
        let [peer, invite] = ["peer", "invite"].map(|field| ready[field].as_str().expect("it is text").to_owned());
        Donor { process, peer, invite, ready, yomiai: self }
    }
}

pub struct Donor {
    pub process: Process,
    pub peer: String,
    pub invite: String,
    /// Its first event.
    pub ready: Value,
    pub yomiai: Yomiai,
}

impl Donor {
    /// The next event of a kind.
    pub fn event(&self, kind: &str) -> Value {
        std::iter::repeat_with(|| self.process.json()).find(|event| event["event"] == kind).unwrap_or_default()
    }

    /// The next reason for being idle that has these words in it.
    pub fn idle_reason(&self, words: &str) -> String {
        loop {
            if let Some(reason) = self.event("idle")["reason"].as_str().filter(|reason| reason.contains(words)) {
                return reason.into();
            }
        }
    }

    /// Stops it as Ctrl-C does, and gives its home back.
    pub fn stop(mut self) -> Yomiai {
        self.process.signal("TERM");
        assert_eq!(self.process.wait(), Some(0));
        self.yomiai
    }
}

/// The peers that did work for an answer.
pub fn workers(answer: &Value) -> Vec<&str> {
    answer["workers"].as_array().into_iter().flatten().filter_map(|worker| worker["peer"].as_str()).collect()
}

pub struct Process {
    child: Child,
    lines: Receiver<String>,
}

impl Process {
    pub fn spawn(command: &mut Command) -> std::io::Result<Process> {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let output = child.stdout.take().expect("it is piped");
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            BufReader::new(output).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Ok(Process { child, lines })
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn send(&mut self, text: &str) {
        writeln!(self.child.stdin.as_mut().expect("its input is open"), "{text}").expect("it is reading");
    }

    pub fn line(&self) -> String {
        self.lines.recv_timeout(PATIENCE).expect("the process has more to say")
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.line()).expect("the line is JSON")
    }

    /// Its output up to and including the first line that starts so.
    pub fn until(&self, start: &str) -> Vec<String> {
        let mut lines = vec![self.line()];
        while !lines[lines.len() - 1].starts_with(start) {
            lines.push(self.line());
        }
        lines
    }

    /// Its CPU time in seconds, its resident memory in megabytes, and its open files. Linux only.
    pub fn usage(&self) -> (f64, f64, usize) {
        let number = |path: std::path::PathBuf, index| {
            let text = std::fs::read_to_string(path).expect("the process is running");
            text.split(' ').nth(index).and_then(|word| word.parse::<f64>().ok()).expect("the file has numbers")
        };
        let list =
            |name| std::fs::read_dir(format!("/proc/{}/{name}", self.id())).expect("the process is running").flatten();
        let nanoseconds: f64 = list("task").map(|thread| number(thread.path().join("schedstat"), 0)).sum();
        (nanoseconds / 1e9, number(format!("/proc/{}/statm", self.id()).into(), 1) / 256.0, list("fd").count())
    }

    /// Sends a signal, by a name such as `STOP`.
    pub fn signal(&self, name: &str) {
        let sent = Command::new("sh").args(["-c", &format!("kill -{name} {}", self.id())]).status();
        assert!(sent.is_ok_and(|status| status.success()));
    }

    /// Closes its input, waits for its end, and returns its exit code.
    pub fn wait(&mut self) -> Option<i32> {
        self.child.wait().expect("it is this process's child").code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
