//! A position as SVG, with arrows. It uses the shapes of [`PIECES`], which must be in the same page.

use maud::{Markup, html};
use yomiai_engine::shogi::{Color, Kind, Move, Position, Square};

use crate::language::Language;

pub const PIECES: &str = include_str!("pieces.svg");
/// In the order of [`Kind`].
const SHAPES: [&str; 14] = ["P", "L", "N", "S", "B", "R", "G", "K", "pP", "pL", "pN", "pS", "pB", "pR"];
const IN_HAND: [Kind; 7] = [Kind::Rook, Kind::Bishop, Kind::Gold, Kind::Silver, Kind::Knight, Kind::Lance, Kind::Pawn];

/// A square is 100 wide, and the board's corner is the origin.
fn centre(square: Square) -> (f64, f64) {
    (850.0 - 100.0 * f64::from(square.file()), 50.0 + 100.0 * f64::from(square.rank()))
}

/// Black's hand is below the board, and White's above.
fn place_in_hand(position: &Position, color: Color, kind: Kind) -> (f64, f64) {
    let before =
        IN_HAND.iter().take_while(|&&other| other != kind).filter(|&&other| position.in_hand(color, other) > 0).count();
    let along = 150.0 + 115.0 * before as f64;
    if color == Color::Black { (along, 965.0) } else { (900.0 - along, -105.0) }
}

fn piece(color: Color, kind: Kind, (x, y): (f64, f64)) -> Markup {
    let turn = if color == Color::White { " rotate(180)" } else { "" };
    html! { use href={ "#piece-" (SHAPES[kind as usize]) } transform=(format!("translate({x} {y}){turn}")) {} }
}

/// The lines of the board, and the names of its files and ranks.
fn grid() -> Markup {
    let ranks = if Language::current() == Language::Japanese { "一二三四五六七八九" } else { "abcdefghi" };
    html! {
        rect.board width="900" height="900" {}
        @for (index, rank) in ranks.chars().enumerate() {
            @let edge = 100 * index;
            path.line d=(format!("M{edge} 0V900M0 {edge}H900")) {}
            text x=(edge + 50) y="-14" { (9 - index) }
            text x="926" y=(edge + 62) { (rank) }
        }
    }
}

fn side_mark(color: Color) -> Markup {
    let (class, transform) = match color {
        Color::Black => ("black", "translate(45 965)"),
        Color::White => ("white", "translate(855 -105) rotate(180)"),
    };
    html! { path class=(class) transform=(transform) d="M0-26L17-20L23 25H-23L-17-20Z" {} }
}

fn hand(position: &Position, color: Color) -> Markup {
    html! {
        @for kind in IN_HAND {
            @let count = position.in_hand(color, kind);
            @let (x, y) = place_in_hand(position, color, kind);
            @if count > 0 { (piece(color, kind, (x, y))) }
            @if count > 1 { text.count x=(x + 56.0) y=(y + 42.0) { (count) } }
        }
    }
}

fn arrow(position: &Position, m: Move, class: &str) -> Markup {
    let text = m.to_string();
    let dropped = IN_HAND.into_iter().find(|&kind| text.starts_with(SHAPES[kind as usize]));
    let from = Square::all().find(|square| text.starts_with(&square.to_string())).map(centre);
    let (x, y) = from.or(dropped.map(|kind| place_in_hand(position, position.turn(), kind))).unwrap_or_default();
    let (to_x, to_y) = centre(m.to());
    let length = (to_x - x).hypot(to_y - y);
    let angle = (to_y - y).atan2(to_x - x).to_degrees();
    let neck = length - 42.0;
    let transform = format!("translate({x} {y}) rotate({angle:.1})");
    let outline = format!("M22-8H{neck:.0}V-24L{length:.0} 0L{neck:.0} 24V8H22Z");
    html! { path class={ "arrow " (class) } transform=(transform) d=(outline) {} }
}

/// Each arrow is a move of the side to move, with its class.
pub fn diagram(position: &Position, arrows: &[(Move, &str)]) -> Markup {
    html! {
        svg.diagram viewBox="-10 -160 960 1185" role="img" aria-label=(position) {
            (grid())
            @for color in Color::ALL { (side_mark(color)) }
            g.pieces {
                @for square in Square::all() {
                    @if let Some(found) = position.piece_at(square) { (piece(found.color, found.kind, centre(square))) }
                }
                @for color in Color::ALL { (hand(position, color)) }
            }
            @for &(m, class) in arrows { (arrow(position, m, class)) }
        }
    }
}
