//! The files of the page, which are built into the program.

use std::sync::LazyLock;

use axum::Router;
use axum::routing::{MethodRouter, get};

use super::responses::{not_found, typed};
use crate::render::report::PIECES;

const HTML: &str = "text/html; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";
const SVG: &str = "image/svg+xml";

static INDEX: LazyLock<String> = LazyLock::new(|| include_str!("page/index.html").replace("<!-- pieces -->", PIECES));

pub fn routes() -> Router {
    Router::new()
        .route("/", file(HTML, &INDEX))
        .route("/main.js", file(SCRIPT, include_str!("page/main.js")))
        .route("/board.js", file(SCRIPT, include_str!("page/board.js")))
        .route("/dom.js", file(SCRIPT, include_str!("page/dom.js")))
        .route("/graph.js", file(SCRIPT, include_str!("page/graph.js")))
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
