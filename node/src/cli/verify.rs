//! `verify`: checking a mate proof or exported results, with no network and no home.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use serde_json::json;
use yomiai_core::jobs::analysis;
use yomiai_engine::mate::{Proof, ProofError};

use super::files;
use crate::render::print::{self, counted};
use crate::render::terminal;
use crate::settings::BadInput;

const MOST_BYTES: usize = 64 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// What 'mate --proof' or 'analyse --export' wrote, or - for standard input
    file: PathBuf,
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let blame = |why: anyhow::Error| why.context(files::name(&args.file)).context(BadInput);
    let bytes = files::read(&args.file, MOST_BYTES).map_err(blame)?;
    match Proof::verify(&bytes) {
        Ok(proof) => show_proof(&proof, json),
        Err(ProofError::NotAProof) if bytes.iter().take(64).any(|&byte| byte == b'{') => {
            show_results(&analysis::verify(&bytes).map_err(blame)?, json)
        }
        Err(ProofError::NotAProof) => Err(blame(anyhow!("it is neither a mate proof nor JSON with signed results"))),
        Err(why) => Err(blame(why.into())),
    }
}

fn show_proof(proof: &Proof, json: bool) -> Result<()> {
    let position = proof.position();
    let line = proof.line();
    let plies = proof.plies();
    Ok(terminal::say(if json {
        json!({ "valid": true, "verdict": "mate", "position": position.to_string(), "line": print::names(line), "plies": plies }).to_string()
    } else {
        format!(
            "The proof holds: {} mates in {position}\nNo defence lasts more than {plies} plies. The line: {}",
            proof.attacker(),
            print::moves(line)
        )
    })?)
}

fn show_results(results: &[serde_json::Value], json: bool) -> Result<()> {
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
