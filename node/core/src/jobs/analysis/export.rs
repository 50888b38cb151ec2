//! Signed results as a file that anyone can check offline.
//!
//! Each result has its signed bytes and, for a reader, what they say. Checking works the second out from the first again, so
//! nothing in a result can be changed unnoticed. The file is read into structs, which refuse a key that is given twice.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::de::{IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};
use tr::tr;
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::{Finding, MoveSet, Report, ScoredLine, SignedReport, Task, Trust};

use super::request::{Limit, Request};
use super::results::findings::Findings;
use crate::jobs::evidence::Evidence;

const FORMAT: &str = "yomiai-results";
const VERSION: u64 = 1;
/// The text of one result. It is several times the largest that the limits of a task and a report allow.
const RESULT_BYTES: usize = 2 << 20;
/// The parser's messages quote the file, and are cut to this.
const MESSAGE_CHARS: usize = 200;

/// What every version of the file has.
#[derive(Deserialize)]
struct Header {
    format: Option<String>,
    version: Option<u64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File<Results> {
    format: String,
    version: u64,
    results: Results,
}

/// A search has `depth`, `lines` and `moves`, and a batch of queries has `answers`. Here and below, the fields are in the
/// order of the file.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SignedResult {
    #[serde(skip_serializing_if = "Option::is_none")]
    answers: Option<Vec<AnswerJson>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    depth: Option<u8>,
    engine: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    lines: Option<Vec<LineJson>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    moves: Option<MovesJson>,
    nodes: u64,
    peer: String,
    position: String,
    /// The task and the signed report, as postcard in hexadecimal.
    signed: String,
}

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct AnswerJson {
    depth: u8,
    line: LineJson,
    path: Vec<String>,
    window: [i16; 2],
}

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct LineJson {
    pv: Vec<String>,
    score: Option<ScoreJson>,
}

/// The moves that were searched.
#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum MovesJson {
    Only(Vec<String>),
    Except(Vec<String>),
}

/// A score in JSON: `{"cp": 30}` or `{"mate": -4}`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ScoreJson {
    Cp(i16),
    Mate(i32),
}

impl From<Score> for ScoreJson {
    fn from(score: Score) -> ScoreJson {
        score.mate().map_or(ScoreJson::Cp(score.code()), ScoreJson::Mate)
    }
}

fn moves(codes: &[u16]) -> Result<Vec<Move>> {
    codes.iter().map(|&code| Move::from_code(code).context(tr!("a move is not a move"))).collect()
}

fn names(codes: &[u16]) -> Result<Vec<String>> {
    Ok(moves(codes)?.iter().map(Move::to_string).collect())
}

fn line(line: &ScoredLine) -> Result<LineJson> {
    Ok(LineJson { pv: names(&line.moves)?, score: Score::from_code(line.score).map(ScoreJson::from) })
}

fn game(start: &str, history: &[u16]) -> Result<Game> {
    Ok(Game::new(start.parse()?).followed_by(&moves(history)?)?)
}

/// Checks a signed report against its task and the rules, and says what it says.
fn describe(task: Task, signed: SignedReport) -> Result<(SignedResult, Report)> {
    let report = signed.open()?;
    ensure!(report.task == task.digest(), tr!("the signature is for another task"));
    let mut result = SignedResult {
        engine: report.engine.to_string(),
        nodes: report.nodes,
        peer: signed.signer().to_string(),
        signed: hex::encode(postcard::to_allocvec(&(&task, &signed))?),
        ..SignedResult::default()
    };
    let game = match (&task, &report.finding) {
        (Task::Search(task), Finding::Search(found)) => {
            result.depth = Some(found.depth);
            result.lines = Some(found.lines.iter().map(line).collect::<Result<_>>()?);
            result.moves = Some(match &task.moves {
                MoveSet::Only(codes) => MovesJson::Only(names(codes)?),
                MoveSet::Except(codes) => MovesJson::Except(names(codes)?),
            });
            game(&task.start, &task.history)?
        }
        (Task::Queries(task), Finding::Answers(answers)) => {
            let answers = task.queries.iter().zip(answers).map(|(query, answer)| {
                let window = [query.alpha, query.beta];
                Ok(AnswerJson { depth: query.depth, line: line(&answer.line)?, path: names(&query.path)?, window })
            });
            result.answers = Some(answers.collect::<Result<_>>()?);
            game(&task.start, &task.history)?
        }
        _ => bail!(tr!("it is of a kind that this version does not know")),
    };
    result.position = game.to_string();

    let evidence = Evidence { task, signed, trust: Trust::Stranger, is_audit: false };
    Findings::new(&Request::new(game, Limit::default())?).add(evidence, &report)?;
    Ok((result, report))
}

