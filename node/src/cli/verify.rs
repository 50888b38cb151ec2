//! `verify`: checking mate proofs or exported results, with no network and no home.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Serialize;
use tr::tr;
use tracing::error;
use yomiai_core::jobs::analysis::{self, VerifiedResults};
use yomiai_engine::mate::{Proof, ProofError};

use super::files;
use crate::language::Language;
use crate::render::print::{self};
use crate::render::terminal;
use crate::render::words::{Noun, counted};
use crate::settings::{BadInput, causes};

const MOST_BYTES: usize = 64 << 20;
/// A file with no brace in so many bytes at its start is not taken for JSON.
const JSON_START_BYTES: usize = 64;

#[derive(clap::Args)]
pub struct Args {
    /// What 'mate --proof' or 'analyse --export' wrote, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// What a file has been found to hold.
enum Content {
    Proof(Box<Proof>),
    Results(VerifiedResults),
}

/// A line of `--json`.
#[derive(Serialize)]
struct FileJson {
    file: String,
    valid: bool,
    #[serde(flatten)]
    content: ContentJson,
}

#[derive(Serialize)]
#[serde(untagged)]
enum ContentJson {
    Proof { verdict: &'static str, position: String, line: Vec<String>, plies: usize },
    Results { results: usize, duplicates: usize, signers: Vec<SignerJson> },
    Invalid { error: String },
}

#[derive(Serialize)]
struct SignerJson {
    peer: String,
    results: usize,
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    if let [file] = &args.files[..] {
        let content = check(file).with_context(|| files::name(file)).context(BadInput)?;
        return if json { say_json(file, content.json()) } else { Ok(terminal::say(content.text())?) };
    }
    let mut invalid = 0;
    for file in &args.files {
        match Language::of_results(json).within(|| check(file)) {
            Ok(content) if json => say_json(file, content.json())?,
            Ok(content) => terminal::say(format_args!("{}: {}", files::shown(file), content.text()))?,
            Err(why) => {
                invalid += 1;
                error!("{}: {}", files::name(file), causes(&why));
                if json {
                    say_json(file, ContentJson::Invalid { error: Language::English.within(|| causes(&why)) })?;
                }
            }
        }
    }
    ensure!(
        invalid == 0,
        anyhow!(tr!("{invalid} of {} files could not be verified", args.files.len(), invalid)).context(BadInput)
    );
    Ok(())
}

fn check(file: &Path) -> Result<Content> {
    let bytes = files::read(file, MOST_BYTES)?;
    let is_json = bytes.iter().take(JSON_START_BYTES).any(|&byte| byte == b'{');
    match Proof::verify(&bytes) {
        Ok(proof) => Ok(Content::Proof(Box::new(proof))),
        Err(ProofError::NotAProof) if is_json => Ok(Content::Results(analysis::verify(&bytes)?)),
        Err(ProofError::NotAProof) => bail!(tr!("it is neither a mate proof nor JSON with signed results")),
        Err(why) => Err(why.into()),
    }
}

fn say_json(file: &Path, content: ContentJson) -> Result<()> {
    let valid = !matches!(content, ContentJson::Invalid { .. });
    Ok(terminal::say(serde_json::to_string(&FileJson { file: files::name_in_json(file), valid, content })?)?)
}

impl Content {
    fn json(&self) -> ContentJson {
        match self {
            Content::Proof(proof) => ContentJson::Proof {
                verdict: "mate",
                position: proof.position().to_string(),
                line: print::names(proof.line()),
                plies: proof.plies(),
            },
            Content::Results(VerifiedResults { signers, duplicates }) => ContentJson::Results {
                results: signers.values().sum(),
                duplicates: *duplicates,
                signers: signers.iter().map(|(peer, &results)| SignerJson { peer: peer.clone(), results }).collect(),
            },
        }
    }

    fn text(&self) -> String {
        match self {
            Content::Proof(proof) => tr!(
                "The proof holds: {} mates in {}\nNo defence lasts more than {} plies. The line: {}",
                proof.attacker(),
                proof.position(),
                proof.plies(),
                print::moves(proof.line())
            ),
            Content::Results(VerifiedResults { signers, duplicates }) => {
                let mut lines = vec![tr!("Every signature holds, and every line is legal.")];
                lines.extend(
                    signers.iter().map(|(peer, &results)| format!("  {peer}  {}", counted(results, Noun::Result))),
                );
                if *duplicates > 0 {
                    lines.push(tr!("  and {}, not counted", counted(*duplicates, Noun::Duplicate)));
                }
                lines.push(tr!("A signature says who gave a result, not that it is right."));
                lines.join("\n")
            }
        }
    }
}
