//! A review as one HTML file.

use maud::{Markup, PreEscaped, html};
use tr::tr;
use yomiai_core::jobs::analysis::chance;
use yomiai_engine::search::Score;
use yomiai_engine::shogi::Color;

use super::diagram::{PIECES, diagram};
use super::frame::frame;
use super::viewer::{SCRIPT, viewer};
use super::{Grade, Judged, Notate, Reviewed};
use crate::render::words::percent;

/// The table of moves shows this much of each line.
const SHOWN_MOVES: usize = 12;

/// `engine` is the name of any but the embedded one.
pub fn page(games: &[Reviewed], engine: Option<&str>, line: Notate) -> String {
    // Inside HTML the namespace is implied.
    let pieces = PIECES.replace(r#" xmlns="http://www.w3.org/2000/svg""#, "");
    let body = html! {
        (PreEscaped(pieces))
        @for (number, game) in (1..).zip(games) { (article(game, number, line)) }
        footer {
            (tr!("Reviewed by {}", engine.unwrap_or("Yomiai"))) " · " (tr!("Scores in the table and the graph are Black's."))
        }
    };
    frame(&games.first().map(Reviewed::title).unwrap_or_default(), &body, Some(SCRIPT))
}

fn score(score: Score) -> String {
    match score.mate() {
        Some(0) => tr!("mate"),
        Some(plies) => tr!("mate {}", format!("{plies:+}")),
        None => format!("{:+}", score.code()),
    }
}

fn article(game: &Reviewed, number: usize, line: Notate) -> Markup {
    let worst = game.worst();
    let headings = [
        tr!("Player"),
        tr!("Best move played"),
        tr!("Mean loss"),
        tr!("Inaccuracies"),
        tr!("Mistakes"),
        tr!("Blunders"),
    ];
    let plies = game.game.moves().len();
    html! {
        article id={ "g" (number) } {
            h1 { (game.title()) }
            dl { @for (name, value) in game.record.headers() { div { dt { (name) } dd { (value) } } } }
            @if game.moves.len() < plies {
                p { (tr!("The review was cut short, and has judged {} of the {plies} moves.", game.moves.len(), plies)) }
            }
            (viewer(game, number, line))
            table {
                tr {
                    @for heading in headings {
                        th { (heading) }
                    }
                }
                @for color in Color::ALL { (summary_row(game, color)) }
            }
            h2 { (tr!("The worst mistakes")) }
            div.figures {
                @for judged in &worst { (mistake(game, judged, line)) }
                @if worst.is_empty() { p { (tr!("No move gave much away.")) } }
            }
            h2 { (tr!("Every move")) }
            (move_table(game, number, line))
        }
    }
}

fn summary_row(game: &Reviewed, color: Color) -> Markup {
    let own: Vec<&Judged> = game.moves.iter().filter(|judged| judged.player == color).collect();
    let moves = own.len().max(1) as f64;
    let best_moves = own.iter().filter(|judged| judged.best == Some(judged.played)).count();
    let loss: u64 = own.iter().map(|judged| u64::from(judged.loss.unsigned_abs())).sum();
    html! {
        tr {
            td { (game.player(color)) }
            td { (percent(best_moves as f64 / moves)) }
            td { (format!("{:.0}", loss as f64 / moves)) }
            @for grade in Grade::ALL { td { (game.count(color, grade)) } }
        }
    }
}

fn move_table(game: &Reviewed, number: usize, line: Notate) -> Markup {
    let comments =
        |ply| html! { @for text in game.record.comments(ply) { @if !text.starts_with('#') { p { (text) } } } };
    let headings = [tr!("Ply"), tr!("Move"), tr!("Score"), tr!("Loss"), tr!("Best line, and comments")];
    let score_at = |ply| game.score(ply).map(score).unwrap_or_default();
    html! {
        table.moves {
            tr { @for heading in headings { th { (heading) } } }
            tr data-ply="0" { td { "0" } td {} td { (score_at(0)) } td {} td { (comments(0)) } }
            @for (ply, &played) in (1_usize..).zip(game.game.moves()) {
                @let before = game.after(ply - 1);
                @let best = game.pv(ply - 1);
                @let judged = game.judged(ply);
                @let grade = judged.and_then(|judged| judged.grade);
                tr id={ "g" (number) "m" (ply) } data-ply=(ply) class=(grade.map_or("sound", Grade::code)) {
                    td { (ply) }
                    td { (line(&before, &[played])) }
                    td { (score_at(ply)) }
                    td { @if let Some(judged) = judged { (judged.loss) } }
                    td { (line(&before, &best[..best.len().min(SHOWN_MOVES)])) (comments(ply)) }
                }
            }
        }
    }
}

fn mistake(game: &Reviewed, judged: &Judged, line: Notate) -> Markup {
    let before = game.before(judged);
    let &Judged { ply, played, .. } = judged;
    let arrows: Vec<_> = judged.best.map(|best| (best, "best")).into_iter().chain([(played, "played")]).collect();
    let [from, to] = [judged.best_score, judged.played_score].map(|score| percent(chance(score)));
    html! {
        figure {
            (diagram(before.position(), &arrows))
            figcaption {
                h3 { (ply) ". " (line(&before, &[played])) " " (judged.grade.map(Grade::name).unwrap_or_default()) }
                p { (tr!("The chance of {} falls from {from} to {to}.", game.player(judged.player), from, to)) }
                p { b.played { (tr!("Played:")) } " " (line(&before, &judged.played_line)) }
                p {
                    b.best { (tr!("Better:")) } " "
                    @if judged.best.is_none() { (tr!("to declare the win")) } @else { (line(&before, &judged.best_line)) }
                }
                @if judged.best.is_some() {
                    button data-ply=(ply) data-action="best" { (tr!("Play the better line")) }
                }
            }
        }
    }
}
