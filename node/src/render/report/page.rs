//! A review as one HTML file, with no script and nothing loaded from elsewhere.

use std::fmt::{self, Display, Write};

use yomiai_core::jobs::analysis::chance;
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Color, Game, Move};

use super::diagram::{PIECES, diagram};
use super::graph::graph;
use super::{Grade, Judged, Reviewed};

/// Writes a line of moves from a game's last position.
type Notate<'a> = &'a dyn Fn(&Game, &[Move]) -> String;

/// Text from a record or a peer, which must stay text.
struct Text<'a>(&'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '&' => f.write_str("&amp;"),
            '"' | '\'' => write!(f, "&#{};", u32::from(c)),
            _ => f.write_char(c),
        })
    }
}

/// `engine` is the name of any but the embedded one.
pub fn page(games: &[Reviewed], engine: Option<&str>, line: Notate) -> String {
    let mut html = String::new();
    write_page(&mut html, games, engine, line).expect("a string takes whatever is written");
    html
}

fn write_page(html: &mut String, games: &[Reviewed], engine: Option<&str>, line: Notate) -> fmt::Result {
    let title = games.first().map(title).unwrap_or_default();
    let style = include_str!("page.css");
    write!(
        html,
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{style}</style>
{}"#,
        // Inside HTML the namespace is implied.
        PIECES.replace(r#" xmlns="http://www.w3.org/2000/svg""#, "")
    )?;
    (1..).zip(games).try_for_each(|(number, game)| write_game(html, game, number, line))?;
    let engine = engine.map(|name| format!(" with {}", Text(name))).unwrap_or_default();
    writeln!(
        html,
        "<footer>Reviewed by Yomiai{engine}. Scores in the table and the graph are Black's.</footer>\n</html>"
    )
}

fn player(game: &Reviewed, color: Color) -> String {
    let (mark, usual) = if color == Color::Black { ('▲', "Black") } else { ('△', "White") };
    format!("{mark}{}", Text(game.record.player(color).unwrap_or(usual)))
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

fn write_game(html: &mut String, game: &Reviewed, number: usize, line: Notate) -> fmt::Result {
    write!(html, "<article>\n<h1>{}</h1>\n<dl>", title(game))?;
    game.record
        .headers()
        .try_for_each(|(name, value)| write!(html, "<div><dt>{}<dd>{}</div>", Text(name), Text(value)))?;
    html.push_str("</dl>\n<h2>Black's chance of winning</h2>\n");
    graph(html, game, number)?;

    html.push_str(
        "\n<table>\n<tr><th>Player<th>Best move played<th>Mean loss<th>Inaccuracies<th>Mistakes<th>Blunders\n",
    );
    for color in Color::ALL {
        let own: Vec<&Judged> = game.moves.iter().filter(|judged| judged.player == color).collect();
        let mean = |value: &dyn Fn(&Judged) -> f64| {
            own.iter().fold(0.0, |sum, judged| sum + value(judged)) / own.len().max(1) as f64
        };
        let agreement = mean(&|judged| (judged.best == Some(judged.played)).into());
        let loss = mean(&|judged| judged.loss.into());
        write!(html, "<tr><td>{}<td>{:.0}%<td>{loss:.0}", player(game, color), 100.0 * agreement)?;
        for grade in [Grade::Inaccuracy, Grade::Mistake, Grade::Blunder] {
            write!(html, "<td>{}", own.iter().filter(|judged| judged.grade == Some(grade)).count())?;
        }
    }
    html.push_str("\n</table>\n<h2>The worst mistakes</h2>\n<div class=\"figures\">\n");
    game.worst().into_iter().try_for_each(|judged| write_mistake(html, game, judged, line))?;
    html.push_str(if game.worst().is_empty() { "<p>No move gave much away.</p></div>\n" } else { "</div>\n" });

    html.push_str("<h2>Every move</h2>\n<table class=\"moves\">\n<tr><th>Ply<th>Move<th>Score<th>Loss<th>Best line, and comments\n");
    let comments = |ply| {
        game.record
            .comments(ply)
            .filter(|text| !text.starts_with('#'))
            .map(|text| format!("<p>{}</p>", Text(text)))
            .collect::<String>()
    };
    writeln!(html, "<tr><td>0<td><td>{}<td><td>{}", score(game.score(0)), comments(0))?;
    let mut before = Game::new(*game.game.start());
    for &Judged { ply, played, loss, grade, .. } in &game.moves {
        let class = grade.map_or("sound", Grade::english);
        let best = line(&before, game.answers[ply - 1].pv());
        write!(html, r#"<tr id="g{number}m{ply}" class="{class}"><td>{ply}<td>{}"#, line(&before, &[played]))?;
        writeln!(html, r#"<td>{}<td>{loss}<td>{best}{}"#, score(game.score(ply)), comments(ply))?;
        before.play(played).map_err(|_| fmt::Error)?;
    }
    html.write_str("</table>\n</article>\n")
}

fn write_mistake(html: &mut String, game: &Reviewed, judged: &Judged, line: Notate) -> fmt::Result {
    let before = game.before(judged);
    let &Judged { ply, played, .. } = judged;
    let arrows: Vec<_> = judged.best.map(|best| (best, "best")).into_iter().chain([(played, "played")]).collect();
    html.push_str("<figure>");
    diagram(html, before.position(), &arrows)?;
    let grade = judged.grade.map_or("", Grade::english);
    let [from, to] = [judged.score, judged.after].map(|score| 100.0 * chance(score));
    write!(html, r#"<figcaption><h3>{ply}. {}, {grade}</h3>"#, line(&before, &[played]))?;
    write!(html, "<p>The chance of {} falls from {from:.0}% to {to:.0}%.", player(game, judged.player))?;
    let refutation = [&[played], game.answers[ply].pv()].concat();
    for (class, label, moves) in [("played", "Played", &refutation[..]), ("best", "Better", game.answers[ply - 1].pv())]
    {
        let moves = if moves.is_empty() { "to declare the win".into() } else { line(&before, moves) };
        write!(html, r#"<p><b class="{class}">{label}:</b> {moves}"#)?;
    }
    html.write_str("</figcaption></figure>\n")
}
