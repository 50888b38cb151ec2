//! Tests of the whole module, and the helpers they share.

mod answers;
mod endings;
mod input;
mod pasted;
mod shared;
mod solving;
mod worlds;

use fastrand::Rng;

use super::card::Cards;
use super::*;

/// The paper's figure 2: South, in four spades, must guard against West's holding all four trumps.
const FIGURE_2: &str = "N:A9.Q32.KQJ2.KJ32 .JT976.987.Q8654 KT85432.54.A43.A QJ76.AK8.T65.T97";
const FIGURE_2_PLAY: &str = "HK H2 H6 H4 HA H3 H7 H5 H8 HQ H9 S2 S3 S6";

/// South declares.
fn typed(deal: &str, contract: &str, auction: &str, play: &str) -> Board {
    Parts { deal, contract, declarer: "S", auction, play, ..Parts::default() }.board().unwrap()
}

fn last_view(board: &Board) -> View {
    View::new(board, board.play.len()).unwrap()
}

fn plain_worlds(view: &View) -> Worlds {
    Worlds::new(view, &Constraints::default().without_inferences()).unwrap()
}

/// A random deal and contract, with so many random legal cards played.
fn random_board(rng: &mut Rng, cards: usize) -> Board {
    let mut pack: Vec<Card> = Cards::PACK.iter().collect();
    rng.shuffle(&mut pack);
    let hands: [Cards; 4] = std::array::from_fn(|seat| pack[13 * seat..][..13].iter().copied().collect());
    let contract = Contract::parse(["1NT", "2S", "1HX", "2D", "1C"][rng.usize(..5)]).unwrap();
    let declarer = Seat::ALL[rng.usize(..4)];
    let mut position = Problem { hands, trick: trick::Trick::new(contract.bid.suit, declarer.after(1)) };
    let mut play = Vec::new();
    for _ in 0..cards {
        let card = rng.choice(position.legal().iter().collect::<Vec<_>>()).unwrap();
        position = position.after(card).0;
        play.push(card);
    }
    Board { hands: hands.map(Some), contract, declarer, vulnerable: false, auction: Default::default(), play }
}

fn open_problem(board: &Board) -> Problem {
    plain_worlds(&View::open(board, board.play.len()).unwrap()).world(0, 0)
}

/// Runs `work` on the stack that a solver needs.
fn with_solver<T: Send>(table_bytes: usize, work: impl FnOnce(&mut Solver) -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(16 << 20);
        thread.spawn_scoped(scope, || work(&mut Solver::new(table_bytes))).unwrap().join().unwrap()
    })
}

/// The answer under each scoring, from the same worlds.
fn tallies<const N: usize>(view: &View, scorings: [Scoring; N], count: u64) -> [Tally; N] {
    let worlds = Worlds::new(view, &Constraints::default()).unwrap();
    let mut tallies = scorings.map(|scoring| Tally::new(&worlds, scoring, Tally::ENDING_NODES, || false));
    with_solver(64 << 20, |solver| {
        for number in 0..if tallies[0].is_complete() { 0 } else { count } {
            let solution = solver.solve(&worlds.world(1, number)).0;
            tallies.iter_mut().for_each(|tally| tally.add(&solution));
        }
    });
    tallies
}

fn figures(tally: &Tally, card: &str) -> Figures {
    tally.cards().into_iter().find(|figures| figures.card.to_string() == card).unwrap()
}

/// The same text as other programs and systems save it.
fn other_forms(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{text}");
    vec![
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.to_ascii_lowercase().into(),
        text.to_ascii_uppercase().into(),
        text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect(),
        utf16(&marked, u16::to_le_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        marked.into(),
    ]
}

/// Messages are left out, as they quote the text.
fn boards(bytes: &[u8]) -> Vec<(Option<u32>, Option<Board>)> {
    read(bytes).unwrap().into_iter().map(|entry| (entry.number, entry.board.ok())).collect()
}