pub fn export(reports: Vec<Evidence>) -> Result<Vec<u8>> {
    let results = reports.into_iter().map(|evidence| Ok(describe(evidence.task, evidence.signed)?.0));
    let results = results.collect::<Result<Vec<SignedResult>>>()?;
    let mut bytes = serde_json::to_vec_pretty(&File { format: FORMAT.into(), version: VERSION, results })?;
    bytes.push(b'\n');
    Ok(bytes)
}

/// What a file holds, if every result in it is as its peer signed it.
#[derive(Debug, Default)]
pub struct VerifiedResults {
    /// How many different results each peer has signed.
    pub signers: BTreeMap<String, usize>,
    /// Results that repeat an earlier one.
    pub duplicates: usize,
}

pub fn verify(bytes: &[u8]) -> Result<VerifiedResults> {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let not_results = || tr!("it is not a file of signed results, as 'analyse --export' writes");
    let blame = |why: serde_json::Error| {
        shortened(&why.to_string()).context(if why.is_data() { not_results() } else { tr!("it is not JSON") })
    };
    let header: Header = serde_json::from_slice(bytes).map_err(blame)?;
    ensure!(bytes.trim_ascii_start().starts_with(b"{"), not_results());
    ensure!(header.format.as_deref() == Some(FORMAT), not_results());
    ensure!(header.version.is_none_or(|version| version <= VERSION), tr!("it is from a newer Yomiai"));
    let File { results: Checked(verified), .. } = serde_json::from_slice(bytes).map_err(blame)?;
    let verified = verified?;
    ensure!(!verified.signers.is_empty(), tr!("it holds no result"));
    Ok(verified)
}

fn shortened(message: &str) -> anyhow::Error {
    anyhow!("{message:.MESSAGE_CHARS$}")
}

/// Checks the text of one result, and returns its signer and its report.
fn check(text: &str) -> Result<(String, Report)> {
    ensure!(text.len() <= RESULT_BYTES, tr!("it is larger than any result can be"));
    let stated: SignedResult = serde_json::from_str(text).map_err(|why| {
        // Its line and column would count from the start of the result, and not of the file.
        let message = why.to_string();
        shortened(message.rsplit_once(" at line ").map_or(&message, |(cause, _)| cause))
    })?;
    let decoded = hex::decode(&stated.signed).ok().and_then(|bytes| postcard::from_bytes(&bytes).ok());
    let (task, signed) = decoded.context(tr!("its signed bytes are damaged"))?;
    let (truth, report) = describe(task, signed)?;
    let SignedResult { answers, depth, engine, lines, moves, nodes, peer, position, signed } = &truth;
    let fields = [
        ("answers", stated.answers == *answers),
        ("depth", stated.depth == *depth),
        ("engine", stated.engine == *engine),
        ("lines", stated.lines == *lines),
        ("moves", stated.moves == *moves),
        ("nodes", stated.nodes == *nodes),
        ("peer", stated.peer == *peer),
        ("position", stated.position == *position),
        ("signed", stated.signed == *signed),
    ];
    if let Some((name, _)) = fields.iter().find(|(_, is_true)| !is_true) {
        bail!(tr!("its {name} is not what was signed", name = format!("{name:?}")));
    }
    // serde also takes a list for a struct, and null for a field that is left out. Another reader would not.
    ensure!(
        serde_json::from_str::<Value>(text)? == serde_json::to_value(&truth)?,
        tr!("it is not in the form of a result")
    );
    Ok((truth.peer, report))
}

/// The list of results, each checked as it is read, so that only one is in memory at a time.
struct Checked(Result<VerifiedResults>);

impl<'de> Deserialize<'de> for Checked {
    fn deserialize<D: Deserializer<'de>>(file: D) -> Result<Checked, D::Error> {
        file.deserialize_seq(Checker::default())
    }
}

#[derive(Default)]
struct Checker {
    verified: VerifiedResults,
    /// A hash of each signer and report so far.
    seen: BTreeSet<[u8; 32]>,
}

impl Checker {
    fn add(&mut self, text: &str) -> Result<()> {
        let (peer, report) = check(text)?;
        if self.seen.insert(Sha256::digest(postcard::to_allocvec(&(&peer, &report))?).into()) {
            *self.verified.signers.entry(peer).or_default() += 1;
        } else {
            self.verified.duplicates += 1;
        }
        Ok(())
    }
}

impl<'de> Visitor<'de> for Checker {
    type Value = Checked;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of results")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Checked, A::Error> {
        let mut number = 0_usize;
        while let Some(text) = list.next_element::<&RawValue>()? {
            number += 1;
            if let Err(why) = self.add(text.get()) {
                while list.next_element::<IgnoredAny>()?.is_some() {}
                return Ok(Checked(Err(why.context(tr!("result {number}", number)))));
            }
        }
        Ok(Checked(Ok(self.verified)))
    }
}
