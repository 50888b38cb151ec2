//! The page and its API. They run on a thread of their own, so that no number of spectators holds the master up.

mod gate;

use std::convert::Infallible;
use std::sync::LazyLock;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{ConnectInfo, DefaultBodyLimit, Path, Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::timeout;
use yomiai_core::jobs::live_game::{Refusal, first_moves};

use super::Command;
use super::views::{Archive, View};
use crate::render::report::PIECES;
use gate::{Gate, Visitor};

const BODY_BYTES: usize = 32 << 10;
const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; base-uri 'none'; \
        form-action 'none'; frame-ancestors 'none'",
    ),
    ("referrer-policy", "no-referrer"),
    ("x-content-type-options", "nosniff"),
    ("cache-control", "no-cache"),
    // Tells nginx not to hold events back.
    ("x-accel-buffering", "no"),
];

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("page/", $name)))),*] };
}
const FILES: [(&str, &str); 10] = files!(
    "main.js",
    "board.js",
    "dom.js",
    "graph.js",
    "panels.js",
    "shogi.js",
    "tree.js",
    "words.js",
    "style.css",
    "icon.svg"
);
static PAGE: LazyLock<String> = LazyLock::new(|| include_str!("page/index.html").replace("<!-- pieces -->", PIECES));

pub type Call = (Command, oneshot::Sender<Result<(), Refusal>>);

#[derive(Clone)]
struct Site {
    view: watch::Receiver<View>,
    calls: mpsc::Sender<Call>,
}

/// Serves from now on, and returns the host's commands as they come.
pub fn serve(listener: std::net::TcpListener, view: watch::Receiver<View>) -> std::io::Result<mpsc::Receiver<Call>> {
    let (calls, receiver) = mpsc::channel(16);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(1).build()?;
    listener.set_nonblocking(true)?;
    let listener = (runtime.enter(), tokio::net::TcpListener::from_std(listener)?).1;
    let routes = Router::new()
        .route("/", get(async || typed("text/html; charset=utf-8", PAGE.as_str())))
        .route("/{file}", get(file))
        .route("/api/{route}", get(read).post(write))
        .layer(DefaultBodyLimit::max(BODY_BYTES))
        .layer(middleware::from_fn(guard))
        .with_state(Site { view, calls });
    let server =
        async move { axum::serve(Gate::new(listener), routes.into_make_service_with_connect_info::<Visitor>()).await };
    std::thread::Builder::new().name("web".into()).spawn(move || runtime.block_on(server))?;
    Ok(receiver)
}

async fn guard(ConnectInfo(visitor): ConnectInfo<Visitor>, request: Request, next: Next) -> Response {
    let mut response = if visitor.may_ask() {
        next.run(request).await
    } else {
        failure(StatusCode::TOO_MANY_REQUESTS, "too many requests")
    };
    HEADERS
        .into_iter()
        .for_each(|(name, value)| _ = response.headers_mut().insert(name, HeaderValue::from_static(value)));
    response
}

fn typed(kind: &'static str, body: impl Into<Body>) -> Response {
    ([(header::CONTENT_TYPE, kind)], body.into()).into_response()
}

fn as_json(value: &Value) -> Response {
    typed("application/json", value.to_string())
}

fn failure(status: StatusCode, why: impl ToString) -> Response {
    (status, as_json(&json!({ "error": why.to_string() }))).into_response()
}

fn missing() -> Response {
    failure(StatusCode::NOT_FOUND, "there is nothing here")
}

async fn file(Path(name): Path<String>) -> Response {
    let kind = match name.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        _ => "image/svg+xml",
    };
    FILES.iter().find(|(known, _)| *known == name).map_or_else(missing, |(_, text)| typed(kind, *text))
}

fn whole(view: &View) -> Response {
    let mut game = Value::clone(&view.game.value);
    game["analysis"] = Value::clone(&view.analysis.value);
    as_json(&game)
}

