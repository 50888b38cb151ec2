//! The local sockets over which a running node answers its owner: one line of JSON each way.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use interprocess::local_socket::ListenerOptions;
use interprocess::local_socket::tokio::{Stream, prelude::*};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{sleep, timeout};
use tr::tr;

use super::Home;
use crate::platform;

const PATIENCE: Duration = Duration::from_secs(5);
const REQUEST_BYTES: u64 = 1024;
const REPLY_BYTES: u64 = 16 << 20;

/// Each is answered with the node's status after it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Request {
    Status,
    Pause,
    Resume,
    /// Has a donor end as on Ctrl-C.
    Stop,
    /// This peer is another command of the same home.
    Owner(String),
}

/// Which node of a home listens on a socket.
#[derive(Clone, Copy)]
pub enum Socket {
    /// The one that holds the home's key.
    KeyHolder,
    /// A donor that was started while another command, such as a host, held the key.
    GuestDonor,
}

pub type Call = (Request, oneshot::Sender<Value>);

/// Passes a request to the node, and waits for its answer.
pub async fn call(node: &mpsc::Sender<Call>, request: Request) -> Option<Value> {
    let (reply, answer) = oneshot::channel();
    node.send((request, reply)).await.ok()?;
    answer.await.ok()
}

async fn read_line<T: for<'de> Deserialize<'de>>(stream: &Stream, most: u64) -> io::Result<T> {
    let mut line = String::new();
    BufReader::new(stream.take(most)).read_line(&mut line).await?;
    Ok(serde_json::from_str(&line)?)
}

async fn write_line(mut stream: &Stream, value: &impl Serialize) -> io::Result<()> {
    stream.write_all((serde_json::to_string(value)? + "\n").as_bytes()).await
}

async fn answer(stream: Stream, node: mpsc::Sender<Call>) -> Option<()> {
    let request = read_line(&stream, REQUEST_BYTES).await.ok()?;
    write_line(&stream, &call(&node, request).await?).await.ok()
}

impl Home {
    fn socket_path(&self, socket: Socket) -> PathBuf {
        self.path.join("run").join(match socket {
            Socket::KeyHolder => "control",
            Socket::GuestDonor => "donor",
        })
    }

    /// Answers on a socket from now on, in place of any node that did before.
    pub fn serve(&self, socket: Socket, node: mpsc::Sender<Call>) -> Result<()> {
        let socket = self.socket_path(socket);
        let folder = socket.with_file_name("");
        let listen = |folder: &Path| {
            platform::create_private_folder(folder)?;
            platform::make_private(folder)?;
            let _ = std::fs::remove_file(&socket);
            let (name, _keep) = platform::socket_name(&socket)?;
            let listener = ListenerOptions::new().name(name).reclaim_name(false).create_tokio()?;
            platform::make_private(&socket).map(|_| listener)
        };
        let listener = listen(&folder).with_context(|| tr!("cannot open {}", socket.display()))?;
        tokio::spawn(async move {
            loop {
                match listener.accept().await {
                    Ok(stream) => drop(tokio::spawn(timeout(PATIENCE, answer(stream, node.clone())))),
                    Err(_) => sleep(Duration::from_secs(1)).await,
                }
            }
        });
        Ok(())
    }

    /// Asks the nodes that run in this home, if any do. The status is that of the key's holder. All other requests are meant
    /// for a donor, so they go to both nodes and a guest donor's answer is preferred.
    pub async fn ask(&self, request: &Request) -> Result<Option<Value>> {
        let holder = self.ask_at(Socket::KeyHolder, request).await?;
        if holder.is_some() && matches!(request, Request::Status) {
            return Ok(holder);
        }
        Ok(self.ask_at(Socket::GuestDonor, request).await?.or(holder))
    }

    /// Whether the command that holds the home's key is a donor.
    pub async fn is_key_held_by_donor(&self) -> bool {
        matches!(self.ask_at(Socket::KeyHolder, &Request::Status).await, Ok(Some(status)) if status["role"] == "donor")
    }

    async fn ask_at(&self, socket: Socket, request: &Request) -> Result<Option<Value>> {
        let socket = self.socket_path(socket);
        let exchange = async {
            let (name, _keep) = platform::socket_name(&socket)?;
            let stream = Stream::connect(name).await?;
            write_line(&stream, request).await?;
            read_line(&stream, REPLY_BYTES).await
        };
        match timeout(PATIENCE, exchange)
            .await
            .context(tr!("the node in this home does not answer; is it suspended?"))?
        {
            Err(why) if matches!(why.kind(), io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused) => Ok(None),
            answer => answer.map(Some).with_context(|| tr!("cannot ask the node at {}", socket.display())),
        }
    }
}
