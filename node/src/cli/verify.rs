//! `verify`: checking exported results, with no network and no home.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::print::counted;
use super::{BadInput, terminal};
use crate::store::export;

const MOST_BYTES: u64 = 64 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// What 'analyse --export' wrote, or - for standard input
    file: PathBuf,
}

fn read(args: &Args) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = if args.file.as_os_str() == "-" {
        Box::new(std::io::stdin())
    } else {
        Box::new(std::fs::File::open(&args.file)?)
    };
    let mut bytes = Vec::new();
    source.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MOST_BYTES, "it is larger than the limit of {} MB", MOST_BYTES >> 20);
    Ok(bytes)
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let results = read(args)
        .and_then(|bytes| export::verify(&bytes))
        .with_context(|| args.file.display().to_string())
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