async fn read(State(site): State<Site>, Path(route): Path<String>, uri: Uri) -> Response {
    let view = site.view.borrow().clone();
    let download = async |kind, name: &str, make: fn(&Archive) -> Option<Bytes>| {
        let archive = view.archive.clone();
        let bytes = tokio::task::spawn_blocking(move || make(&archive)).await.ok().flatten();
        let disposition = [(header::CONTENT_DISPOSITION, format!("attachment; filename={name}"))];
        bytes.map_or_else(missing, |bytes| (disposition, typed(kind, bytes)).into_response())
    };
    match route.as_str() {
        "game" => whole(&view),
        "events" => events(site.view),
        "legal" => {
            let ply = uri.query().and_then(|query| query.strip_prefix("ply=")?.parse().ok());
            let plies = view.archive.game.shown().moves().len();
            let Some(ply) = ply.or(Some(plies)).filter(|&ply| ply <= plies) else {
                return failure(StatusCode::UNPROCESSABLE_ENTITY, format!("the line ends at ply {plies}"));
            };
            as_json(
                &first_moves(view.archive.game.shown(), ply)
                    .position()
                    .legal_moves()
                    .iter()
                    .map(ToString::to_string)
                    .collect(),
            )
        }
        "kif" => download("text/plain; charset=utf-8", "game.kifu", Archive::kif).await,
        "results" => download("application/json", "results.json", Archive::results).await,
        _ => missing(),
    }
}

/// Each spectator is sent the latest state whenever it can take one, so a slow one only misses those in between.
fn events(mut view: watch::Receiver<View>) -> Response {
    view.mark_changed();
    let next = async |(mut view, mut seen): (watch::Receiver<View>, Bytes)| {
        let mut parts = Vec::new();
        match timeout(gate::PATIENCE / 3, view.changed()).await {
            Ok(changed) => {
                let latest = changed.ok().map(|()| view.borrow_and_update().clone())?;
                parts.extend(seen.is_empty().then(|| Bytes::from_static(b"retry: 1000\n\n")));
                if std::mem::replace(&mut seen, latest.game.bytes.clone()).as_ptr() != seen.as_ptr() {
                    parts.push(latest.game.bytes);
                }
                parts.push(latest.analysis.bytes);
            }
            Err(_) => parts.push(Bytes::from_static(b"event: pulse\ndata: 0\n\n")),
        }
        Some((futures::stream::iter(parts.into_iter().map(Ok::<_, Infallible>)), (view, seen)))
    };
    typed(
        "text/event-stream",
        Body::from_stream(futures::StreamExt::flatten(futures::stream::unfold((view, Bytes::new()), next))),
    )
}

async fn write(State(site): State<Site>, Path(route): Path<String>, headers: HeaderMap, body: Bytes) -> Response {
    let given = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    let given = given
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map(|(_, token)| Sha256::digest(token.trim()));
    // Comparing hashes takes a time that says nothing about the token.
    if given != Some(Sha256::digest(&site.view.borrow().archive.game.token)) {
        return (
            [(header::WWW_AUTHENTICATE, "Bearer")],
            failure(StatusCode::UNAUTHORIZED, "this takes the host's token"),
        )
            .into_response();
    }
    let command = match serde_json::from_slice::<serde_json::Map<_, _>>(if body.is_empty() { b"{}" } else { &body })
        .map(|body| super::commands::parse(&route, &body.into()))
    {
        Err(why) => return failure(StatusCode::BAD_REQUEST, format!("the body is not a JSON object: {why}")),
        Ok(None) => return missing(),
        Ok(Some(Err(why))) => return failure(StatusCode::UNPROCESSABLE_ENTITY, format!("{why:#}")),
        Ok(Some(Ok(command))) => command,
    };
    let (reply, outcome) = oneshot::channel();
    let _ = site.calls.send((command, reply)).await;
    match outcome.await {
        Ok(Ok(())) => whole(&site.view.borrow()),
        Ok(Err(why @ Refusal::Illegal(_))) => failure(StatusCode::UNPROCESSABLE_ENTITY, why),
        Ok(Err(why)) => failure(StatusCode::INSUFFICIENT_STORAGE, why),
        Err(_) => failure(StatusCode::SERVICE_UNAVAILABLE, "the host is stopping"),
    }
}
