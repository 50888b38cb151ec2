//! Signed results as a file that anyone can check offline.
//!
//! Each result has its signed bytes and, for a reader, what they say. Checking works the second out from the first again, so
//! nothing in a result can be changed unnoticed.

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::{Finding, MoveSet, ScoredLine, SignedReport, Task, Trust};

use super::request::{Limit, Request};
use super::results::findings::Findings;
use crate::jobs::evidence::Evidence;

const FORMAT: &str = "yomiai-results";
const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format: String,
    version: u64,
    results: Vec<Value>,
}

pub fn score_json(score: Score) -> Value {
    score.mate().map_or(json!({ "cp": score.code() }), |plies| json!({ "mate": plies }))
}

fn moves(codes: &[u16]) -> Result<Vec<Move>> {
    codes.iter().map(|&code| Move::from_code(code).context("a move is not a move")).collect()
}

fn names(codes: &[u16]) -> Result<Vec<String>> {
    Ok(moves(codes)?.iter().map(Move::to_string).collect())
}

fn line(line: &ScoredLine) -> Result<Value> {
    Ok(json!({ "score": Score::from_code(line.score).map(score_json), "pv": names(&line.moves)? }))
}

/// Checks a signed report against its task and the rules, and says what it says.
fn describe(task: Task, signed: SignedReport) -> Result<Value> {
    let report = signed.open()?;
    ensure!(report.task == task.digest(), "the signature is for another task");
    let (start, history, mut result) = match (&task, &report.finding) {
        (Task::Search(task), Finding::Search(found)) => {
            let lines = found.lines.iter().map(line).collect::<Result<Value>>()?;
            let among = match &task.moves {
                MoveSet::Only(codes) => json!({ "only": names(codes)? }),
                MoveSet::Except(codes) => json!({ "except": names(codes)? }),
            };
            (&task.start, &task.history, json!({ "moves": among, "depth": found.depth, "lines": lines }))
        }
        (Task::Queries(task), Finding::Answers(answers)) => {
            let answers = task.queries.iter().zip(answers).map(|(query, answer)| {
                let path = names(&query.path)?;
                let window = [query.alpha, query.beta];
                Ok(json!({ "path": path, "depth": query.depth, "window": window, "line": line(&answer.line)? }))
            });
            (&task.start, &task.history, json!({ "answers": answers.collect::<Result<Value>>()? }))
        }
        _ => bail!("it is of a kind that this version does not know"),
    };
    let game = Game::new(start.parse()?).followed_by(&moves(history)?)?;
    result["position"] = game.to_string().into();
    result["nodes"] = report.nodes.into();
    result["peer"] = signed.signer().to_string().into();
    result["engine"] = report.engine.to_string().into();
    result["signed"] = hex::encode(postcard::to_allocvec(&(&task, &signed))?).into();

    let evidence = Evidence { task, signed, trust: Trust::Stranger, is_audit: false };
    Findings::new(&Request::new(game, Limit::default())?).add(evidence, &report)?;
    Ok(result)
}

pub fn export(reports: Vec<Evidence>) -> Result<Vec<u8>> {
    let results =
        reports.into_iter().map(|evidence| describe(evidence.task, evidence.signed)).collect::<Result<_>>()?;
    Ok([serde_json::to_vec_pretty(&File { format: FORMAT.into(), version: VERSION, results })?, b"\n".into()].concat())
}

fn check(stated: &Value) -> Result<()> {
    let bytes = stated["signed"].as_str().and_then(|digits| hex::decode(digits).ok());
    let decoded = bytes.and_then(|bytes| postcard::from_bytes(&bytes).ok());
    let (task, signed) = decoded.context("its signed bytes are missing or damaged")?;
    let true_form = describe(task, signed)?;
    let mut fields = [stated, &true_form].into_iter().filter_map(Value::as_object).flat_map(|fields| fields.keys());
    let altered = fields.find(|&name| stated.get(name) != true_form.get(name));
    altered.map_or(Ok(()), |name| bail!("its {name:.40?} is not what was signed"))
}

/// The results of a file, if every one is as its peer signed it.
pub fn verify(bytes: &[u8]) -> Result<Vec<Value>> {
    let value: Value =
        serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)).context("it is not JSON")?;
    ensure!(value["format"] == FORMAT, "it is not a file of signed results, as 'analyse --export' writes");
    ensure!(value["version"].as_u64().is_none_or(|version| version <= VERSION), "it is from a newer Yomiai");
    let File { results, .. } = serde_json::from_value(value)?;
    ensure!(!results.is_empty(), "it holds no result");
    (1..).zip(&results).try_for_each(|(number, result)| check(result).with_context(|| format!("result {number}")))?;
    Ok(results)
}
