//! The kinds of answer that the server gives.

use axum::body::Body;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use crate::host::views::to_json;

pub const JSON: &str = "application/json";

#[derive(Serialize)]
struct Failure {
    error: String,
}

pub fn typed(content_type: &'static str, body: impl Into<Body>) -> Response {
    ([(header::CONTENT_TYPE, content_type)], body.into()).into_response()
}

pub fn json(value: &impl Serialize) -> Response {
    typed(JSON, to_json(value))
}

pub fn failure(status: StatusCode, why: impl ToString) -> Response {
    (status, json(&Failure { error: why.to_string() })).into_response()
}

pub async fn not_found() -> Response {
    failure(StatusCode::NOT_FOUND, "there is nothing here")
}
