//! The targets for what people and other programs write.

use yomiai_engine::bridge::{self, Board, Constraints, Parts, View};
use yomiai_engine::record::{self, Format, Record};
use yomiai_engine::search::selfplay::ScoredGame;
use yomiai_engine::search::{guess, prior};
use yomiai_engine::shogi::Game;

use super::{fixtures, text};

const FORMATS: [Format; 6] = [Format::Kifu, Format::Ki2u, Format::Csa, Format::Jkf, Format::Usi, Format::Bod];

const PASTED_RECORDS: [&str; 6] = [
    "v2.2 n+a n-b pi + +7776fu,t1 -3334fu %toryo",
    "<pre>先手：甲 1.▲７六歩（図） 2.△３四歩<br>&nbsp;まで2手で後手の勝ち</pre>",
    "~0.7ku2jm8rl09kbxo.r~1.36e.~0.6y2.",
    "https://play.mogproject.com/?u=~0.7ku2jm.&bn=%E7%94%B2",
    "https://lishogi.org/editor/4k4/9/4+S4/9/9/9/9/9/9_b_G_1",
    "https://www.kento-shogi.com/?moves=7g7f.3c3d&branch=8c8d&branchFrom=1",
];

pub fn positions(bytes: &[u8]) -> bool {
    let text = text(bytes);
    let game = text.parse::<Game>().inspect(|game| {
        assert_eq!(game.to_string().parse().as_ref(), Ok(game));
        // Whatever the validator lets through, the engine must be able to work on.
        game.ending();
        prior::quiet_moves(game.position(), game.moves().last().copied());
        assert!(guess(game.position()).iter().all(|line| game.position().play(line.moves[0]).is_ok()));
    });
    let scored = text
        .parse::<ScoredGame>()
        .inspect(|game| assert_eq!(ScoredGame::from_bytes(&game.to_bytes()).as_ref(), Ok(game)));
    game.is_ok() || scored.is_ok()
}

pub fn position_seeds() -> Vec<Vec<u8>> {
    let seeds = [
        "position startpos moves 7g7f 3c3d 8h2b+ 3a2b B*4e",
        "handicap 2-piece moves 5a4b",
        "sfen l6nl/5+P1gk/2np1S3/p1p4Pp/3P2Sp1/1PPb2P1P/P5GS1/R8/LN4bKL w RGgsn5p 1",
        "4k4/9/4P4/9/9/9/9/9/9 b G2r2b3g4s4n4l17p 1",
        "7g7f 3c3d:10 8h2b+:4000",
    ];
    seeds.map(Vec::from).into()
}

pub fn records(bytes: &[u8]) -> bool {
    let _ = record::read_growing(bytes);
    let Ok(records) = record::read(bytes).inspect_err(|why| drop(why.to_string())) else { return false };
    let games = |records: &[Record]| {
        Vec::from_iter(records.iter().map(|record| record.game().ok().map(|game| game.moves().to_vec())))
    };
    let format = FORMATS[bytes.len() % FORMATS.len()];
    if let Ok(written) = record::to_text(&records, format) {
        let again = record::read(written.as_bytes()).unwrap_or_else(|why| panic!("{why} in\n{written}"));
        assert!(format == Format::Bod || games(&again) == games(&records), "{written}");
    }
    true
}

pub fn record_seeds() -> Vec<Vec<u8>> {
    let mut seeds = fixtures(&["seeds/game.kifu", "seeds/problem.kifu"]);
    for records in seeds.clone().iter().map(|seed| record::read(seed).expect("the fixture is a record")) {
        let formats = FORMATS.into_iter().chain([Format::Kif]);
        seeds.extend(formats.filter_map(|format| record::to_bytes(&records, format).ok()));
    }
    seeds.extend(fixtures(&[
        "pasted/bare-hands.bod",
        "pasted/dojo-server.csa",
        "pasted/footer-refused.ki2",
        "pasted/game-split.sfen",
        "pasted/lead-in-drops-moves.ki2",
        "pasted/lishogi-handicap.kif",
        "pasted/mate-table-sjis.tsv",
        "pasted/mate-table.csv",
    ]));
    seeds.extend(PASTED_RECORDS.map(Vec::from));
    seeds
}

/// A file, or the parts of a command line with one on each line.
pub fn bridge(bytes: &[u8]) -> bool {
    let text = text(bytes);
    let mut parts = Parts::default();
    let mut lines = text.lines();
    let constraints;
    [
        parts.deal,
        parts.contract,
        parts.declarer,
        parts.play,
        parts.vulnerable,
        parts.dealer,
        parts.auction,
        constraints,
    ] = [(); 8].map(|()| lines.next().unwrap_or_default());
    let _ = constraints.parse::<Constraints>().map_err(|why| why.to_string());
    let boards = bridge::read(bytes)
        .into_iter()
        .chain(parts.boards(bytes))
        .flatten()
        .map(|entry| entry.board)
        .chain([parts.board()]);
    let boards: Vec<Board> = boards.filter_map(|board| board.map_err(|why| why.to_string()).ok()).collect();
    for board in &boards {
        let _ = [View::new(board, board.play().len()), View::open(board, board.play().len() / 2)];
    }
    !boards.is_empty()
}

pub fn engine(bytes: &[u8]) -> bool {
    yomiai::fuzzing::engine(&"4k4/9/4P4/9/9/9/9/9/4K4 b G 1".parse().expect("it is a position"), &text(bytes))
}
