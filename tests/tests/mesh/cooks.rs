//! Lengths, main lines and cooks, against a search that tries every move.

#[path = "../../../engine/tests/mate/exhaustive.rs"]
mod exhaustive;

use exhaustive::{generate, mates_within};
use yomiai_core::jobs::mate::{Conclusion, CookKind, Goal, MatePlanner, Solved};
use yomiai_engine::mate::{MainLine, Node};
use yomiai_engine::shogi::{Color, Kind, Move, Position, Square};
use yomiai_tests::mating::solve;
use yomiai_tests::simulator::{Liar, Lie};

use super::*;

fn mesh(is_trusting: bool, donors: usize) -> (Simulation<MatePlanner>, Vec<PeerKey>) {
    let donor = Hardware {
        nodes_per_second: 5e4,
        table_bytes: 16 << 20,
        latency: Duration::from_micros(100),
        ..Hardware::default()
    };
    Simulation::mesh(1, &[vec![Hardware { cores: 0, is_trusting, ..donor }], vec![donor; donors]].concat())
}

fn goal() -> Goal {
    Goal { time: Some(secs(10)), cooks: true, ..Goal::default() }
}

fn main_line(solved: &Solved) -> &MainLine {
    let Conclusion::Mate { main_line: Some(line), .. } = &solved.conclusion else { panic!("{:?}", solved.conclusion) };
    line
}

fn checks(position: &Position) -> impl Iterator<Item = (Move, Position)> {
    position.legal_moves().into_iter().map(|m| (m, position.play(m).unwrap())).filter(|(_, after)| after.in_check())
}

/// The position with one piece moved from the hand of the side that has just moved to the other's.
fn given_back(position: &Position, given: Kind) -> Position {
    let mut hands = String::new();
    for (color, letters) in [(Color::Black, "PLNSBRG"), (Color::White, "plnsbrg")] {
        for (kind, letter) in Kind::IN_HAND.into_iter().zip(letters.chars()) {
            let change = i8::from(kind == given) * if color == position.turn() { 1 } else { -1 };
            let count = position.in_hand(color, kind).strict_add_signed(change);
            hands.extend((count > 0).then(|| format!("{count}{letter}")));
        }
    }
    let sfen = position.to_string();
    format!("{} {hands} 1", sfen.split(' ').take(2).collect::<Vec<_>>().join(" ")).parse().unwrap()
}

/// The square of the piece whose check a drop on `square` has blocked.
fn checker(position: &Position, square: Square) -> Square {
    let is_king = |&at: &Square| {
        position.piece_at(at).is_some_and(|piece| piece.kind == Kind::King && piece.color != position.turn())
    };
    let king = Square::all().find(is_king).unwrap();
    let step = |from: u8, to: u8, at: u8| at.wrapping_add_signed(to.cmp(&from) as i8);
    let next = |at: &Square| {
        Square::new(step(king.file(), square.file(), at.file()), step(king.rank(), square.rank(), at.rank()))
    };
    std::iter::successors(next(&square), next).find(|&at| position.piece_at(at).is_some()).unwrap()
}

/// Whether the defender is mated within `plies`, not counting a drop that the checking piece takes and has no use for.
fn is_mated(position: &Position, plies: usize) -> bool {
    position.legal_moves().into_iter().all(|reply| {
        let after = position.play(reply).unwrap();
        let is_futile = || {
            let capture = format!("{}{}", checker(&after, reply.to()), reply.to());
            let kind = after.piece_at(reply.to()).unwrap().kind;
            checks(&after)
                .any(|(m, next)| m.to_string().starts_with(&capture) && is_mated(&given_back(&next, kind), plies))
        };
        plies >= 2 && mates(&after, plies - 1) || reply.to_string().contains('*') && is_futile()
    })
}

fn mates(position: &Position, plies: usize) -> bool {
    checks(position).any(|(_, after)| is_mated(&after, plies - 1))
}

