//! The connection to a server: logging in, and lines of a bounded length.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{sleep_until, timeout};
use tr::tr;

use crate::platform;

const LONGEST_LINE: usize = 16 << 10;
/// So many letters of a line are quoted in a message.
const QUOTED_LETTERS: usize = 60;
const LOGIN_TIME: Duration = Duration::from_secs(20);
const WRITE_TIME: Duration = Duration::from_secs(5);
/// The protocol allows an empty line every 30 s, to keep a connection alive.
const KEEP_ALIVE: Duration = Duration::from_secs(45);

/// It cannot be printed.
#[derive(Clone)]
pub struct Password(String);

impl Password {
    /// The first line of a file.
    pub fn read(bytes: &[u8]) -> Result<Password> {
        let text = encoding_rs::UTF_8.decode(bytes).0;
        let line = text.trim().lines().next().unwrap_or_default().trim();
        ensure!(
            !line.is_empty() && line.chars().all(|c| c.is_ascii_graphic()),
            tr!("a password is one word of ASCII letters, digits and signs")
        );
        Ok(Password(line.into()))
    }

    /// The server may have repeated the password, or on floodgate its part after the comma.
    pub fn hide(&self, text: &str) -> String {
        let secret = self.0.split_once(',').map(|(_, trip)| trip).filter(|trip| !trip.is_empty()).unwrap_or(&self.0);
        text.replace(secret, "***")
    }

    /// A line of the server's, for a message.
    pub fn quote(&self, line: &str) -> String {
        format!("{:?}", self.hide(line).chars().take(QUOTED_LETTERS).collect::<String>())
    }
}

#[derive(Clone)]
pub struct Account {
    /// A host and a port.
    pub server: String,
    pub user: String,
    pub password: Password,
}

/// The server has said no to the name or the password.
#[derive(Debug, thiserror::Error)]
#[error("{}", tr!("the server has refused the login: the name or the password is wrong, or that name is connected already"))]
pub struct Refused;

pub struct Connection {
    stream: TcpStream,
    /// What has arrived and is not yet a whole line.
    unread: Vec<u8>,
    last_sent: Instant,
}

impl Connection {
    /// Returns the connection, and the time that the server took to answer.
    pub async fn log_in(account: &Account) -> Result<(Connection, Duration)> {
        let attempt = async {
            let stream = TcpStream::connect(&account.server)
                .await
                .with_context(|| tr!("cannot connect to {}", account.server))?;
            stream.set_nodelay(true)?;
            let mut connection = Connection { stream, unread: Vec::new(), last_sent: Instant::now() };
            connection.send(&format!("LOGIN {} {}", account.user, account.password.0)).await?;
            let answer = connection.line().await?;
            match answer.strip_prefix("LOGIN:") {
                Some(rest) if rest.ends_with(" OK") => {}
                Some(_) => bail!(Refused),
                None => bail!(tr!(
                    "it is no CSA server: it has answered the login with {}",
                    account.password.quote(&answer)
                )),
            }
            let round_trip = connection.last_sent.elapsed();
            Ok((connection, round_trip))
        };
        timeout(LOGIN_TIME, attempt).await.map_err(|_| anyhow!(tr!("{} does not answer", account.server)))?
    }

    pub async fn send(&mut self, line: &str) -> Result<()> {
        self.last_sent = Instant::now();
        let written = timeout(WRITE_TIME, self.stream.write_all(format!("{line}\n").as_bytes())).await;
        written.unwrap_or(Err(std::io::ErrorKind::TimedOut.into())).with_context(|| tr!("the connection is broken"))
    }

    /// The next line that is not empty. Dropping the future loses nothing.
    pub async fn line(&mut self) -> Result<String> {
        loop {
            while let Some(end) = self.unread.iter().position(|&byte| byte == b'\n') {
                let line = platform::decode_line(self.unread.drain(..=end).as_slice()).trim_end().to_owned();
                if !line.is_empty() {
                    return Ok(line);
                }
            }
            ensure!(
                self.unread.len() <= LONGEST_LINE,
                tr!("the server has sent a line of more than {} KB", LONGEST_LINE >> 10)
            );
            let mut chunk = [0; 2048];
            tokio::select! {
                count = self.stream.read(&mut chunk) => match count.with_context(|| tr!("the connection is broken"))? {
                    0 => bail!(tr!("the server has closed the connection")),
                    count => self.unread.extend(&chunk[..count]),
                },
                () = sleep_until((self.last_sent + KEEP_ALIVE).into()) => self.send("").await?,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_read_as_editors_save_it_and_never_quoted() {
        let password = Password::read(b"\xef\xbb\xbffloodgate-300-10F,secret\r\n").unwrap();
        assert_eq!(password.0, "floodgate-300-10F,secret");
        assert_eq!(password.quote("bad: floodgate-300-10F,secret"), r#""bad: floodgate-300-10F,***""#);
        assert_eq!(Password::read(b"\xff\xfea\0b\0").unwrap().0, "ab");
        assert!([&b""[..], b"two words", b"a\rb"].iter().all(|bytes| Password::read(bytes).is_err()));
    }
}
