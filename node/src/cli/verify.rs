//! `verify`: checking exported results, with no network and no home.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::json;

use super::print::counted;
use super::{BadInput, files, terminal};
use crate::store::export;

const MOST_BYTES: usize = 64 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// What 'analyse --export' wrote, or - for standard input
    file: PathBuf,
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let results = files::read(&args.file, MOST_BYTES)
        .and_then(|bytes| export::verify(&bytes))
        .with_context(|| files::name(&args.file))
        .context(BadInput)?;
    let mut signers = BTreeMap::<&str, usize>::new();
    results.iter().filter_map(|result| result["peer"].as_str()).for_each(|peer| *signers.entry(peer).or_default() += 1);
    Ok(terminal::say(if json {
        let signers: Vec<_> =
            signers.iter().map(|(peer, results)| json!({ "peer": peer, "results": results })).collect();
        json!({ "valid": true, "results": results.len(), "signers": signers }).to_string()
    } else {
        let rows: String =
            signers.iter().map(|(peer, &results)| format!("  {peer}  {}\n", counted(results, "result"))).collect();
        format!(
            "Every signature holds, and every line is legal.\n{rows}A signature says who gave a result, not that it is right."
        )
    })?)
}
