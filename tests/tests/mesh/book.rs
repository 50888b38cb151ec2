//! Growing an opening book across the mesh.

use std::collections::BTreeMap;

use yomiai_core::jobs::book::{Book, BookPlanner, Growth};
use yomiai_core::leasing::Planner;
use yomiai_engine::shogi::{Color, Position};
use yomiai_tests::books::{Listing, growth, planner};
use yomiai_tests::simulator::{Liar, Lie};

use super::*;

const NODES: u64 = 1500;

fn finish(sim: &mut Simulation<BookPlanner>, master: PeerKey) -> Vec<u8> {
    assert!(sim.run_job(master, secs(3000)));
    sim.end(master).unwrap().planner.into_book().to_text()
}

fn grown_alone(planner: BookPlanner) -> Listing {
    let (mut sim, keys) = Simulation::mesh(1, &[Hardware::default()]);
    sim.begin(keys[0], planner);
    Listing::of(&finish(&mut sim, keys[0]))
}

#[test]
fn a_book_gets_just_its_size_and_is_backed_up_whoever_leaves() {
    let (mut sim, keys) = Simulation::mesh(1, &[Hardware::default(); 6]);
    sim.weather.loss = 0.05;
    sim.begin(keys[0], planner(growth(200, NODES)));
    sim.run_for(secs(8));
    sim.crash(keys[1]);
    sim.kill(keys[2]);
    let book = Listing::of(&finish(&mut sim, keys[0]));
    assert_eq!(book.0.len(), 200);
    book.assert_backed_up();
    let children = book.0.values().flat_map(|(position, moves)| moves.iter().map(|m| position.play(m.m).unwrap()));
    let ways_in = children.filter(|child| !book.moves(child).is_empty()).count();
    assert!(ways_in > 200, "some positions are reached in two ways");
}

#[test]
fn a_repertoire_has_more_below_its_owners_best_moves_than_a_book_for_both() {
    let [both, black, white] = [None, Some(Color::Black), Some(Color::White)]
        .map(|side| grown_alone(planner(Growth { side, ..growth(80, NODES) })));
    let of_use = |book: &Listing, owner: Color| {
        let mut reached = vec![Position::start()];
        let mut next = 0;
        while let Some(&position) = reached.get(next).filter(|_| next < book.0.len()) {
            let played = book.moves(&position).iter().take(if position.turn() == owner { 1 } else { usize::MAX });
            for child in played.map(|m| position.play(m.m).unwrap()) {
                if !book.moves(&child).is_empty() && !reached.contains(&child) {
                    reached.push(child);
                }
            }
            next += 1;
        }
        reached.len()
    };
    for (book, owner) in [(black, Color::Black), (white, Color::White)] {
        let [own, plain] = [&book, &both].map(|book| of_use(book, owner));
        assert!(own > plain, "{owner}: {own} against {plain}");
    }
}

#[test]
fn a_book_grows_from_given_positions_and_ends_where_its_lines_do() {
    let roots: Vec<Position> = vec!["4k4/9/4P4/9/9/9/9/9/4K4 b G 1".parse().unwrap()];
    let book = grown_alone(planner(Growth { roots: roots.clone(), moves: 1, ..growth(50, NODES) }));
    assert_eq!(book.0.len(), 1);
    assert_eq!(book.moves(&roots[0])[0].value().mate(), Some(1));
}

#[test]
fn a_foreign_book_keeps_its_scores_and_grows_from_its_leaves() {
    let start = Position::start();
    let mut book = Book::from_text(format!("sfen {start}\n9g9f none 900 40 5\n7g7f none 0 40 2\n").as_bytes()).unwrap();
    book.set_engine(growth(0, 0).engine);
    let book = grown_alone(BookPlanner::new(book, growth(10, NODES), 7));
    assert_eq!(Vec::from_iter(book.moves(&start).iter().map(|m| m.score)), [Some(900), Some(0)]);
    assert_eq!(book.moves(&start.play("9g9f".parse().unwrap()).unwrap()).len(), 4);
    assert_eq!(book.0.len(), 10);
}

#[test]
fn main_lines_rest_on_no_stranger_and_a_caught_liars_results_are_searched_again() {
    for (seed, lie) in (0..).zip([Lie::Score, Lie::Mate, Lie::Move, Lie::Lazy]) {
        let master = Hardware { cores: 0, is_trusting: false, ..Hardware::default() };
        let (mut sim, keys) = Simulation::mesh(seed, &[[master].as_slice(), &[Hardware::default(); 4]].concat());
        let liar = Liar::new(lie, &mut sim.rng);
        sim.adjust(keys[1], |machine, _| machine.liar = Some(liar));
        sim.begin(keys[0], planner(growth(120, NODES)));
        let text = String::from_utf8(finish(&mut sim, keys[0])).unwrap();
        let book = Listing::of(text.as_bytes());
        assert_eq!(book.0.len(), 120);
        for (position, _) in book.main_lines(1) {
            let sfen = position.to_string();
            let entry = text.split("sfen ").find(|entry| entry.starts_with(sfen.trim_end_matches(char::is_numeric)));
            assert_eq!(entry.unwrap().lines().nth(1), Some("# searched"), "{lie:?}");
        }
        let reputations = sim.machine(keys[0]).unwrap().node.master().reputations();
        assert!(keys[2..].iter().all(|&key| !reputations.is_banned(key)));
        assert!(text.contains(&keys[2].to_string()));
        if matches!(lie, Lie::Score | Lie::Mate) {
            assert!(reputations.is_banned(keys[1]) && !text.contains(&keys[1].to_string()), "{lie:?}");
        }
    }
}

#[test]
fn analysis_takes_a_donor_from_a_book_which_gets_it_back() {
    let leader = Hardware { cores: 0, ..Hardware::default() };
    let donor = Hardware { cores: 2, ..Hardware::default() };
    let (mut sim, keys) = Simulation::<Box<dyn Planner>>::mesh(1, &[leader, donor]);
    let analysis = sim.boot(Role::Master, leader);
    let held = |sim: &Simulation<_>| sim.machine(keys[1]).unwrap().node.worker().holdings();
    sim.begin(keys[0], Box::new(planner(growth(1000, 40_000))));
    sim.run_for(secs(25));
    assert_eq!(held(&sim), BTreeMap::from([(keys[0], 2)]));
    let request = request_for(Game::default(), Limit::default());
    sim.begin(analysis, Box::new(AnalysisPlanner::new(sim.now(), request, None)));
    sim.run_for(secs(1));
    assert_eq!(held(&sim), BTreeMap::from([(analysis, 2)]));
    sim.end(analysis);
    sim.run_for(secs(15));
    assert_eq!(held(&sim), BTreeMap::from([(keys[0], 2)]));
}
