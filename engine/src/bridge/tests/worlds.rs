//! What a view hides, and how worlds are drawn.

use super::*;
use crate::bridge::auction::{Auction, Call};
use crate::bridge::card::Suit;
use crate::bridge::contract::Bid;

const LEADER: &str = "W:QJT93.A52.743.82 - - -";

fn constrained(view: &View, text: &str) -> Result<Worlds, WorldsError> {
    Worlds::new(view, &text.parse()?)
}

fn assert_share(hits: usize, draws: u64, exact: f64) {
    let share = hits as f64 / draws as f64;
    let error = (exact * (1.0 - exact) / draws as f64).sqrt();
    assert!((share - exact).abs() <= 4.0 * error, "{share} is not {exact}");
}

#[test]
fn hidden_hands_change_nothing() {
    let mut rng = Rng::with_seed(2);
    for cards in (0..52).step_by(3) {
        let mut board = random_board(&mut rng, cards);
        let view = last_view(&board);
        let world = plain_worlds(&view).world(3, 0);
        assert_eq!(Problem::from_bytes(&world.to_bytes()), Ok(world));
        board.hands = Seat::ALL.map(|seat| Some(world.hands[seat as usize] | view.progress.played[seat as usize]));
        assert_eq!(last_view(&board), view);
        assert_eq!(view.hidden_seats().count(), if cards == 0 { 3 } else { 2 });
        assert!(Seat::ALL.iter().all(|&s| (world.hands[s as usize] & view.progress.voids[s as usize]).is_empty()));
    }
}

#[test]
fn the_diagram_shows_only_what_is_seen() {
    let diagram = View::new(&typed(FIGURE_2, "4S", "", FIGURE_2_PLAY), 14).unwrap().to_string();
    assert!(diagram.starts_with("4S by South, not vulnerable. Tricks: declarer 1, defence 2."), "{diagram}");
    assert!(diagram.contains("♠ KT854\n"), "{diagram}");
    assert!(diagram.contains("♠ ?"), "{diagram}");
    assert!(!diagram.contains("QJ7"), "{diagram}");
    assert!(diagram.ends_with("South ♠3, West ♠6, North to play."), "{diagram}");
}

#[test]
fn suits_split_by_the_exact_odds() {
    let worlds = plain_worlds(&last_view(&typed(FIGURE_2, "4S", "", "HK")));
    let choose = |n: u8, k: u8| (0..k).map(|i| f64::from(n - i) / f64::from(i + 1)).product::<f64>();
    let lengths: Vec<u8> = (0..10_000).map(|i| worlds.world(5, i).hands[3].in_suit(Suit::Spades).len()).collect();
    for west in 0..=4 {
        let exact = choose(4, west) * choose(21, 12 - west) / choose(25, 12);
        assert_share(lengths.iter().filter(|&&length| length == west).count(), 10_000, exact);
    }
}

#[test]
fn constraints_keep_exactly_the_worlds_that_meet_them() {
    let view = last_view(&random_board(&mut Rng::with_seed(4), 29));
    let all = plain_worlds(&view).all(u64::MAX).unwrap();
    let seat = view.hidden_seats().last().unwrap();
    let dealt = |world: &Problem| world.hands[seat as usize] | view.known(seat);
    let points = dealt(&all[0]).points();
    let clubs = dealt(&all[0]).shape()[3];
    let constraints: Constraints = format!("{seat}: {points}+ hcp, clubs {clubs}-").parse().unwrap();
    let mut kept = Worlds::new(&view, &constraints.without_inferences()).unwrap().all(u64::MAX).unwrap();
    let mut expected = all.clone();
    expected.retain(|world| dealt(world).points() >= points && dealt(world).shape()[3] <= clubs);
    kept.sort();
    expected.sort();
    assert_eq!(kept, expected);
    assert!(kept.len() < all.len());
}

#[test]
fn three_constrained_hands_are_drawn_as_rejection_would() {
    let view = last_view(&typed(LEADER, "3NT", "", ""));
    let free = plain_worlds(&view);
    let bound = constrained(&view, "S: 11+ hcp; E: 4+ hearts, 0-12 hcp").unwrap();
    let fits = |w: &Problem| w.hands[2].points() >= 11 && w.hands[1].shape()[1] >= 4 && w.hands[1].points() <= 12;
    let strong_north = |world: &Problem| world.hands[0].points() >= 10;
    let accepted: Vec<Problem> = (0..16_000).map(|i| free.world(6, i)).filter(fits).collect();
    let share = accepted.iter().filter(|w| strong_north(w)).count() as f64 / accepted.len() as f64;
    let drawn: Vec<Problem> = (0..1000).map(|i| bound.world(6, i)).collect();
    assert!(drawn.iter().all(fits));
    assert_share(drawn.iter().filter(|w| strong_north(w)).count(), 1000, share);
}

