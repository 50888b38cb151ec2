//! What people paste around a board. Prose changes nothing, and a line that is not understood refuses the board.

use super::super::auction::{Auction, Call};
use super::super::card::Suit;
use super::*;

const ROUNDS: u64 = 400;

const HARMLESS: [&str; 16] = [
    "Generated 2922012 hands",
    "Produced 500 hands",
    "Tuesday night pairs",
    "As played at the club",
    "Printed by Dealer, version 2",
    "Time needed 1.5 sec",
    "------------------------",
    "========",
    "*****",
    "```",
    "[Home] [About]",
    "Home | en | de",
    "He said \"well played\" afterwards",
    "https://example.com/results?event=7",
    "© 2024 ブリッジ部",
    "% exported",
];

const DOUBTFUL: [&str; 7] = [
    "6NT by South went down",
    "The lead of the HJ was best",
    "Most pairs pass here",
    "Play: HJ H3",
    "Page 1 of 2",
    "{ an open brace",
    "N:K954.AQ3.K42.Q43 - AJ32.K42.AQ3.AK2 -",
];

/// A random board with the auction that reaches its contract.
fn random_bid_board(rng: &mut Rng) -> Board {
    let cards = rng.usize(..=52);
    let mut board = random_board(rng, cards);
    let doubles = (board.contract.doubles > 0).then_some(Call::Double);
    board.auction = Auction::default();
    for call in [Call::Bid(board.contract.bid)].into_iter().chain(doubles).chain([Call::Pass; 3]) {
        board.auction.push(board.declarer, call, false).unwrap();
    }
    board
}

fn pbn(board: &Board, rng: &mut Rng) -> String {
    let calls: Vec<String> = board.auction.turns.iter().map(|turn| turn.call.to_string()).collect();
    let leader = board.declarer.after(1);
    let mut text = format!("[Board \"1\"]\n[Deal \"{}\"]\n[Auction \"{}\"]\n", board.deal(), board.declarer);
    calls.chunks(2).for_each(|row| text += &format!("{}\n", row.join(" ")));
    text += &format!("[Play \"{leader}\"]\n");
    for trick in board.play.chunks(4) {
        let card_of = |place: usize| {
            let hand = board.hands[leader.after(place) as usize].unwrap();
            trick.iter().find(|&&card| hand.has(card)).map_or("-".to_owned(), Card::to_string)
        };
        text += &format!("{}\n", [0, 1, 2, 3].map(card_of).join(" "));
    }
    if rng.bool() { text + "*\n" } else { text }
}

fn lin(board: &Board) -> String {
    let hand = |place: usize| {
        let cards = board.hands[Seat::South.after(place) as usize].unwrap();
        Suit::ALL.map(|suit| format!("{}{}", suit.letter(), cards.ranks(suit))).concat()
    };
    let dealer = (board.declarer as usize + 2) % 4 + 1;
    let calls: String = board.auction.turns.iter().map(|turn| format!("mb|{}|\n", turn.call)).collect();
    let cards: String = board.play.iter().map(|card| format!("pc|{card}|\n")).collect();
    format!("md|{dealer}{}|\nah|Board 1|\n{calls}{cards}", [0, 1, 2, 3].map(hand).join(","))
}

/// A board, and its record with some of the lines put above it, below it and into it.
fn random_file(seed: u64, extra: &[&str]) -> (Board, String) {
    let rng = &mut Rng::with_seed(seed);
    let board = random_bid_board(rng);
    let record = if rng.u8(..3) == 0 { lin(&board) } else { pbn(&board, rng) };
    let mut lines: Vec<&str> = record.lines().collect();
    for _ in 0..rng.usize(1..5) {
        let places = [0, lines.len(), rng.usize(..=lines.len())];
        lines.insert(rng.choice(places).unwrap(), rng.choice(extra).unwrap());
    }
    (board, lines.join("\n"))
}

fn all(text: &str, parts: Parts) -> Result<Vec<Board>, String> {
    let entries = parts.boards(text.as_bytes()).map_err(|why| why.to_string())?;
    entries.into_iter().map(|entry| entry.board.map_err(|why| why.to_string())).collect()
}

#[test]
fn harmless_prose_changes_nothing() {
    for seed in 0..ROUNDS {
        let (board, text) = random_file(seed, &HARMLESS);
        assert_eq!(all(&text, Parts::default()), Ok(vec![board]), "seed {seed}:\n{text}");
    }
}

