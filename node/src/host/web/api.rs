//! The routes under `/api/`.

use std::convert::Infallible;
use std::time::Duration;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{FromRequest, RawQuery, Request, State};
use axum::handler::Handler;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use futures::{StreamExt, stream};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::timeout;
use yomiai_core::jobs::live_game::Refusal;

use super::commands::{CommandBody, Explore, Forget, MeshPlays, Play, TakeBack};
use super::responses::{JSON, failure, json, not_found, typed};
use super::{Call, gate};
use crate::host::views::{Archive, PositionView, View};
use crate::language::Language;

/// A stream of events is never silent for longer, so that it is not closed as idle.
const PULSE_INTERVAL: Duration = Duration::from_secs(gate::IDLE_TIMEOUT.as_secs() / 3);
const PULSE: Bytes = Bytes::from_static(b"event: pulse\ndata: 0\n\n");
/// Has a browser that loses the stream ask again after a second.
const RETRY: Bytes = Bytes::from_static(b"retry: 1000\n\n");

#[derive(Clone)]
struct Site {
    view: watch::Receiver<View>,
    calls: mpsc::Sender<Call>,
}

impl Site {
    fn latest(&self) -> View {
        self.view.borrow().clone()
    }
}

pub fn routes(view: watch::Receiver<View>, calls: mpsc::Sender<Call>) -> Router {
    Router::new()
        .route("/api/game", query(game))
        .route("/api/events", query(events))
        .route("/api/legal", query(legal_moves))
        .route("/api/position", query(position))
        .route("/api/kif", query(kif))
        .route("/api/results", query(results))
        .route("/api/moves", command::<Play>())
        .route("/api/takeback", command::<TakeBack>())
        .route("/api/variation", command::<Explore>())
        .route("/api/forget", command::<Forget>())
        .route("/api/mesh", command::<MeshPlays>())
        .route("/api/{other}", query(not_found))
        .with_state(Site { view, calls })
}

/// A route that anyone can GET. Like every POST, one to it is first asked for the token.
fn query<Extractors: 'static>(handler: impl Handler<Extractors, Site>) -> MethodRouter<Site> {
    get(handler).post(async |_: HostsBody| not_found().await)
}

/// A route that the host can POST to.
fn command<B: CommandBody + 'static>() -> MethodRouter<Site> {
    get(not_found).post(obey::<B>)
}

async fn game(State(site): State<Site>) -> Response {
    json(&site.latest().whole())
}

/// The position that a query such as `ply=12&moves=7g7f.3c3d` names.
fn position_of(site: &Site, query: Option<String>) -> anyhow::Result<PositionView> {
    let query = query.unwrap_or_default();
    let query = percent_encoding::percent_decode_str(&query).decode_utf8_lossy();
    let value = |name: &str| query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
    let moves =
        value("moves").unwrap_or_default().split_terminator('.').map(str::parse).collect::<Result<Vec<_>, _>>()?;
    PositionView::new(&site.latest().archive.game, value("ply").and_then(|ply| ply.parse().ok()), &moves)
}

/// An error goes into JSON, which is in English.
fn unprocessable(why: impl ToString) -> Response {
    Language::English.within(|| failure(StatusCode::UNPROCESSABLE_ENTITY, why))
}

async fn legal_moves(State(site): State<Site>, RawQuery(query): RawQuery) -> Response {
    position_of(&site, query).map_or_else(unprocessable, |position| json(&position.legal()))
}

async fn position(State(site): State<Site>, RawQuery(query): RawQuery) -> Response {
    position_of(&site, query).map_or_else(unprocessable, |position| json(&position))
}

async fn kif(State(site): State<Site>) -> Response {
    download(&site, "game.kifu", "text/plain; charset=utf-8", Archive::kif).await
}

async fn results(State(site): State<Site>) -> Response {
    download(&site, "results.json", JSON, Archive::results).await
}