#[test]
fn lengths_and_cooks_are_those_of_an_exhaustive_search() {
    let mut rng = fastrand::Rng::with_seed(21);
    let short = |position: Position| Some((position, [1, 3, 5].into_iter().find(|&plies| mates(&position, plies))?));
    let count = std::env::var("PROBLEMS").map_or(60, |count| count.parse().unwrap());
    let (problems, lengths): (Vec<_>, Vec<_>) =
        std::iter::repeat_with(|| generate(&mut rng)).filter_map(short).take(count).unzip();
    let (mut sim, keys) = mesh(true, 1);
    let (mut sound, mut cooked, mut undecided) = (0, 0, 0);
    for ((problem, length), solved) in problems.iter().zip(lengths).zip(solve(&mut sim, keys[0], &problems, goal())) {
        let main = main_line(&solved);
        assert_eq!((main.moves.len(), main.is_proved), (length, true), "{problem}");
        let cooks = solved.cooks.as_ref().unwrap();
        for ply in (1..=length).step_by(2) {
            let node = Node::from(*problem).after(&main.moves[..ply - 1]).unwrap();
            assert!(mates(node.position(), length - ply + 1), "{problem}");
            assert!(ply == length || !mates(node.position(), length - ply - 1), "{problem}");
            for (check, after) in checks(node.position()).filter(|&(check, _)| check != main.moves[ply - 1]) {
                let cook = cooks.iter().find(|cook| (cook.ply, cook.check) == (ply, check));
                let is_proved =
                    cook.and_then(|cook| cook.proof.as_ref()).map(|proof| proof.proves(&node.after(&[check]).unwrap()));
                let is_short_mate =
                    after.legal_moves().into_iter().all(|reply| mates_within(&after.play(reply).unwrap(), 3));
                assert!(is_proved.unwrap_or(!is_short_mate), "{problem}: {check} at {ply} is {cook:?}");
            }
        }
        for cook in cooks.iter().filter(|cook| cook.kind != CookKind::Unknown) {
            assert!(MainLine::new(problem, cook.line.clone(), Vec::new(), 0, false).is_some(), "{problem}: {cook:?}");
        }
        let has = |kind| cooks.iter().any(|cook| cook.kind == kind);
        *(if has(CookKind::Cook) {
            &mut cooked
        } else if has(CookKind::Unknown) {
            &mut undecided
        } else {
            &mut sound
        }) += 1;
    }
    println!("{sound} without a cook, {cooked} with one, {undecided} undecided");
    assert!(sound > count / 10 && cooked > count / 10);
}

#[test]
fn a_futile_interposition_adds_nothing_to_the_length() {
    let (mut sim, keys) = mesh(true, 1);
    let problem = "8k/9/6N1G/9/9/9/9/9/4R4 b r2b3g4s3n4l18p 1".parse().unwrap();
    let solved = solve(&mut sim, keys[0], &[problem], goal()).remove(0);
    let main = main_line(&solved);
    assert_eq!((main.moves.len(), main.is_proved, main.left_in_hand.len()), (1, true, 0));
    assert!(!main.tail.is_empty());
}

#[test]
fn a_stranger_cannot_hide_a_cook() {
    let problem = ["4k4/9/4P4/9/9/9/9/9/9 b 3GS2r2bg3s4n4l17p 1".parse().unwrap()];
    // The master is told the mate, so the lies are all about the other checks.
    let (mut sim, keys) = mesh(true, 1);
    let known = solve(&mut sim, keys[0], &problem, goal()).remove(0).conclusion;
    let cooks = |has_liars: bool| {
        let (mut sim, keys) = mesh(false, 3);
        for &key in keys[1..].iter().filter(|_| has_liars) {
            let liar = Liar::new(Lie::Lazy, &mut sim.rng);
            sim.adjust(key, |machine, _| machine.liar = Some(liar));
        }
        sim.begin(keys[0], MatePlanner::new(problem, goal(), 1).knowing(sim.now(), [(0, known.clone())].into()));
        assert!(sim.run_job(keys[0], secs(60)));
        let solved = sim.end(keys[0]).unwrap().planner.take_finished().remove(0);
        let peers = sim.machine(keys[0]).unwrap().node.master().reputations();
        assert_eq!(keys.iter().any(|&key| peers.is_banned(key)), has_liars);
        Vec::from_iter(solved.cooks.unwrap().iter().map(|cook| (cook.ply, cook.check, cook.kind)))
    };
    assert!(!cooks(false).is_empty());
    assert_eq!(cooks(true), cooks(false));
}
