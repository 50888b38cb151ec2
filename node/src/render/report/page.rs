//! A review as one HTML file, with no script and nothing loaded from elsewhere.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use yomiai_core::jobs::analysis::chance;
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Color, Game, Move};

use super::diagram::{PIECES, diagram};
use super::graph::graph;
use super::{Grade, Judged, Reviewed};

/// Writes a line of moves from a game's last position.
type Notate<'a> = &'a dyn Fn(&Game, &[Move]) -> String;

/// `engine` is the name of any but the embedded one.
pub fn page(games: &[Reviewed], engine: Option<&str>, line: Notate) -> String {
    // Inside HTML the namespace is implied.
    let pieces = PIECES.replace(r#" xmlns="http://www.w3.org/2000/svg""#, "");
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            meta charset="utf-8";
            meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
            meta name="viewport" content="width=device-width, initial-scale=1";
            title { (games.first().map(title).unwrap_or_default()) }
            style { (PreEscaped(include_str!("page.css"))) }
            (PreEscaped(pieces))
            @for (number, game) in (1..).zip(games) { (article(game, number, line)) }
            footer {
                "Reviewed by Yomiai"
                @if let Some(name) = engine { " with " (name) }
                ". Scores in the table and the graph are Black's."
            }
        }
    };
    page.into_string()
}

fn player(game: &Reviewed, color: Color) -> String {
    let (mark, usual) = if color == Color::Black { ('▲', "Black") } else { ('△', "White") };
    format!("{mark}{}", game.record.player(color).unwrap_or(usual))
}

fn title(game: &Reviewed) -> String {
    format!("{} – {}", player(game, Color::Black), player(game, Color::White))
}

fn score(score: Score) -> String {
    match score.mate() {
        Some(0) => "mate".into(),
        Some(plies) => format!("mate {plies:+}"),
        None => format!("{:+}", score.code()),
    }
}

fn article(game: &Reviewed, number: usize, line: Notate) -> Markup {
    let worst = game.worst();
    let plies = game.game.moves().len();
    html! {
        article {
            h1 { (title(game)) }
            dl { @for (name, value) in game.record.headers() { div { dt { (name) } dd { (value) } } } }
            @if game.moves.len() < plies {
                p { "The review was cut short, and has judged " (game.moves.len()) " of the " (plies) " moves." }
            }
            h2 { "Black's chance of winning" }
            (graph(game, number))
            table {
                tr {
                    @for heading in ["Player", "Best move played", "Mean loss", "Inaccuracies", "Mistakes", "Blunders"] {
                        th { (heading) }
                    }
                }
                @for color in Color::ALL { (summary_row(game, color)) }
            }
            h2 { "The worst mistakes" }
            div.figures {
                @for judged in &worst { (mistake(game, judged, line)) }
                @if worst.is_empty() { p { "No move gave much away." } }
            }
            h2 { "Every move" }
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
            td { (player(game, color)) }
            td { (format!("{:.0}%", 100.0 * best_moves as f64 / moves)) }
            td { (format!("{:.0}", loss as f64 / moves)) }
            @for grade in [Grade::Inaccuracy, Grade::Mistake, Grade::Blunder] {
                td { (own.iter().filter(|judged| judged.grade == Some(grade)).count()) }
            }
        }
    }
}

fn move_table(game: &Reviewed, number: usize, line: Notate) -> Markup {
    let comments =
        |ply| html! { @for text in game.record.comments(ply) { @if !text.starts_with('#') { p { (text) } } } };
    let score_at = |ply| game.score(ply).map(score).unwrap_or_default();
    html! {
        table.moves {
            tr { @for heading in ["Ply", "Move", "Score", "Loss", "Best line, and comments"] { th { (heading) } } }
            tr { td { "0" } td {} td { (score_at(0)) } td {} td { (comments(0)) } }
            @for (ply, &played) in (1_usize..).zip(game.game.moves()) {
                @let before = game.after(ply - 1);
                @let judged = game.judged(ply);
                @let grade = judged.and_then(|judged| judged.grade);
                tr id={ "g" (number) "m" (ply) } class=(grade.map_or("sound", Grade::english)) {
                    td { (ply) }
                    td { (line(&before, &[played])) }
                    td { (score_at(ply)) }
                    td { @if let Some(judged) = judged { (judged.loss) } }
                    td { (line(&before, game.pv(ply - 1))) (comments(ply)) }
                }
            }
        }
    }
}

fn mistake(game: &Reviewed, judged: &Judged, line: Notate) -> Markup {
    let before = game.before(judged);
    let &Judged { ply, played, .. } = judged;
    let arrows: Vec<_> = judged.best.map(|best| (best, "best")).into_iter().chain([(played, "played")]).collect();
    let percent = |score| format!("{:.0}%", 100.0 * chance(score));
    let refutation = [&[played], game.pv(ply)].concat();
    let better = game.pv(ply - 1);
    html! {
        figure {
            (diagram(before.position(), &arrows))
            figcaption {
                h3 { (ply) ". " (line(&before, &[played])) ", " (judged.grade.map_or("", Grade::english)) }
                p {
                    "The chance of " (player(game, judged.player))
                    " falls from " (percent(judged.score)) " to " (percent(judged.after)) "."
                }
                p { b.played { "Played:" } " " (line(&before, &refutation)) }
                p {
                    b.best { "Better:" } " "
                    @if better.is_empty() { "to declare the win" } @else { (line(&before, better)) }
                }
            }
        }
    }
}
