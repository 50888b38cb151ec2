//! Reading boards, and refusing bad ones by name.

use super::*;

const PBN: &str = r##"% PBN 2.1
[Event "Café "open" \"]
[Board "7"] [Dealer "W"] [Vulnerable "NS"]
[Deal "W:QJ76.AK8.1065.T97 A9.Q32.KQJ2.KJ32 .JT976.987.Q8654 -"]
{ a comment

with an empty line }
[Auction "W"]
Pass 1NT $1 Pass 4S ; to play
AP
[Play "W"]
HK! H2 H6 H4
HA =1= H3 H7 H5
H8 HQ H9 S2
S6 - - S3
*
[Note "1:cashing out"]

[Auction "W"]
Pass 1NT Pass 3NT AP

[Board "8"]
[Deal "#"]
[Contract "Pass"]
"##;

const LIN: &str = "pn|a,b,c,d|st||md|2SKT85432H54DA43CA,SQJ76HAK8DT65CT97,SA9HQ32DKQJ2CKJ32,|rh||ah|Board 7|sv|n|
mb|p|mb|1N|an|15-17|mb|p|nt|a | in the chat|mb|4S|mb|p|mb|p|mb|p|pg||pc|HK|pc|H2|pc|H6|pc|H4|pc|HA|pc|H3|pc|H7|pc|H5|
pc|H8|pc|HQ|pc|H9|pc|S2|pc|S3|pc|S6|mc|10|";

const LINK: &str = "https://www.bridgebase.com/tools/handviewer.html?s=skt85432h54da43ca&w=sqj76hak8dt65ct97\
&n=sa9hq32dkqj2ckj32&d=w&v=n&b=7&a=p1n(15%2D17)p4sppp&p=hkh2h6h4{hmm}hah3h7h5h8hqh9s2s3s6";

fn lin_link() -> String {
    format!("https://www.bridgebase.com/tools/handviewer.html?bbo=y&lin={}", LIN.replace('\n', "").replace('|', "%7C"))
}

#[test]
fn every_format_gives_the_same_board() {
    let mut expected = typed(FIGURE_2, "4S", "P 1NT P 4S AP", FIGURE_2_PLAY);
    expected.vulnerable = true;
    assert_eq!(expected.deal(), FIGURE_2);
    for text in [PBN, LIN, LINK, &lin_link()] {
        assert_eq!(boards(text.as_bytes())[0], (Some(7), Some(expected.clone())), "{text}");
        other_forms(text).iter().for_each(|form| assert_eq!(boards(form), boards(text.as_bytes())));
    }
    assert_eq!(boards(PBN.replace('\n', "\n\n").as_bytes())[0].1, Some(expected));
}

#[test]
fn later_games_inherit_tags() {
    let entries = read(PBN.as_bytes()).unwrap();
    let second = entries[1].board.as_ref().unwrap();
    assert_eq!((entries[1].number, second.deal(), second.declarer()), (Some(7), FIGURE_2.to_owned(), Seat::North));
    assert_eq!(entries[2].board.as_ref().unwrap_err().to_string(), "line 24: the board was passed out");
}

#[test]
fn a_row_of_play_may_start_with_any_seat() {
    let rotated = PBN.replace("H8 HQ H9 S2", "S2 H8 HQ H9").replace("S6 - - S3", "S3 S6");
    assert_eq!(boards(rotated.as_bytes()), boards(PBN.as_bytes()));
}

#[test]
fn shift_jis_swallows_no_bar() {
    let text = LIN.replace("a,b,c,d", "ポポ表").replace("15-17", "ポポab");
    assert_eq!(boards(&encoding_rs::SHIFT_JIS.encode(&text).0), boards(LIN.as_bytes()));
}

#[test]
fn faults_are_named_with_their_line() {
    for (text, from, to, message) in [
        (PBN, "A9.Q32", "AQ.Q32", "line 4: duplicate card: SQ is dealt twice"),
        (PBN, "A9.Q32", "A.Q32", "line 4: wrong number of cards: North has 12"),
        (PBN, "A9.Q32", "AZ.Q32", "line 4: \"AZ.Q32.KQJ2.KJ32\" is not a hand"),
        (PBN, "H3 H7", "C2 H7", "line 13: revoke: North plays C2 to trick 2 while holding hearts"),
        (PBN, "H3 H7", "H7 H3", "line 13: play out of turn: H7 is East's card, but North is to play"),
        (PBN, "H3 H7", "H2 H7", "line 13: duplicate card: H2 is played twice"),
        (PBN, "Play \"W", "Play \"N", "line 11: play out of turn: North leads, but the lead is West's"),
        (PBN, "Pass 4S", "Pass 1S", "line 9: illegal call: South's 1S, as it is insufficient"),
        (PBN, "line }", "line", "line 5: a comment in braces is never closed"),
        (PBN, "\"NS\"]", "\"NS]", "line 3: a tag is never closed"),
        (LIN, "pc|HQ", "pc|H1", "line 3: \"H1\" is not a card"),
        (LIN, "mb|4S", "mb|d", "line 2: illegal call: South's double"),
        (LIN, "md|", "xx|", "no deal found"),
    ] {
        let error = read(text.replace(from, to).as_bytes()).and_then(|mut all| all.remove(0).board).unwrap_err();
        assert!(error.to_string().starts_with(message), "{error}");
    }
    assert!(read(&vec![b' '; MAX_INPUT_BYTES + 1]).unwrap_err().to_string().contains("larger than 16 MiB"));
}

#[test]
fn unknown_hands_are_checked_as_far_as_they_can_be() {
    let deal = "N:A9.Q32.KQJ2.KJ32 - KT85432.54.A43.A -";
    let error = |auction, play| {
        let parts = Parts { deal, contract: "4s", declarer: "south", auction, play, ..Parts::default() };
        parts.board().unwrap_err().to_string()
    };
    assert!(error("", "HK H2 C4 H4 HA H3 H7").starts_with("revoke: East plays H7"));
    assert!(error("", "HK HA").starts_with("play out of turn: North does not hold HA"));
    assert_eq!(error("1H AP", ""), "the auction does not end in 4S by South");
    assert_eq!(View::new(&typed(deal, "4S", "", ""), 0), Err(ViewError::UnknownHand(Seat::West)));
    assert_eq!(View::new(&typed(deal, "4S", "", ""), 1), Err(ViewError::BeyondRecord(0)));
}

#[test]
fn mutated_input_never_panics() {
    let mut rng = Rng::with_seed(1);
    let link = lin_link();
    for round in 0..8000 {
        let mut bytes =
            [PBN, LIN, LINK, &link, "S: 15-17 hcp, 5=3=3=2; W: has ♠Q, 3- h"][round % 5].as_bytes().to_vec();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..bytes.len());
            let from = rng.usize(..bytes.len());
            let piece = bytes[from..bytes.len().min(from + rng.usize(1..20))].to_vec();
            match rng.u8(..4) {
                0 => bytes[at] = rng.u8(..),
                1 => bytes[at] = bytes[from],
                2 => drop(bytes.splice(at..at, piece)),
                _ => drop(bytes.drain(at.max(1)..bytes.len().min(at + piece.len()))),
            }
        }
        let text = String::from_utf8_lossy(&bytes);
        let _ = text.parse::<Constraints>();
        let _ = Parts { deal: FIGURE_2, declarer: "S", auction: &text, ..Parts::default() }.board();
        for board in read(&bytes).into_iter().flatten().filter_map(|entry| entry.board.ok()) {
            let _ = View::new(&board, board.play.len()).map(|view| view.to_string());
        }
    }
}
