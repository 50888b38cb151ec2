//! The evaluation graph as SVG: Black's chance of winning, move by move.

use std::fmt::{self, Write};

use yomiai_core::jobs::analysis::chance;

use super::Reviewed;

const WIDTH: f64 = 900.0;
const HEIGHT: f64 = 240.0;

/// `number` tells the game's anchors from those of the page's other games.
pub fn graph(svg: &mut String, game: &Reviewed, number: usize) -> fmt::Result {
    let plies = game.moves.len();
    let point = |ply: usize| (WIDTH * ply as f64 / plies.max(1) as f64, HEIGHT * (1.0 - chance(game.score(ply))));
    let points: String = (0..=plies).map(point).map(|(x, y)| format!(" {x:.1},{y:.1}")).collect();
    let middle = HEIGHT / 2.0;
    let end = point(plies).0;
    write!(
        svg,
        r#"<svg class="graph" viewBox="-50 -12 {} {}" role="img" aria-label="Evaluation graph">"#,
        WIDTH + 70.0,
        HEIGHT + 40.0
    )?;
    write!(svg, r#"<rect class="frame" width="{WIDTH}" height="{HEIGHT}"/>"#)?;
    write!(
        svg,
        r#"<polygon class="area" points="0,{middle}{points} {end:.1},{middle}"/><polyline class="curve" points="{points}"/>"#
    )?;
    for (y, label) in [(0.0, "100%"), (middle, "50%"), (HEIGHT, "0%")] {
        write!(
            svg,
            r#"<path class="rule" d="M0 {y}H{WIDTH}"/><text class="left" x="-6" y="{}">{label}</text>"#,
            y + 5.0
        )?;
    }
    for ply in (0..=plies).step_by(10 * plies.div_ceil(150).max(1)) {
        write!(svg, r#"<text x="{:.1}" y="{}">{ply}</text>"#, point(ply).0, HEIGHT + 20.0)?;
    }
    for (judged, grade) in game.moves.iter().filter_map(|judged| Some((judged, judged.grade?.english()))) {
        let (x, y) = point(judged.ply);
        let ply = judged.ply;
        write!(
            svg,
            r##"<a href="#g{number}m{ply}"><circle class="{grade}" cx="{x:.1}" cy="{y:.1}" r="5"><title>{ply}: {grade}</title></circle></a>"##
        )?;
    }
    svg.write_str("</svg>")
}