async fn download(
    site: &Site,
    name: &str,
    content_type: &'static str,
    make: fn(&Archive) -> Option<Bytes>,
) -> Response {
    let archive = site.latest().archive;
    let Ok(Some(bytes)) = tokio::task::spawn_blocking(move || make(&archive)).await else { return not_found().await };
    let disposition = [(header::CONTENT_DISPOSITION, format!("attachment; filename={name}"))];
    (disposition, typed(content_type, bytes)).into_response()
}

/// Each spectator is sent the latest state whenever it can take one, so a slow one only misses those in between.
async fn events(State(site): State<Site>) -> Response {
    let mut spectator = Spectator { view: site.view, sent_game: None };
    spectator.view.mark_changed();
    let batches = stream::unfold(spectator, async |mut spectator| Some((spectator.next_events().await?, spectator)));
    typed("text/event-stream", Body::from_stream(batches.flat_map(stream::iter).map(Ok::<_, Infallible>)))
}

struct Spectator {
    view: watch::Receiver<View>,
    /// The last `game` event that it was sent.
    sent_game: Option<Bytes>,
}

impl Spectator {
    /// `None` once the host has stopped.
    async fn next_events(&mut self) -> Option<Vec<Bytes>> {
        let Ok(change) = timeout(PULSE_INTERVAL, self.view.changed()).await else { return Some(vec![PULSE]) };
        change.ok()?;
        let View { game, analysis, clocks, .. } = self.view.borrow_and_update().clone();
        let mut events = match self.sent_game.replace(game.bytes.clone()) {
            None => vec![RETRY, game.bytes, analysis.bytes],
            // All spectators share one copy of an event, so its address tells it from another.
            Some(sent) if sent.as_ptr() != game.bytes.as_ptr() => vec![game.bytes, analysis.bytes],
            Some(_) => vec![analysis.bytes],
        };
        events.extend(clocks.value.is_some().then_some(clocks.bytes));
        Some(events)
    }
}

/// The JSON object in a request that has the host's token.
struct HostsBody(Value);

impl FromRequest<Site> for HostsBody {
    type Rejection = Response;

    async fn from_request(request: Request, site: &Site) -> Result<HostsBody, Response> {
        let is_host = has_token(request.headers(), &site.view.borrow().archive.game.token);
        let bytes = Bytes::from_request(request, site).await.map_err(IntoResponse::into_response)?;
        if !is_host {
            let refusal = failure(StatusCode::UNAUTHORIZED, "this takes the host's token");
            return Err(([(header::WWW_AUTHENTICATE, "Bearer")], refusal).into_response());
        }
        let object = if bytes.is_empty() { Ok(Map::new()) } else { serde_json::from_slice(&bytes) };
        match object {
            Ok(object) => Ok(HostsBody(Value::Object(object))),
            Err(why) => Err(failure(StatusCode::BAD_REQUEST, format!("the body is not a JSON object: {why}"))),
        }
    }
}

fn has_token(headers: &HeaderMap, token: &str) -> bool {
    let credentials = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    let Some((scheme, given)) = credentials else { return false };
    // Comparing hashes takes a time that says nothing about the token.
    scheme.eq_ignore_ascii_case("bearer") && Sha256::digest(given.trim()) == Sha256::digest(token)
}

async fn obey<B: CommandBody>(State(site): State<Site>, HostsBody(body): HostsBody) -> Response {
    let command = match serde_path_to_error::deserialize::<_, B>(body) {
        Ok(body) => body.into_command(),
        Err(why) => return failure(StatusCode::UNPROCESSABLE_ENTITY, why),
    };
    let (reply, outcome) = oneshot::channel();
    let _ = site.calls.send((command, reply)).await;
    match outcome.await {
        Ok(Ok(())) => json(&site.latest().whole()),
        Ok(Err(why @ Refusal::Illegal(_))) => unprocessable(why),
        Ok(Err(why @ Refusal::NotLeading)) => Language::English.within(|| failure(StatusCode::CONFLICT, why)),
        Ok(Err(why)) => failure(StatusCode::INSUFFICIENT_STORAGE, why),
        Err(_) => failure(StatusCode::SERVICE_UNAVAILABLE, "the host is stopping"),
    }
}
