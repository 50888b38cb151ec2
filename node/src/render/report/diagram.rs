//! A position as SVG, with arrows. It uses the shapes of [`PIECES`], which must be in the same page.

use std::fmt::{self, Write};

use yomiai_engine::shogi::{Color, Kind, Move, Position, Square};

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

fn piece(svg: &mut String, color: Color, kind: Kind, (x, y): (f64, f64)) -> fmt::Result {
    let name = SHAPES[kind as usize];
    let turn = if color == Color::White { " rotate(180)" } else { "" };
    write!(svg, r##"<use href="#piece-{name}" transform="translate({x} {y}){turn}"/>"##)
}

/// Each arrow is a move of the side to move, with its class.
pub fn diagram(svg: &mut String, position: &Position, arrows: &[(Move, &str)]) -> fmt::Result {
    write!(svg, r#"<svg class="diagram" viewBox="-10 -160 960 1185" role="img" aria-label="{position}">"#)?;
    svg.push_str(r#"<rect class="board" width="900" height="900"/>"#);
    for (index, letter) in ('a'..='i').enumerate() {
        let edge = 100 * index;
        let middle = 100 * index + 50;
        write!(svg, r#"<path class="line" d="M{edge} 0V900M0 {edge}H900"/>"#)?;
        write!(
            svg,
            r#"<text x="{middle}" y="-14">{}</text><text x="926" y="{}">{letter}</text>"#,
            9 - index,
            middle + 12
        )?;
    }
    for (square, found) in Square::all().filter_map(|square| Some((square, position.piece_at(square)?))) {
        piece(svg, found.color, found.kind, centre(square))?;
    }
    for (color, class, place) in [(Color::Black, "black", "45 965)"), (Color::White, "white", "855 -105) rotate(180)")]
    {
        write!(svg, r#"<path class="{class}" transform="translate({place}" d="M0-26L17-20L23 25H-23L-17-20Z"/>"#)?;
        for (kind, count) in
            IN_HAND.map(|kind| (kind, position.in_hand(color, kind))).into_iter().filter(|&(_, count)| count > 0)
        {
            let (x, y) = place_in_hand(position, color, kind);
            piece(svg, color, kind, (x, y))?;
            if count > 1 {
                write!(svg, r#"<text class="count" x="{}" y="{}">{count}</text>"#, x + 56.0, y + 42.0)?;
            }
        }
    }
    for &(m, class) in arrows {
        let text = m.to_string();
        let dropped = IN_HAND.into_iter().find(|&kind| text.starts_with(SHAPES[kind as usize]));
        let from = Square::all().find(|square| text.starts_with(&square.to_string())).map(centre);
        let from = from.or(dropped.map(|kind| place_in_hand(position, position.turn(), kind)));
        let (x, y) = from.unwrap_or_default();
        let to = centre(m.to());
        let length = (to.0 - x).hypot(to.1 - y);
        let angle = (to.1 - y).atan2(to.0 - x).to_degrees();
        let neck = length - 42.0;
        write!(svg, r#"<path class="arrow {class}" transform="translate({x} {y}) rotate({angle:.1})" "#)?;
        write!(svg, r#"d="M22-8H{neck:.0}V-24L{length:.0} 0L{neck:.0} 24V8H22Z"/>"#)?;
    }
    svg.write_str("</svg>")
}
