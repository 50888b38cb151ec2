//! What every page of a review has: one file that loads nothing, and runs no script but its own.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use sha2::{Digest, Sha256};

use crate::language::Language;

const SIGNATURE: &str = r#"<meta name="generator" content="Yomiai">"#;

pub fn is_own_page(text: &str) -> bool {
    text.contains(SIGNATURE)
}

pub fn frame(title: &str, body: &Markup, script: Option<&str>) -> String {
    let allow = |script| format!("; script-src 'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(script)));
    let policy = format!("default-src 'none'; style-src 'unsafe-inline'{}", script.map(allow).unwrap_or_default());
    let page = html! {
        (DOCTYPE)
        html lang=(Language::current().code()) {
            meta charset="utf-8";
            (PreEscaped(SIGNATURE))
            meta http-equiv="Content-Security-Policy" content=(policy);
            meta name="viewport" content="width=device-width, initial-scale=1";
            title { (title) }
            style { (PreEscaped(include_str!("page.css"))) }
            (body)
            @if let Some(script) = script { script type="module" { (PreEscaped(script)) } }
        }
    };
    page.into_string()
}
