//! The rules, against published counts and an independent crate.

use shogi_usi_parser::FromUsi;
use shunsai::shogi_core::{PartialPosition, ToUsi};
use yomiai_engine::shogi::{Handicap, Move, Position, perft};
use yomiai_tests::games::PERFT;

#[test]
fn perft_matches_the_published_counts() {
    for (sfen, depth, count) in PERFT {
        assert_eq!(perft(&sfen.parse().unwrap(), depth), count, "{sfen}");
    }
}

fn oracle_moves(position: &Position) -> Vec<String> {
    let parsed = PartialPosition::from_usi(&format!("sfen {position}")).unwrap();
    let mut moves: Vec<_> = shunsai::Position::new(parsed).legal_moves().iter().map(ToUsi::to_usi_owned).collect();
    moves.sort();
    moves
}

#[test]
fn legal_moves_agree_with_shunsai_on_100_000_positions() {
    let mut rng = fastrand::Rng::with_seed(1);
    let handicaps = Handicap::ALL.iter().map(|handicap| handicap.position());
    let starts: Vec<Position> = PERFT.iter().map(|(sfen, ..)| sfen.parse().unwrap()).chain(handicaps).collect();
    let mut position = Position::start();
    let mut checks = 0;
    let mut mates = 0;
    for step in 0..100_000 {
        let moves = position.legal_moves();
        let mut names: Vec<_> = moves.iter().map(Move::to_string).collect();
        names.sort();
        assert_eq!(names, oracle_moves(&position), "{position}");
        assert_eq!(position.to_string().parse(), Ok(position));
        if step % 100 == 0 {
            // Moves from outside are judged one at a time, by other code than generates them.
            let accepted = (0..1 << 15).filter_map(Move::from_code).filter(|&m| position.play(m).is_ok());
            assert_eq!(accepted.inspect(|m| assert!(moves.contains(m), "{m} in {position}")).count(), moves.len());
        }
        checks += usize::from(position.in_check());
        mates += usize::from(moves.is_empty());

        // Checks are favoured, because that is where the hard rules are.
        let sample = (0..rng.usize(1..4)).filter_map(|_| position.play(*rng.choice(&moves)?).ok());
        let next = sample.max_by_key(Position::in_check).filter(|next| next.move_number() < 400);
        position = next.unwrap_or_else(|| starts[rng.usize(..starts.len())]);
    }
    assert!(checks > 5000, "{checks} checks and {mates} mates");
    assert!(mates > 100, "{checks} checks and {mates} mates");
}