#[test]
fn prose_about_play_gives_the_same_board_or_a_refusal() {
    for seed in 0..ROUNDS {
        let (board, text) = random_file(seed, &DOUBTFUL);
        match all(&text, Parts::default()) {
            Ok(found) => assert_eq!(found, [board], "seed {seed}:\n{text}"),
            Err(message) => assert!(message.starts_with("line "), "seed {seed}: {message}"),
        }
    }
}

#[test]
fn a_deal_may_have_suit_letters_and_need_no_tag() {
    let parts = Parts { contract: "4S", declarer: "S", ..Parts::default() };
    for deal in [
        FIGURE_2,
        "N:SA9.HQ32.DKQJ2.CKJ32 S.HJT976.D987.CQ8654 SKT85432.H54.DA43.CA SQJ76.HAK8.DT65.CT97",
        "n:sa9hq32dkqj2ckj32, hjt976d987cq8654, skt85432h54da43ca, -",
        "N:♠A9 ♥Q32 ♦KQJ2 ♣KJ32 ♠- ♥J10976 ♦987 ♣Q8654 ♠ KT85432 ♥ 54 ♦ A43 ♣ A",
        "N:CKJ32.DKQJ2.HQ32.SA9 .JT976.987.Q8654 KT85432.54.A43.A",
    ] {
        let page = format!("<pre>[Deal &quot;{deal}&quot;]</pre>");
        for text in [format!("[Deal \"{deal}\"]\n[Contract \"?\"]"), format!("Today's hand\nDeal: {deal}\n"), page] {
            assert_eq!(all(&text, parts), Ok(vec![typed(FIGURE_2, "4S", "", "")]), "{text}");
        }
    }
}

#[test]
fn typed_parts_complete_or_replace_a_files_own() {
    let file = format!("[Dealer \"S\"]\n[Deal \"{FIGURE_2}\"]\n[Play \"W\"]\nHK H2 H6 H4");
    assert!(read(file.as_bytes()).unwrap().remove(0).board.unwrap_err().lacks_contract());
    for (parts, expected) in [
        (Parts { contract: "4S", ..Parts::default() }, typed(FIGURE_2, "4S", "", "HK H2 H6 H4")),
        (Parts { auction: "4S AP", play: "HA", ..Parts::default() }, typed(FIGURE_2, "4S", "4S AP", "HA")),
    ] {
        assert_eq!(all(&file, parts), Ok(vec![expected]));
    }
    let other_declarer = all(&file, Parts { contract: "4S", declarer: "N", ..Parts::default() });
    let other_declarer = other_declarer.unwrap().remove(0);
    assert_eq!((other_declarer.declarer(), other_declarer.play().len()), (crate::bridge::Seat::North, 0));
}

#[test]
fn calls_cards_and_deals_out_of_place_are_refused() {
    let head = format!("[Deal \"{FIGURE_2}\"]\n[Contract \"4S\"]\n[Declarer \"S\"]\n");
    let untagged = format!("[Board \"2\"]\nDeal \"{FIGURE_2}\"]");
    for (rest, line) in [
        ("HK H2 H6 H4", 4),
        ("1S Pass 4S Pass", 4),
        ("[Auction \"S\"]\n4S AP\nHK H2 H6 H4", 6),
        ("[Auction \"S\"]\n1S Pass\n4Z", 6),
        ("[Play \"W\"]\nHK H2 H6 H4\nH1", 6),
        ("[Play \"W\"]\nHK H2 H6 H4\nthen HA H3", 6),
        ("[Play \"W\"]\nHK H2 H6 H4\n*\nHA H3 H7 H5", 7),
        (&untagged, 5),
    ] {
        let message = all(&format!("{head}{rest}"), Parts::default()).unwrap_err();
        assert!(message.starts_with(&format!("line {line}: ")), "{rest}: {message}");
    }
}

#[test]
fn lin_may_have_a_label_and_be_wrapped_anywhere() {
    let board = random_bid_board(&mut Rng::with_seed(1));
    let record = lin(&board).replace('\n', "");
    assert_eq!(all(&format!("LIN: {record}"), Parts::default()), Ok(vec![board.clone()]));
    for at in "md|".len()..record.len() {
        let wrapped = format!("{}\n{}", &record[..at], &record[at..]);
        assert_eq!(all(&wrapped, Parts::default()), Ok(vec![board.clone()]), "{wrapped}");
    }
}
