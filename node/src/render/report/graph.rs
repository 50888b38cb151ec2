//! The evaluation graph as SVG: Black's chance of winning, move by move.

use maud::{Markup, html};
use tr::tr;
use yomiai_core::jobs::analysis::chance;

use super::Reviewed;

const WIDTH: f64 = 600.0;
const HEIGHT: f64 = 240.0;

/// `number` tells the game's anchors from those of the page's other games.
pub fn graph(game: &Reviewed, number: usize) -> Markup {
    let plies = game.game.moves().len();
    let x = |ply: usize| format!("{:.1}", WIDTH * ply as f64 / plies.max(1) as f64);
    let y = |ply: usize| Some(format!("{:.1}", HEIGHT * (1.0 - chance(game.score(ply)?))));
    let curve: String = (0..=plies).filter_map(|ply| Some(format!(" {},{}", x(ply), y(ply)?))).collect();
    let first = game.searches.positions.keys().next().copied().unwrap_or_default();
    let last = game.searches.positions.keys().next_back().copied().unwrap_or_default();
    let middle = HEIGHT / 2.0;
    let plies_per_label = 10 * plies.div_ceil(120).max(1);
    let view_box = format!("-50 -12 {} {}", WIDTH + 70.0, HEIGHT + 40.0);
    html! {
        svg.graph viewBox=(view_box) role="img" aria-label=(tr!("Black's chance of winning")) {
            rect.frame width=(WIDTH) height=(HEIGHT) {}
            polygon.area points=(format!("{},{middle}{curve} {},{middle}", x(first), x(last))) {}
            polyline.curve points=(curve) {}
            @for (level, label) in [(0.0, "100%"), (middle, "50%"), (HEIGHT, "0%")] {
                path.rule d=(format!("M0 {level}H{WIDTH}")) {}
                text.left x="-6" y=(level + 5.0) { (label) }
            }
            @for ply in (0..=plies).step_by(plies_per_label) {
                text x=(x(ply)) y=(HEIGHT + 20.0) { (ply) }
            }
            path.cursor d=(format!("M0 0V{HEIGHT}")) {}
            @for judged in &game.moves {
                @if let Some(grade) = judged.grade {
                    a href={ "#g" (number) "m" (judged.ply) } data-ply=(judged.ply) {
                        circle class=(grade.code()) cx=(x(judged.ply)) cy=[y(judged.ply)] r="6" {
                            title { (judged.ply) ": " (grade.name()) }
                        }
                    }
                }
            }
        }
    }
}
