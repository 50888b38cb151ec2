//! Just enough HTTP to talk to a host on loopback.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::process::Donor;

/// A host's page.
#[derive(Clone)]
pub struct Site {
    pub address: String,
    pub token: String,
}

impl Site {
    pub fn of(host: &Donor) -> Site {
        Site::of_event(&host.ready)
    }

    /// From a host's first event.
    pub fn of_event(ready: &Value) -> Site {
        let [web, token] = ["web", "token"].map(|field| ready[field].as_str().expect("it is a host"));
        Site { address: web.trim_start_matches("http://").trim_end_matches('/').into(), token: token.into() }
    }

    /// The status and body of the answer. With a body, the request is a POST.
    pub fn ask(&self, route: &str, body: Option<&str>) -> io::Result<(u16, String)> {
        let mut stream = TcpStream::connect(&self.address)?;
        let method = body.map_or("GET", |_| "POST");
        let token = &self.token;
        let body = body.unwrap_or_default();
        let request = format!(
            "{method} {route} HTTP/1.0\r\nauthorization: Bearer {token}\r\ncontent-length: {}\r\n\r\n{body}",
            body.len()
        );
        stream.write_all(request.as_bytes())?;
        let mut answer = String::new();
        stream.read_to_string(&mut answer)?;
        let parts = answer.split(' ').nth(1).and_then(|status| status.parse().ok()).zip(answer.split_once("\r\n\r\n"));
        parts.map(|(status, (_, body))| (status, body.into())).ok_or(io::ErrorKind::UnexpectedEof.into())
    }

    pub fn play(&self, m: &str) -> io::Result<u16> {
        Ok(self.ask("/api/moves", Some(&format!(r#"{{"move":"{m}"}}"#)))?.0)
    }

    pub fn game(&self) -> Value {
        serde_json::from_str(&self.ask("/api/game", None).expect("the host answers").1).expect("it is JSON")
    }

    /// Waits for a state of the game of which something holds.
    pub fn await_game(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        let deadline = Instant::now() + Duration::from_secs(180);
        loop {
            let game = self.game();
            if holds(&game) {
                return game;
            }
            assert!(Instant::now() < deadline, "never {what}: {game}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

/// A game's moves, with spaces between them.
pub fn moves(game: &Value) -> String {
    game["moves"].as_array().into_iter().flatten().filter_map(Value::as_str).collect::<Vec<_>>().join(" ")
}
