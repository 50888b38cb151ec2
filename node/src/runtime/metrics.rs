//! A node's status as Prometheus reads it. It names no peer and no address.

use std::net::SocketAddr;

use anyhow::{Context, Result};
use axum::Router;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use prometheus::{Counter, Gauge, Registry, TEXT_FORMAT, TextEncoder};
use tokio::net::TcpListener;
use tokio::sync::mpsc::Sender;
use tr::tr;

use super::Status;
use crate::storage::home::control::{Call, Request, call};

/// Serves `/metrics` from now on, and says where.
pub async fn serve(address: SocketAddr, node: Sender<Call>) -> Result<SocketAddr> {
    let listener =
        TcpListener::bind(address).await.with_context(|| tr!("cannot serve metrics on {address}", address))?;
    let page = async move || {
        let status = call(&node, Request::Status).await.and_then(|status| serde_json::from_value(status).ok());
        let text = render(&status.unwrap_or_default()).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR);
        text.map(|text| ([(CONTENT_TYPE, TEXT_FORMAT)], text))
    };
    let address = listener.local_addr()?;
    tokio::spawn(axum::serve(listener, Router::new().route("/metrics", get(page))).into_future());
    Ok(address)
}

fn render(status: &Status) -> prometheus::Result<String> {
    let registry = Registry::new_custom(Some("yomiai".into()), None)?;
    let gauge = |name: &str, help: &str, value: usize| {
        let gauge = Gauge::new(name, help)?;
        gauge.set(value as f64);
        registry.register(Box::new(gauge))
    };
    let counter = |name: &str, help: &str, value: f64| {
        let counter = Counter::new(name, help)?;
        counter.inc_by(value.max(0.0));
        registry.register(Box::new(counter))
    };
    let relayed = status.peers.iter().filter(|peer| peer.relayed).count();
    let lifetime = status.contribution.all.lifetime;

    gauge("peers", "Connected peers.", status.peers.len())?;
    gauge("relayed_peers", "Peers reached only through a relay.", relayed)?;
    gauge("banned_peers", "Peers banned for their results.", status.banned.len())?;
    gauge("cores", "Cores of this node.", status.cores)?;
    gauge("busy_cores", "Cores at work on its jobs.", status.jobs.iter().map(|job| job.cores).sum())?;
    gauge("jobs", "Jobs that it leads or works on.", status.jobs.len())?;
    gauge("paused", "1 while paused.", status.paused.into())?;
    gauge("cache_bytes", "The size of the store.", status.cache.bytes as usize)?;
    counter("lent_nodes_total", "Nodes ever searched for others.", lifetime.nodes as f64)?;
    counter("lent_seconds_total", "Core time ever spent for others.", lifetime.seconds)?;
    TextEncoder::new().encode_to_string(&registry.gather())
}
