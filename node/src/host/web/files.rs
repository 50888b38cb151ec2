//! The files of the page, which are built into the program.

use std::sync::LazyLock;

use axum::Router;
use axum::response::Redirect;
use axum::routing::{MethodRouter, get};

use super::responses::{not_found, typed};
use crate::render::report::PIECES;

const HTML: &str = "text/html; charset=utf-8";
pub const SCRIPT: &str = "text/javascript; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";
const SVG: &str = "image/svg+xml";

static INDEX: LazyLock<String> = LazyLock::new(|| include_str!("page/index.html").replace("<!-- pieces -->", PIECES));

pub fn routes(downloads: Option<String>) -> Router {
    let download = match downloads {
        Some(address) => get(async move || Redirect::temporary(&address)),
        None => file(HTML, include_str!("page/download.html")),
    };
    Router::new()
        .route("/download", download)
        .route("/", file(HTML, &INDEX))
        .route("/main.js", file(SCRIPT, include_str!("page/main.js")))
        .route("/board.js", file(SCRIPT, include_str!("page/board.js")))
        .route("/dom.js", file(SCRIPT, include_str!("page/dom.js")))
        .route("/graph.js", file(SCRIPT, include_str!("page/graph.js")))
        .route("/clipboard.js", file(SCRIPT, include_str!("page/clipboard.js")))
        .route("/connection.js", file(SCRIPT, include_str!("page/connection.js")))
        .route("/lend.js", file(SCRIPT, include_str!("page/lend.js")))
        .route("/outlook.js", file(SCRIPT, include_str!("page/outlook.js")))
        .route("/place.js", file(SCRIPT, include_str!("page/place.js")))
        .route("/panels.js", file(SCRIPT, include_str!("page/panels.js")))
        .route("/shogi.js", file(SCRIPT, include_str!("page/shogi.js")))
        .route("/tree.js", file(SCRIPT, include_str!("page/tree.js")))
        .route("/words.js", file(SCRIPT, include_str!("page/words.js")))
        .route("/style.css", file(STYLE, include_str!("page/style.css")))
        .route("/icon.svg", file(SVG, include_str!("page/icon.svg")))
        .route("/{other}", get(not_found))
}

fn file(content_type: &'static str, text: &'static str) -> MethodRouter {
    get(async move || typed(content_type, text))
}
