//! Each rule, and each refusal of the validator, on a position made for it.

use yomiai_engine::shogi::{Color, Ending, Game, Handicap};

fn refusal(text: &str) -> String {
    text.parse::<Game>().err().map(|why| why.to_string()).unwrap_or_default()
}

fn ending(text: &str) -> Option<Ending> {
    text.parse::<Game>().unwrap().ending()
}

#[test]
fn an_impossible_position_is_refused_with_its_fault() {
    for (text, fault) in [
        ("4k4/9/9/9/9/9/9/9/4K4 b 19P 1", "too many pawns"),
        ("4k4/9/9/9/+R8/9/9/9/4K4 b Rr 1", "too many rooks"),
        ("4k4/9/9/9/9/9/9/9/4K4 b 256P 1", "too many pawns"),
        ("4k4/9/9/9/9/9/9/9/3KK4 b - 1", "too many kings"),
        ("9/9/9/9/9/9/9/9/9 b - 1", "no king"),
        ("4k4/4R4/9/9/9/9/9/9/4K4 b - 1", "not to move"),
        ("9/9/9/4k4/4K4/9/9/9/9 b - 1", "not to move"),
        ("P3k4/9/9/9/9/9/9/9/4K4 b - 1", "dead piece"),
        ("4k4/9/9/9/9/9/9/n8/4K4 b - 1", "dead piece"),
        ("4k4/9/P8/9/P8/9/9/9/4K4 b - 1", "double pawn"),
        ("4k4/9/9/9/4r4/9/2b3b2/9/4K4 b - 1", "3 pieces"),
        ("4k4/9/9/9/9/9/9/4K4 b - 1", "8 ranks"),
        ("4k5/9/9/9/9/9/9/9/4K4 b - 1", "9 squares"),
        ("4k4/9/9/9/+G8/9/9/9/4K4 b - 1", "'+'"),
        ("4k4/9/9/9/9/9/9/9/4K4 x - 1", "'b' or 'w'"),
        ("4k4/9/9/9/9/9/9/9/4K4 b K 1", "'K'"),
        ("4k4/9/9/9/9/9/9/9/4K4 b - one", "move number"),
        ("", "expected an SFEN"),
        ("handicap queen", "unknown handicap"),
    ] {
        assert!(refusal(text).contains(fault), "{text}: {}", refusal(text));
    }
}

#[test]
fn an_illegal_move_is_refused_with_its_number_and_fault() {
    for (text, fault) in [
        ("startpos moves 7g7f 7f7e", "move 2 (7f7e) is illegal: White is to move"),
        ("startpos moves 7g7e", "cannot reach"),
        ("startpos moves 7g7f+", "cannot promote"),
        ("startpos moves P*5e", "in hand"),
        ("startpos moves 7g7f resign", "move 2: \"resign\" is not a USI move"),
        ("4k4/P8/9/9/9/9/9/9/4K4 b - 1 moves 9b9a", "dead piece"),
        ("4k4/9/9/9/9/9/9/9/4K4 b N 1 moves N*1b", "dead piece"),
        ("4k4/9/9/9/P8/9/9/9/4K4 b P 1 moves P*9c", "double pawn"),
        ("7nk/9/7G1/9/9/9/9/9/4K4 b P 1 moves P*1b", "pawn-drop mate"),
        ("4k4/4r4/9/9/9/9/9/4G4/4K4 b - 1 moves 5h4h", "in check"),
    ] {
        assert!(refusal(text).contains(fault), "{text}: {}", refusal(text));
    }
}

#[test]
fn what_only_looks_illegal_is_allowed() {
    for text in [
        // A pawn may mate by moving, and may be dropped beside a promoted one.
        "7nk/9/7GP/9/9/9/9/9/4K4 b - 1 moves 1c1b",
        "4k4/9/9/9/+P8/9/9/9/4K4 b P 1 moves P*9c",
        // The silver can take the pawn, so this is a check and no mate.
        "7sk/9/7G1/9/9/9/9/9/4K4 b P 1 moves P*1b",
        // Promotion is optional.
        "startpos moves 7g7f 3c3d 8h2b",
    ] {
        assert_eq!(refusal(text), "", "{text}");
    }
}

#[test]
fn the_fourth_occurrence_ends_the_game() {
    let cycle = " 2h3h 8b7b 3h2h 7b8b";
    assert_eq!(ending(&format!("startpos moves{}", cycle.repeat(2))), None);
    assert_eq!(ending(&format!("startpos moves{}", cycle.repeat(3))), Some(Ending::Repetition));
}

#[test]
fn perpetual_check_loses_whoever_completes_it() {
    let lost = Some(Ending::PerpetualCheck { loser: Color::Black });
    assert_eq!(ending(&format!("8k/9/9/9/7R1/9/9/9/K8 b - 1 moves{}", " 2e1e 1a2a 1e2e 2a1a".repeat(3))), lost);
    assert_eq!(ending(&format!("8k/9/9/9/8R/9/9/9/K8 w - 1 moves{}", " 1a2a 1e2e 2a1a 2e1e".repeat(3))), lost);
}

#[test]
fn a_declaration_needs_ten_pieces_and_28_points_or_27_for_white() {
    for (sfen, can_declare) in [
        ("RBGGKSSBR/GG7/9/9/9/9/9/9/4k4 b 2P 1", true),
        ("RBGGKSSBR/GG7/9/9/9/9/9/9/4k4 b P 1", false),
        ("4K4/9/9/9/9/9/9/7gg/rbsskggbr w p 1", true),
        ("4K4/9/9/9/9/9/9/7gg/rbsskggbr w - 1", false),
        ("RBGGKSSBR/G8/9/9/9/9/9/9/4k4 b 9P 1", false),
        ("RBGG1SSBR/GG7/9/4K4/9/9/9/9/4k4 b 9P 1", false),
        ("RBGGKSSBR/GG2p4/9/9/9/9/9/9/4k4 b 9P 1", true),
        ("RBGGKSSBR/GG2+p4/9/9/9/9/9/9/4k4 b 9P 1", false),
    ] {
        assert_eq!(ending(sfen) == Some(Ending::Declaration), can_declare, "{sfen}");
    }
}

#[test]
fn every_handicap_starts_with_white_and_survives_its_text() {
    for handicap in Handicap::ALL {
        let game: Game = format!("position handicap {} moves 5c5d", handicap.name()).parse().unwrap();
        assert_eq!(game.start().turn(), Color::White);
        assert_eq!(game.to_string().parse(), Ok(game));
    }
}

#[test]
fn no_mangled_text_panics_and_whatever_is_accepted_can_be_played() {
    let original = "l6nl/5+P1gk/2np1S3/p1p4Pp/3P2Sp1/1PPb2P1P/P5GS1/R8/LN4bKL w RGgsn5p 1 moves G*3h 9h3h";
    let mut rng = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..50_000 {
        let mut text: Vec<char> = original.chars().collect();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..text.len());
            text.splice(at..at + rng.usize(..2), "019+/-* kKpPrRnLé".chars().nth(rng.usize(..19)));
        }
        if let Ok(game) = String::from_iter(text).parse::<Game>() {
            assert!(game.position().legal_moves().iter().all(|&m| game.followed_by(&[m]).is_ok()));
            accepted += 1;
        }
    }
    assert!(accepted > 500);
}
