//! Serving the workers in browser tabs: the files that they start from, and their connections.

mod quotas;
mod socket;

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{ConnectInfo, State, WebSocketUpgrade};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use futures::stream;
use tokio::sync::mpsc;
use yomiai_engine::eval::Network;
use yomiai_protocol::{PeerKey, limits};

use super::files::SCRIPT;
use super::gate::Visitor;
use super::responses::{failure, not_found, typed};
use crate::runtime::TabEvent;
use quotas::Quotas;

/// Built by `node/tab/build`.
const MODULE: &[u8] = include_bytes!("../tab/engine.wasm");
/// A worker has the policy of its own script, and only it may compile code.
const WORKERS_POLICY: &str = "default-src 'none'; script-src 'wasm-unsafe-eval'; connect-src 'self'";
const CHUNK_BYTES: usize = 64 << 10;
const SOCKET_BUFFER_BYTES: usize = 4 << 10;

/// The network that tabs are given.
pub enum NetworkFile {
    Embedded,
    Shared(PathBuf),
}

impl NetworkFile {
    fn open(&self) -> io::Result<(Box<dyn Read + Send>, u64)> {
        Ok(match self {
            NetworkFile::Embedded => (Box::new(Network::EMBEDDED), Network::EMBEDDED.len() as u64),
            NetworkFile::Shared(path) => (Box::new(File::open(path)?), path.metadata()?.len()),
        })
    }

    /// With the module.
    pub fn download_bytes(&self) -> io::Result<u64> {
        Ok(self.open()?.1 + MODULE.len() as u64)
    }
}

pub struct TabService {
    master: PeerKey,
    network: NetworkFile,
    quotas: Arc<Quotas>,
    events: mpsc::Sender<TabEvent>,
}

impl TabService {
    /// It takes up to `most` cores of tabs.
    pub fn new(master: PeerKey, network: NetworkFile, most: usize, events: mpsc::Sender<TabEvent>) -> TabService {
        TabService { master, network, quotas: Arc::new(Quotas::new(most)), events }
    }
}

pub fn routes(service: Option<TabService>) -> Router {
    let others = Router::new().route("/tab/{other}", get(not_found));
    let Some(service) = service else { return others };
    let script =
        async || ([(header::CONTENT_SECURITY_POLICY, WORKERS_POLICY)], typed(SCRIPT, include_str!("../tab/worker.js")));
    let own = Router::new()
        .route("/tab/worker.js", get(script))
        .route("/tab/engine.wasm", get(module))
        .route("/tab/network", get(network))
        .route("/tab/socket", get(connect));
    others.merge(own.with_state(Arc::new(service)))
}

type Service = State<Arc<TabService>>;

async fn module(State(service): Service, ConnectInfo(visitor): ConnectInfo<Visitor>, headers: HeaderMap) -> Response {
    download(&service, &visitor, &headers, "application/wasm", (Box::new(MODULE), MODULE.len() as u64))
}

async fn network(State(service): Service, ConnectInfo(visitor): ConnectInfo<Visitor>, headers: HeaderMap) -> Response {
    match service.network.open() {
        Ok(file) => download(&service, &visitor, &headers, "application/octet-stream", file),
        Err(_) => not_found().await,
    }
}

fn download(
    service: &TabService,
    visitor: &Visitor,
    headers: &HeaderMap,
    content_type: &'static str,
    (file, length): (Box<dyn Read + Send>, u64),
) -> Response {
    if !service.quotas.may_download(visitor.origin(headers)) {
        return failure(StatusCode::TOO_MANY_REQUESTS, "too many downloads");
    }
    let chunks = stream::unfold((file, service.quotas.clone()), async |(mut file, quotas)| {
        quotas.pace_download(CHUNK_BYTES).await;
        let mut chunk = Vec::with_capacity(CHUNK_BYTES);
        match file.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut chunk) {
            Ok(0) => None,
            outcome => Some((outcome.map(|_| chunk), (file, quotas))),
        }
    });
    ([(header::CONTENT_LENGTH, length)], typed(content_type, Body::from_stream(chunks))).into_response()
}

async fn connect(
    State(service): Service,
    ConnectInfo(visitor): ConnectInfo<Visitor>,
    headers: HeaderMap,
    upgrade: WebSocketUpgrade,
) -> Response {
    let Some(seat) = service.quotas.admit(visitor.origin(&headers)) else {
        return failure(StatusCode::TOO_MANY_REQUESTS, "there is no room for another tab");
    };
    upgrade
        .max_message_size(limits::MESSAGE_BYTES)
        .max_frame_size(limits::MESSAGE_BYTES)
        .read_buffer_size(SOCKET_BUFFER_BYTES)
        .on_upgrade(async move |connection| {
            socket::serve(connection, service.master, &service.quotas, &service.events).await;
            drop(seat);
        })
}
