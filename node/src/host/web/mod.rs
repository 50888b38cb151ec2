//! The page and its API. They run on a thread of their own, so that no number of spectators holds the master up.

mod api;
mod commands;
mod files;
mod gate;
mod links;
mod responses;
mod tabs;

use axum::extract::{ConnectInfo, DefaultBodyLimit, Request};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::{self, Next};
use axum::response::Response;
use tokio::sync::{mpsc, oneshot, watch};
use yomiai_core::jobs::live_game::{Command, Refusal};

use super::views::View;
use gate::{Gate, Visitor};
pub use links::Links;
pub use tabs::{NetworkFile, TabService};

const MAX_BODY_BYTES: usize = 32 << 10;
/// Commands that wait for the master.
const WAITING_CALLS: usize = 16;
const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; worker-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; base-uri 'none'; \
        form-action 'none'; frame-ancestors 'none'",
    ),
    ("referrer-policy", "no-referrer"),
    ("x-content-type-options", "nosniff"),
    ("cache-control", "no-cache"),
    // Tells nginx not to hold events back.
    ("x-accel-buffering", "no"),
];

pub type Call = (Command, oneshot::Sender<Result<(), Refusal>>);

/// Serves from now on, and returns the host's commands as they come. `downloads` is where the program can be had.
pub fn serve(
    listener: std::net::TcpListener,
    view: watch::Receiver<View>,
    tabs: Option<TabService>,
    downloads: Option<String>,
) -> std::io::Result<mpsc::Receiver<Call>> {
    let (calls, receiver) = mpsc::channel(WAITING_CALLS);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(1).build()?;
    listener.set_nonblocking(true)?;
    let gate = {
        let _inside = runtime.enter();
        Gate::new(tokio::net::TcpListener::from_std(listener)?)
    };
    let routes = files::routes(downloads)
        .merge(tabs::routes(tabs))
        .merge(api::routes(view, calls))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(middleware::from_fn(limit_and_add_headers));
    let server = async move { axum::serve(gate, routes.into_make_service_with_connect_info::<Visitor>()).await };
    std::thread::Builder::new().name("web".into()).spawn(move || runtime.block_on(server))?;
    Ok(receiver)
}

async fn limit_and_add_headers(ConnectInfo(visitor): ConnectInfo<Visitor>, request: Request, next: Next) -> Response {
    let mut response = if visitor.may_ask() {
        next.run(request).await
    } else {
        responses::failure(StatusCode::TOO_MANY_REQUESTS, "too many requests")
    };
    for (name, value) in HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}
