//! The board that steps through a game. `viewer.js` draws it from the positions that are worked out here, and knows no rules.

use maud::{Markup, html};
use serde::Serialize;
use tr::tr;
use yomiai_core::jobs::analysis::chance;
use yomiai_engine::shogi::{Game, Move};

use super::diagram::diagram;
use super::graph::graph;
use super::{Grade, Judged, Notate, Reviewed};
use crate::render::json;
use crate::render::words::percent;

pub const SCRIPT: &str = include_str!("viewer.js");

/// A position to show.
#[derive(Serialize)]
struct Step {
    sfen: String,
    /// The square that the last move went to, as in `7f`.
    square: Option<String>,
    caption: String,
}

/// The lines that start in place of a marked move.
#[derive(Serialize)]
struct Lines {
    ply: usize,
    best: Vec<Step>,
    played: Vec<Step>,
}

#[derive(Serialize)]
struct Script {
    game: Vec<Step>,
    lines: Vec<Lines>,
}

fn step(game: &Game, caption: String) -> Step {
    Step { sfen: game.position().to_string(), square: game.moves().last().map(|m| m.to().to_string()), caption }
}

fn game_step(game: &Reviewed, ply: usize, notate: Notate) -> Step {
    let mut parts = vec![match ply.checked_sub(1) {
        Some(before) => format!("{ply}. {}", notate(&game.after(before), &game.game.moves()[before..ply])),
        None => tr!("The start"),
    }];
    parts.extend(game.judged(ply).and_then(|judged| judged.grade).map(Grade::name));
    parts.extend(game.score(ply).map(|score| tr!("Black's chance is {}", percent(chance(score)))));
    step(&game.after(ply), parts.join(" · "))
}

fn line_steps(before: &Game, line: &[Move], label: &str, notate: Notate) -> Vec<Step> {
    let step_after = |length: usize| {
        let game = before.followed_by(&line[..length]).ok()?;
        Some(step(&game, format!("{label} {}", notate(before, &line[..length]))))
    };
    (1..=line.len()).map_while(step_after).collect()
}

fn lines(game: &Reviewed, judged: &Judged, notate: Notate) -> Lines {
    let before = game.before(judged);
    Lines {
        ply: judged.ply,
        best: line_steps(&before, &judged.best_line, &tr!("Better:"), notate),
        played: line_steps(&before, &judged.played_line, &tr!("Played:"), notate),
    }
}

/// `number` tells the game's anchors from those of the page's other games.
pub fn viewer(game: &Reviewed, number: usize, notate: Notate) -> Markup {
    let marked = game.moves.iter().filter(|judged| judged.grade.is_some());
    let script = Script {
        game: (0..=game.game.moves().len()).map(|ply| game_step(game, ply, notate)).collect(),
        lines: marked.map(|judged| lines(game, judged, notate)).collect(),
    };
    let buttons = [
        ("first", "|◀", tr!("The start")),
        ("back", "◀", tr!("One move back")),
        ("forward", "▶", tr!("One move on")),
        ("last", "▶|", tr!("The end")),
    ];
    html! {
        section.viewer data-script=(json::line(&script)) {
            div.stage { (diagram(game.game.start(), &[])) }
            div.panel {
                (graph(game, number))
                nav {
                    @for (action, sign, label) in buttons {
                        button data-action=(action) title=(label) aria-label=(label) { (sign) }
                    }
                    button data-action="mistake" disabled[script.lines.is_empty()] { (tr!("Next mistake")) }
                }
                p.caption aria-live="polite" { (script.game[0].caption) }
                nav {
                    button data-action="best" hidden { (tr!("Play the better line")) }
                    button data-action="played" hidden { (tr!("Play the refutation")) }
                    button data-action="game" hidden { (tr!("Back to the game")) }
                }
            }
        }
    }
}
