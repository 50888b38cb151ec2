//! The questions of a first run, through a pseudo-terminal.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::process::Child;
use std::sync::mpsc::{self, Receiver};

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use yomiai_tests::networks::write_network;
use yomiai_tests::process::TCP;

use super::*;

const PROMPT: &str = "\n> ";

/// Yomiai, started with no command on a terminal.
struct Terminal {
    child: Child,
    keyboard: File,
    screen: Receiver<Vec<u8>>,
    unread: Vec<u8>,
}

impl Terminal {
    fn open(yomiai: &Yomiai, flags: &str) -> Terminal {
        let ours = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        grantpt(&ours).and_then(|()| unlockpt(&ours)).unwrap();
        let name = ptsname(&ours, Vec::new()).unwrap();
        let theirs = || File::options().read(true).write(true).open(OsStr::from_bytes(name.as_bytes())).unwrap();
        let child = yomiai.command(flags).stdin(theirs()).stdout(theirs()).stderr(theirs()).spawn().unwrap();
        let keyboard = File::from(ours);
        let mut output = keyboard.try_clone().unwrap();
        let (sender, screen) = mpsc::channel();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = output.read(&mut buffer)
                && sender.send(buffer[..count].to_vec()).is_ok()
            {}
        });
        Terminal { child, keyboard, screen, unread: Vec::new() }
    }

    /// What is shown up to and including some words.
    #[track_caller]
    fn until(&mut self, words: &str) -> String {
        loop {
            if let Some(start) = self.unread.windows(words.len()).position(|window| window == words.as_bytes()) {
                return String::from_utf8(self.unread.drain(..start + words.len()).collect()).unwrap();
            }
            match self.screen.recv_timeout(Duration::from_secs(60)) {
                Ok(bytes) => self.unread.extend(bytes),
                Err(_) => panic!("{words:?} never came after: {}", String::from_utf8_lossy(&self.unread)),
            }
        }
    }

    /// Returns all that was shown since the last answer.
    #[track_caller]
    fn answer(&mut self, question: &str, answer: &str) -> String {
        let shown = self.until(PROMPT);
        assert_says(&shown, question);
        writeln!(self.keyboard, "{answer}").unwrap();
        shown
    }

    fn exit_code(&mut self) -> Option<i32> {
        self.child.wait().unwrap().code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn config(yomiai: &Yomiai) -> String {
    std::fs::read_to_string(yomiai.home().join("config.toml")).unwrap()
}

#[test]
fn a_player_with_a_network_gets_a_move_and_the_answers_are_kept() {
    let yomiai = yomiai();
    let network = write_network(yomiai.home(), 1);
    let mut terminal = Terminal::open(&yomiai, "");
    terminal.answer("What would you like to do?", "7");
    terminal.answer("Type a number from 1 to 4.", "１");
    terminal.answer("drag it here", "no-such-file");
    terminal.answer("There is no such file.", &format!("'{}' ", network.display()));
    terminal.answer("Which FV_SCALE", "24");
    terminal.answer("paste it", "");
    terminal.until("Best move: ");
    assert_eq!(terminal.exit_code(), Some(0));
    assert_says(&config(&yomiai), "fv-scale = 24");
    assert_says(yomiai.json("analyse --depth 1")["engine"]["name"].as_str().unwrap(), "scale 24");
}

#[test]
fn two_machines_are_linked_by_a_pasted_invite() {
    let first = yomiai();
    let mut asking = Terminal::open(&first, "");
    asking.answer("What would you like to do?", "3");
    asking.answer("Which machine is this?", "");
    asking.answer("drag it here", "");
    let shown = asking.answer("type y to try them together", "n");
    assert_eq!(asking.exit_code(), Some(0));
    let invite = shown.split_whitespace().find(|word| word.starts_with("yomiai1")).unwrap();

    let second = yomiai();
    let mut helping = Terminal::open(&second, &format!("--listen {TCP}"));
    helping.answer("What would you like to do?", "3");
    helping.answer("Which machine is this?", "2");
    helping.answer("Paste the invite", &invite[..invite.len() - 3]);
    helping.answer("cut short or mistyped", invite);
    helping.answer("How many of its", "1");
    helping.answer("start at every login", "");
    helping.until("Lending 1 core");

    // With no mDNS on loopback, the first is told where the second is.
    let status = second.json("status");
    assert_eq!(status["private"], true);
    let flags = format!("--cores 0 --listen {TCP} --join {}", status["invite"].as_str().unwrap());
    assert_eq!(first.json(&format!("analyse --depth 3 {flags}"))["workers"][0]["peer"], status["peer"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_donor_is_asked_in_japanese_and_can_start_at_login() {
    let master = yomiai().serve(&format!("bootstrap --listen {TCP}"));
    let yomiai = yomiai().with_mock_systemd();
    let mut terminal = Terminal::open(&yomiai, "--lang ja");
    terminal.answer("何をしますか?", "2");
    terminal.answer("招待コード", &format!("yomiai donate --join {}", master.invite));
    terminal.answer("名前", "羽生");
    terminal.answer("いくつ使ってよいですか?", "");
    terminal.answer("ログインのたびに", "はい");
    assert_eq!(terminal.exit_code(), Some(0));
    assert_says(&config(&yomiai), &master.invite);
    assert_says(&config(&yomiai), "name = \"羽生\"");
    assert!(yomiai.home().join("systemd/user/yomiai.service").exists());
    assert_says(&Terminal::open(&yomiai, "--lang ja").until(PROMPT), "[2]");
}

#[test]
fn the_end_of_the_input_ends_the_questions() {
    let yomiai = yomiai();
    let mut terminal = Terminal::open(&yomiai, "");
    terminal.answer("What would you like to do?", "\u{4}");
    terminal.until("left unanswered");
    assert_eq!(terminal.exit_code(), Some(1));
    assert!(!yomiai.home().join("config.toml").exists());
}
