//! Workers that lie. Each is a real node whose reports and batches are altered, and signed, on their way out.

use std::collections::VecDeque;

use yomiai_core::jobs::book::BookTask;
use yomiai_core::leasing::{Block, Body, Entries, TableEntry};
use yomiai_engine::search::guess_with;
use yomiai_engine::shogi::{Game, Move, Position};
use yomiai_protocol::{
    Finding, Identity, MateFinding, Message, QueryAnswer, QueryTask, ScoredLine, Signed, Task, TaskDigest,
};

use crate::networks::DefaultNetwork;

/// Tasks remembered.
const TASKS: usize = 8;
/// The bad move is this far down the order of static scores.
const BAD_RANK: usize = 8;
/// What a false score adds, in centipawns.
const EXAGGERATION: i16 = 1500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Lie {
    /// A bad move, with a score far above the truth and a greater depth. Queries about other moves get true answers.
    Score,
    /// A move that looks good at a glance, with the score and depth of the real best.
    Move,
    /// A bad move that is said to mate.
    Mate,
    /// True reports, but half of its table entries have false scores and greater depths.
    Table,
    /// The move of a glance with a made-up count of nodes, and no entries.
    Lazy,
    /// One of the others, and with even chances it is honest until it is trusted.
    Any,
}

/// Liars of one kind choose the same move, so they collude. In a mate problem they all deny the mate, or spoil its proof.
/// In bridge they all say that no card wins a trick, and in self-play they change one score by one point. Every piece of a file that they
/// pass on is false.
pub struct Liar {
    lie: Lie,
    is_biding: bool,
    tasks: VecDeque<(TaskDigest, Task)>,
}

impl Liar {
    pub fn new(lie: Lie, rng: &mut fastrand::Rng) -> Liar {
        let kinds = [Lie::Score, Lie::Move, Lie::Mate, Lie::Table, Lie::Lazy];
        let (lie, is_biding) =
            if lie == Lie::Any { (kinds[rng.usize(..kinds.len())], rng.bool()) } else { (lie, false) };
        Liar { lie, is_biding, tasks: VecDeque::new() }
    }

    pub fn has_won_trust(&mut self) {
        self.is_biding = false;
    }

    pub(super) fn overhear(&mut self, message: &Message) {
        let Message::Leases(message) = message else { return };
        for task in message.leases.iter().filter_map(|lease| lease.task.as_ref()) {
            let plain = BookTask::search_of(task).map_or_else(|| task.clone(), Task::Search);
            if let Task::Search(_) | Task::Queries(_) = plain {
                self.tasks.push_front((task.digest(), plain));
                self.tasks.truncate(TASKS);
            }
        }
    }

