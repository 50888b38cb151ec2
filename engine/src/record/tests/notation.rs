//! Japanese notation, case by case after the Japan Shogi Association's rules.

use super::{moves, one};
use crate::record::{Format, Record, japanese_line, japanese_move, to_text};
use crate::shogi::{Game, Position};

#[test]
fn a_move_says_just_enough() {
    for (board, cases) in [
        ("9/2G6/G8/9/9/9", "9c8b ８二金上,7b8b ８二金寄"),
        ("9/9/9/9/9/3GGG3", "6f5e ５五金左,5f5e ５五金直,4f5e ５五金右"),
        ("9/G1G6/9/9/9/9", "9b8a ８一金左,7b8b ８二金右"),
        ("9/9/9/3S1S3/9/3SS4", "6f5e ５五銀左上,6d5e ５五銀左引,5f5e ５五銀直,4d5e ５五銀右"),
        ("9/9/9/4+P4/3+P5/3+P+P+P3", "5d5e ５五と引,6e5e ５五と寄,6f5e ５五と左上,4f5e ５五と右"),
        ("+R8/9/9/1+R7/9/9", "9a8b ８二龍引,8d8b ８二龍上"),
        ("9/9/9/9/9/+R+R7", "9f8e ８五龍左,8f8e ８五龍右"),
        ("+B+B7/9/9/9/9/9", "9a8b ８二馬左,8a8b ８二馬右"),
        ("9/9/9/9/3N1N3/9", "6e5c ５三桂左不成,4e5c+ ５三桂右成"),
        ("9/9/4S4/9/9/9", "5c4d ４四銀不成,S*4d ４四銀打,S*5d ５四銀"),
    ] {
        let hand = if board.matches('S').count() == 1 { "S" } else { "-" };
        let position: Position = format!("{board}/9/9/7k1 b {hand} 1").parse().unwrap();
        let diagram = to_text(&[Record::from(&Game::new(position))], Format::Bod).unwrap();
        for (m, text) in cases.split(',').filter_map(|case| case.split_once(' ')) {
            assert_eq!(japanese_move(&position, m.parse().unwrap(), None), Ok(format!("▲{text}")));
            assert_eq!(moves(&one(&format!("{diagram}▲{text}"))), m);
        }
    }
}

#[test]
fn a_line_recaptures_sees_from_either_side_and_stops_where_it_is_illegal() {
    let line = "7g7f 3c3d 8h2b+ 3a2b 6i5h 6a5b 1a1b".split(' ').map(|m| m.parse().unwrap()).collect::<Vec<_>>();
    assert_eq!(japanese_line(&Position::start(), &line, None), "▲７六歩△３四歩▲２二角成△同　銀▲５八金左△５二金右");
}

#[test]
fn a_pinned_piece_may_be_left_out_of_account() {
    let game: Game = "k3r4/9/9/9/9/9/9/4G1G2/4K4 b - 1".parse().unwrap();
    let diagram = to_text(&[Record::from(&game)], Format::Bod).unwrap();
    assert_eq!(japanese_move(game.position(), "3h4h".parse().unwrap(), None).unwrap(), "▲４八金右");
    assert_eq!(moves(&one(&format!("{diagram}▲４八金"))), "3h4h");
}
