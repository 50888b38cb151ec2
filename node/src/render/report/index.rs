//! The page that lists the games of a folder.

use std::path::Path;

use maud::html;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use tr::tr;
use yomiai_engine::shogi::Color;

use super::frame::frame;
use super::{Grade, Reviewed};

const ESCAPED_IN_A_LINK: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

pub struct IndexRow {
    /// From the index.
    pub report: String,
    link: String,
    title: String,
    plies: usize,
    /// By grade, Black's and White's.
    counts: [[usize; 2]; 3],
}

impl IndexRow {
    /// For the game with this number in a report, whose path is from the folder of the index.
    pub fn new(game: &Reviewed, number: usize, report: &Path) -> IndexRow {
        let parts = report.iter().map(|part| percent_encode(part.as_encoded_bytes(), ESCAPED_IN_A_LINK).to_string());
        IndexRow {
            report: report.display().to_string(),
            link: format!("{}#g{number}", parts.collect::<Vec<_>>().join("/")),
            title: game.title(),
            plies: game.game.moves().len(),
            counts: Grade::ALL.map(|grade| Color::ALL.map(|color| game.count(color, grade))),
        }
    }
}

pub fn index(rows: &[IndexRow]) -> String {
    let title = tr!("Reviewed games");
    let body = html! {
        h1 { (title) }
        table {
            tr {
                @for heading in [tr!("Game"), tr!("Moves"), tr!("Inaccuracies"), tr!("Mistakes"), tr!("Blunders"), tr!("Report")] {
                    th { (heading) }
                }
            }
            @for row in rows {
                tr {
                    td { a href=(row.link) { (row.title) } }
                    td { (row.plies) }
                    @for [black, white] in row.counts { td { "▲" (black) " △" (white) } }
                    td { (row.report) }
                }
            }
        }
    };
    frame(&title, &body, None)
}
