//! A position as text, with Black at the bottom.

use tr::tr;
use yomiai_engine::shogi::{Color, Kind, Piece, Position, Square};

/// In the order of [`Kind`]. A promoted lance, knight and silver have the one-character names of printed diagrams.
const KANJI: [&str; 14] = ["歩", "香", "桂", "銀", "角", "飛", "金", "玉", "と", "杏", "圭", "全", "馬", "龍"];
const LETTERS: [&str; 14] = ["P", "L", "N", "S", "B", "R", "G", "K", "+P", "+L", "+N", "+S", "+B", "+R"];
const JAPANESE_RANKS: [&str; 9] = ["一", "二", "三", "四", "五", "六", "七", "八", "九"];
const RANKS: [&str; 9] = ["a", "b", "c", "d", "e", "f", "g", "h", "i"];

/// With kanji, White's pieces have a `v` before them, as in KIF. With letters, White's are small, as in SFEN.
pub fn board(position: &Position, is_japanese: bool) -> String {
    let name = |kind: Kind| if is_japanese { KANJI[kind as usize] } else { LETTERS[kind as usize] };
    let cell = |piece: Option<Piece>| match piece {
        None => if is_japanese { " ・" } else { "  ." }.to_owned(),
        Some(Piece { color, kind }) if is_japanese => {
            format!("{}{}", if color == Color::White { 'v' } else { ' ' }, name(kind))
        }
        Some(Piece { color: Color::White, kind }) => format!("{:>3}", name(kind).to_lowercase()),
        Some(Piece { kind, .. }) => format!("{:>3}", name(kind)),
    };
    let hand = |color: Color| {
        let held = |&kind: &Kind| match position.in_hand(color, kind) {
            0 => None,
            1 => Some(name(kind).to_owned()),
            count => Some(format!("{}{count}", name(kind))),
        };
        let order = [Kind::Rook, Kind::Bishop, Kind::Gold, Kind::Silver, Kind::Knight, Kind::Lance, Kind::Pawn];
        let pieces = order.iter().filter_map(held).collect::<Vec<_>>().join(" ");
        tr!("{color}'s hand: {}", if pieces.is_empty() { tr!("nothing") } else { pieces.clone() }, color)
    };

    let files = if is_japanese { "  ９ ８ ７ ６ ５ ４ ３ ２ １" } else { "   9  8  7  6  5  4  3  2  1" };
    let edge = "+---------------------------+";
    let mut lines = vec![hand(Color::White), files.into(), edge.into()];
    for (rank, label) in (0..).zip(if is_japanese { JAPANESE_RANKS } else { RANKS }) {
        let squares = (0..9).rev().filter_map(|file| Square::new(file, rank));
        lines.push(format!("|{}| {label}", squares.map(|square| cell(position.piece_at(square))).collect::<String>()));
    }
    lines.extend([edge.into(), hand(Color::Black)]);
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_piece_stands_on_its_square_and_shows_its_owner() {
        let position = "k7+r/9/9/9/9/9/9/9/1+S6K b G2P 1".parse().unwrap();
        let lines = |is_japanese| Vec::from_iter(board(&position, is_japanese).lines().map(String::from));
        assert_eq!(lines(false)[3], "|  k  .  .  .  .  .  .  . +r| a");
        assert_eq!(lines(true)[11], "| ・ 全 ・ ・ ・ ・ ・ ・ 玉| 九");
        assert_eq!([&lines(false)[0], &lines(false)[13]], ["White's hand: nothing", "Black's hand: G P2"]);
    }
}