#[test]
fn very_rare_deals_are_drawn_at_once() {
    let view = last_view(&typed(LEADER, "3NT", "", ""));
    let worlds = constrained(&view, "S: 28-29 hcp, balanced. N: 0 hcp, 6 clubs, lacks C3\nE: has SK, 1=7=5=0").unwrap();
    for world in (0..50).map(|number| worlds.world(1, number)) {
        assert!(world.hands[2].points() >= 28);
        assert_eq!(world.hands[0].points(), 0);
        assert_eq!(world.hands[1].shape(), [1, 7, 5, 0]);
    }
}

#[test]
fn a_contradiction_names_its_causes() {
    let view = last_view(&typed(FIGURE_2, "4S", "", "HK"));
    let error = |text| constrained(&view, text).unwrap_err().to_string();
    let both = error("W: 3+ spades, 2+ clubs; E: 2+ spades");
    assert!(both.ends_with(r#"no deal fits "West: 3+ spades" together with "East: 2+ spades""#), "{both}");
    assert!(error("S: balanced").ends_with(r#""South: balanced""#));
    assert!(error("W: 4433").starts_with(r#"bad constraint: "4433" is not a term"#));
    assert!(error("5+ hearts").contains("needs a seat"));
    let both_void = last_view(&typed("N:A9.Q32.KQJ2.KJ32 - KT85432.54.A43.A -", "4S", "", "CT C2 C4 CA S2 D5 SA D7"));
    assert_eq!(constrained(&both_void, "").unwrap_err(), WorldsError::ImpossiblePlay);
}

#[test]
fn the_auction_and_the_lead_shape_the_worlds() {
    let worlds = constrained(&last_view(&typed(LEADER, "3NT", "1NT P 3NT AP", "")), "").unwrap();
    for [north, _, south, _] in (0..200).map(|number| worlds.world(1, number).hands) {
        assert!((15..=17).contains(&south.points()));
        assert!(south.shape().iter().all(|length| (2..=5).contains(length)));
        assert!((10..=15).contains(&north.points()));
        assert!(north.shape()[0] <= 3);
    }
    let alerted = constrained(&last_view(&typed(LEADER, "3NT", "1NT! P 3NT AP", "")), "").unwrap();
    assert!(alerted.assumptions().is_empty());
    let low_lead = constrained(&last_view(&typed("N:A9.Q32.KQJ2.KJ32 - KT85432.54.A43.A -", "3NT", "", "C4")), "");
    let worlds = low_lead.unwrap();
    assert!((0..200).all(|number| (2..=4).contains(&worlds.world(1, number).hands[3].shape()[3])));
}

#[test]
fn disproved_inferences_give_way_with_a_warning() {
    let view = last_view(&typed(FIGURE_2, "4S", "1D 1NT P 4S AP", FIGURE_2_PLAY));
    let worlds = constrained(&view, "W: 9-10 hcp, 0-2 diamonds, lacks SQ").unwrap();
    assert_eq!(
        worlds.warnings(),
        [
            "no deal fits West: 11-21 hcp (from the 1D), so it is relaxed to 9-23 hcp",
            "no deal fits West: 3+ diamonds (from the 1D), so it is dropped"
        ]
    );
}

#[test]
fn the_system_reads_any_auction() {
    let mut rng = Rng::with_seed(8);
    for _ in 0..3000 {
        let mut auction = Auction::default();
        while !auction.is_over() {
            let bid = Bid { level: rng.u8(1..=7).min(rng.u8(1..=7)), suit: Suit::ALL.get(rng.usize(..5)).copied() };
            let call = [Call::Pass, Call::Double, Call::Bid(bid), Call::Bid(bid), Call::Bid(bid)][rng.usize(..5)];
            let _ = auction.push(Seat::North, call, false);
        }
        crate::bridge::worlds::system::inferences(&auction.turns);
    }
}
