//! The host's commands as the web server receives them.

use anyhow::Context;
use serde_json::Value;
use yomiai_core::jobs::live_game::Command;
use yomiai_engine::shogi::Move;

/// The time that the mesh may be given for a move.
const THINKING_MILLIS: std::ops::RangeInclusive<f64> = 50.0..=3_600_000.0;

/// The command of a route under `/api/`, if there is one.
pub(super) fn parse(route: &str, body: &Value) -> Option<anyhow::Result<Command>> {
    let to_move = |value: &Value| {
        anyhow::Ok(value.as_str().context("a move is a string, as in \"7g7f\"")?.trim().parse::<Move>()?)
    };
    let count = |name: &str, usual| match &body[name] {
        Value::Null => Ok(usual),
        value => {
            value.as_u64().map(|count| count as usize).with_context(|| format!("\"{name}\" must be a whole number"))
        }
    };
    let mesh = || {
        let side = |name: &str| {
            body.get(name)
                .map(|value| value.as_bool().with_context(|| format!("\"{name}\" must be true or false")))
                .transpose()
        };
        let millis = |value: &Value| {
            value.as_f64().map(|seconds| seconds * 1000.0).filter(|millis| THINKING_MILLIS.contains(millis))
        };
        let millis = body
            .get("seconds")
            .map(|value| millis(value).context("\"seconds\" must be from 0.05 to 3600"))
            .transpose()?;
        Ok(Command::MeshPlays([side("black")?, side("white")?], millis.map(|millis| millis as u64)))
    };
    let explore = || {
        let moves = body["moves"]
            .as_array()
            .context("\"moves\" must be a list")?
            .iter()
            .map(to_move)
            .collect::<Result<_, _>>()?;
        Ok(Command::Explore(count("ply", usize::MAX)?, moves))
    };
    Some(match route {
        "moves" => to_move(&body["move"]).map(Command::Play),
        "takeback" => count("plies", 1).map(Command::TakeBack),
        "variation" => explore(),
        "mesh" => mesh(),
        _ => return None,
    })
}