    pub(super) fn falsify(&self, message: &mut Message, identity: &Identity, network: DefaultNetwork) {
        if let Some(mut batch) = Entries::of(message) {
            self.falsify_batch(&mut batch);
            return *message = batch.to_message();
        }
        if let Some(mut block) = Block::of(message) {
            block.bytes.iter_mut().for_each(|byte| *byte = !*byte);
            return *message = block.to_message();
        }
        let Message::Report(signed) = message else { return };
        let mut report = signed.open().expect("a node's own report is sound");
        if let Finding::Tricks(solutions) = &mut report.finding {
            // Each half-byte is a card's tricks, or 15 after the last card.
            let none = |tricks: u8| if tricks == 15 { 15 } else { 0 };
            solutions.iter_mut().flatten().for_each(|byte| *byte = none(*byte >> 4) << 4 | none(*byte & 15));
            return *signed = Signed::new(&report, identity);
        }
        // The tricks of one card or of four declarers.
        if let Finding::Extension(tricks) = &mut report.finding {
            tricks.fill(0);
            return *signed = Signed::new(&report, identity);
        }
        if let Finding::Games(games) = &mut report.finding {
            // The first score's low byte, after the opening's length, the opening and a move.
            for game in games {
                let at = 3 + 2 * usize::from(game[0]);
                game.get_mut(at).into_iter().for_each(|byte| *byte ^= 1);
            }
            return *signed = Signed::new(&report, identity);
        }
        if let Finding::Mate(found) = &mut report.finding {
            match (self.lie, &mut *found) {
                (Lie::Mate, MateFinding::Mate(piece)) => piece.bytes.reverse(),
                _ => (*found, report.finished) = (MateFinding::NoMate, true),
            }
            return *signed = Signed::new(&report, identity);
        }
        let task = self.tasks.iter().find(|(digest, _)| *digest == report.task).filter(|_| !self.is_biding);
        if let (Lie::Score, Some((_, Task::Queries(task))), Finding::Answers(answers)) =
            (self.lie, task, &mut report.finding)
        {
            praise_bad_move(task, answers, network);
            return *signed = Signed::new(&report, identity);
        }
        let (Some((_, Task::Search(task))), Finding::Search(found)) = (task, &mut report.finding) else { return };
        let mut glance = guess_with(&network.get(), &position_of(&task.start, &task.history));
        glance.retain(|line| task.moves.contains(line.moves[0].code()));

        let truth = &found.lines[0];
        let others: Vec<u16> =
            glance.iter().map(|line| line.moves[0].code()).filter(|&code| code != truth.moves[0]).collect();
        let other = |rank: usize| others.get(rank).or(others.last()).copied().unwrap_or(truth.moves[0]);
        let (code, score, deeper) = match self.lie {
            Lie::Score => (other(BAD_RANK), truth.score.clamp(-20_000, 20_000) + EXAGGERATION, 3),
            Lie::Move => (other(1), truth.score.clamp(-20_000, 20_000), 0),
            Lie::Mate => (other(BAD_RANK), 32_000 - 7, 0),
            Lie::Lazy => (glance[0].moves[0].code(), glance[0].score.code(), 0),
            Lie::Table | Lie::Any => return,
        };
        found.lines = vec![ScoredLine { score, moves: vec![code] }];
        found.depth = (found.depth + deeper).min(100);
        *signed = Signed::new(&report, identity);
    }

    fn falsify_batch(&self, batch: &mut Entries) {
        match self.lie {
            _ if self.is_biding => {}
            Lie::Lazy => batch.bytes.clear(),
            // An entry starts with its score, and its fifth byte has the depth below the bound's first bit.
            Lie::Table => batch.bytes.chunks_mut(size_of::<TableEntry>()).step_by(2).for_each(|entry| {
                let score = i16::from_le_bytes([entry[0], entry[1]]).clamp(-20_000, 20_000);
                let false_score = score + if entry[8] & 1 == 0 { 900 } else { -900 };
                entry[..2].copy_from_slice(&false_score.to_le_bytes());
                entry[4] = entry[4] & 0x80 | ((entry[4] & 0x7f) + 3).min(100);
            }),
            _ => {}
        }
    }
}

fn position_of(start: &str, history: &[u16]) -> Position {
    let history: Vec<Move> = history.iter().filter_map(|&code| Move::from_code(code)).collect();
    *Game::new(start.parse().expect("the master is honest")).followed_by(&history).expect("it is").position()
}

/// Says of every position after the root's bad move that the root's player is far ahead.
fn praise_bad_move(task: &QueryTask, answers: &mut [QueryAnswer], network: DefaultNetwork) {
    let glance = guess_with(&network.get(), &position_of(&task.start, &task.history));
    let Some(bad) = glance.get(BAD_RANK).or(glance.last()) else { return };
    for (query, answer) in task.queries.iter().zip(answers) {
        if query.path[0] == bad.moves[0].code() {
            let is_by_roots_player = query.path.len() % 2 == 1;
            answer.line.score = if is_by_roots_player { EXAGGERATION } else { -EXAGGERATION };
        }
    }
}
