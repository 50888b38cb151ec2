//! Perft against the shunsai crate's, in turns. Both count the last ply's moves without making them.

use std::ops::ControlFlow;
use std::time::Instant;

use shogi_usi_parser::FromUsi;
use shunsai::shogi_core::PartialPosition;
use yomiai_engine::shogi::perft;
use yomiai_tests::games::PERFT;

const ROUNDS: usize = 5;

/// `lists` has one reusable list for each ply.
fn shunsai_perft(position: &mut shunsai::Position, lists: &mut [Vec<shunsai::shogi_core::Move>]) -> u64 {
    let Some((list, deeper)) = lists.split_first_mut() else { return 1 };
    let mut count = 0;
    list.clear();
    let _ = position.generate_moves(|set| {
        if deeper.is_empty() {
            count += set.len() as u64
        } else {
            set.write_into(list)
        }
        ControlFlow::<()>::Continue(())
    });
    for &m in list.iter() {
        let undo = position.do_move(m);
        count += shunsai_perft(position, deeper);
        position.undo_move(m, undo);
    }
    count
}

fn seconds(expected: u64, count: impl FnOnce() -> u64) -> f64 {
    let started = Instant::now();
    assert_eq!(count(), expected);
    started.elapsed().as_secs_f64()
}

fn main() {
    for (sfen, depth, count) in PERFT {
        let ours = sfen.parse().expect("the position is legal");
        let mut theirs =
            shunsai::Position::new(PartialPosition::from_usi(&format!("sfen {sfen}")).expect("it is an SFEN"));
        let mut best = [f64::MAX; 2];
        for _ in 0..ROUNDS {
            best[0] = best[0].min(seconds(count, || perft(&ours, depth)));
            best[1] = best[1].min(seconds(count, || shunsai_perft(&mut theirs, &mut vec![Vec::new(); depth.into()])));
        }
        println!(
            "{count:>10} positions: {:.4} s, shunsai {:.4} s, {:.2} times as fast",
            best[0],
            best[1],
            best[1] / best[0]
        );
    }
}
