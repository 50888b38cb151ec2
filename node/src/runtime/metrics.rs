//! A node's status as Prometheus reads it. It names no peer and no address.

use std::fmt::Write;
use std::net::SocketAddr;

use anyhow::{Context, Result};
use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use tokio::net::TcpListener;
use tokio::sync::mpsc::Sender;

use super::Status;
use crate::storage::home::control::{Call, Request, call};

/// Serves `/metrics` from now on, and says where.
pub async fn serve(address: SocketAddr, node: Sender<Call>) -> Result<SocketAddr> {
    let listener = TcpListener::bind(address).await.with_context(|| format!("cannot serve metrics on {address}"))?;
    let page = async move || {
        let status = call(&node, Request::Status).await.and_then(|status| serde_json::from_value(status).ok());
        ([(CONTENT_TYPE, "text/plain; version=0.0.4")], render(&status.unwrap_or_default()))
    };
    let address = listener.local_addr()?;
    tokio::spawn(axum::serve(listener, Router::new().route("/metrics", get(page))).into_future());
    Ok(address)
}

fn render(status: &Status) -> String {
    let lifetime = status.contribution.all.lifetime;
    let metrics = [
        ("peers", "Connected peers", status.peers.len() as f64),
        (
            "relayed_peers",
            "Peers reached only through a relay",
            status.peers.iter().filter(|peer| peer.relayed).count() as f64,
        ),
        ("banned_peers", "Peers banned for their results", status.banned.len() as f64),
        ("cores", "Cores of this node", status.cores as f64),
        ("busy_cores", "Cores at work on its jobs", status.jobs.iter().map(|job| job.cores).sum::<usize>() as f64),
        ("jobs", "Jobs that it leads or works on", status.jobs.len() as f64),
        ("paused", "1 while paused", u8::from(status.paused).into()),
        ("cache_bytes", "The size of the store", status.cache.bytes as f64),
        ("lent_nodes_total", "Nodes ever searched for others", lifetime.nodes as f64),
        ("lent_seconds_total", "Core time ever spent for others", lifetime.seconds),
    ];
    metrics.iter().fold(String::new(), |mut page, (name, help, value)| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = write!(page, "# HELP yomiai_{name} {help}.\n# TYPE yomiai_{name} {kind}\nyomiai_{name} {value}\n");
        page
    })
}
