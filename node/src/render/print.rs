//! An answer as text.

use std::fmt::Write;

use indicatif::HumanCount;
use yomiai_core::jobs::analysis::{Answer, Decision, EngineVote, Leaf, Rated};
use yomiai_engine::record::japanese_line;
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::{Engine, PeerKey};

/// A line is cut to this many moves for a person, and a list of excluded moves too.
const SHOWN_MOVES: usize = 12;
const SHOWN_LEAVES: usize = 3;

pub fn names(moves: &[Move]) -> Vec<String> {
    moves.iter().map(Move::to_string).collect()
}

/// Moves with spaces between them.
pub fn moves(moves: &[Move]) -> String {
    names(moves).join(" ")
}

/// How moves from a game's last position are written for a person.
#[derive(Clone, Copy)]
pub struct Notation<'a> {
    pub game: &'a Game,
    is_japanese: bool,
}

impl<'a> Notation<'a> {
    pub fn new(game: &'a Game, is_japanese: bool) -> Notation<'a> {
        Notation { game, is_japanese }
    }

    pub fn line(self, line: &[Move]) -> String {
        if self.is_japanese {
            japanese_line(self.game.position(), line, self.game.moves().last().copied())
        } else {
            moves(line)
        }
    }

    pub fn short_line(self, line: &[Move]) -> String {
        self.line(&line[..line.len().min(SHOWN_MOVES)]) + if line.len() > SHOWN_MOVES { " …" } else { "" }
    }

    /// Moves that could each be played at the end of a path.
    fn choices(self, path: &[Move], choices: &[Move]) -> String {
        let game = self.game.followed_by(path).unwrap_or_else(|_| self.game.clone());
        let names: Vec<_> =
            choices.iter().take(SHOWN_MOVES).map(|&m| Notation { game: &game, ..self }.line(&[m])).collect();
        names.join(" ") + if choices.len() > SHOWN_MOVES { " …" } else { "" }
    }
}

/// `1 thing` or `2 things`.
pub fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// Every peer id starts alike, so its end tells peers apart.
pub fn short_name(peer: PeerKey) -> String {
    let id = peer.to_string();
    format!("…{}", &id[id.len() - 8..])
}

/// An engine's name, and enough of its identity for `--weight` and `--only-engine`.
pub fn engine_text(engine: &Engine) -> String {
    format!("{}, identity {:.8}", engine.name, engine.id.to_string())
}

pub fn score_text(score: Score) -> String {
    match score.mate() {
        Some(plies) if plies > 0 => format!("mate in {plies}"),
        Some(plies) => format!("mated in {}", -plies),
        None => format!("{:+}", score.code()),
    }
}

/// One line on a search that is under way.
pub fn live(answer: &Answer, cores: usize, peers: usize, notation: Notation) -> String {
    format!(
        "{:.1} s  depth {}  {}  {} nodes/s  {}, {}  {}",
        answer.elapsed.as_secs_f64(),
        answer.depth(),
        score_text(answer.score),
        HumanCount(answer.nodes_per_second()),
        counted(cores, "core"),
        counted(peers, "peer"),
        notation.short_line(answer.pv()),
    )
}

/// The best moves, and who searched what. `own` is this machine's key.
pub fn text(answer: &Answer, cached: bool, own: Option<PeerKey>, notation: Notation) -> String {
    let mut text = match answer.decision {
        Decision::Play(m) => format!("Best move: {}\n\n", notation.line(&[m])),
        Decision::Resign => return "The side to move has no legal move, and has lost.".into(),
        Decision::Declare => return "The side to move wins by declaration, under the 27-point rule.".into(),
    };
    for (rank, Rated { line, depth, .. }) in (1..).zip(&answer.lines) {
        let _ = writeln!(
            text,
            "{rank:2}. {:>11}  depth {depth:<3} {}",
            score_text(line.score),
            notation.short_line(&line.moves)
        );
    }

    if answer.engine_votes.len() > 1 {
        text += "\nThe engines' vote:\n";
        for EngineVote { engine, weight, is_unknown, decision, score, depth, .. } in &answer.engine_votes {
            let choice = if let Decision::Play(m) = decision { notation.line(&[*m]) } else { decision.to_string() };
            let remark =
                if *is_unknown { "; only strangers run it, so it has no full vote without --weight" } else { "" };
            let score = score_text(*score);
            let name = &engine.name;
            let id = engine.id.to_string();
            let _ =
                writeln!(text, "  {weight:5.2} for {choice} {score:>11}  depth {depth:<3} {name} ({id:.8}){remark}");
        }
    }

    if let Some(source) = answer.source() {
        let _ = write!(text, "\nAnswer from {}", engine_text(&source.engine));
    }
    let nodes = HumanCount(answer.nodes);
    let seconds = answer.elapsed.as_secs_f64();
    let speed = HumanCount(answer.nodes_per_second());
    let _ = match cached {
        true => write!(text, "\n{nodes} nodes, from the store (--no-cache searches again)"),
        false => write!(text, "\n{nodes} nodes in {seconds:.2} s ({speed} a second)"),
    };
    for &(peer, nodes) in &answer.workers {
        let name = if Some(peer) == own { "this machine".into() } else { short_name(peer) };
        let mut leaves: Vec<_> =
            answer.leaves.iter().filter(|leaf| leaf.peer == Some(peer)).map(|leaf| describe(leaf, notation)).collect();
        leaves.dedup();
        let leaves = match leaves.len() {
            0 => "earlier work".into(),
            1..=SHOWN_LEAVES => leaves.join("; "),
            count => format!("{}; and {} more", leaves[..SHOWN_LEAVES].join("; "), count - SHOWN_LEAVES),
        };
        let _ = write!(text, "\n  {name:12} {:>13}  {leaves}", HumanCount(nodes).to_string());
    }
    text
}

fn describe(Leaf { scope, .. }: &Leaf, notation: Notation) -> String {
    match (&scope.path[..], &scope.excluded[..]) {
        ([], []) => "all moves".into(),
        ([], excluded) => format!("all but {}", notation.choices(&[], excluded)),
        (path, []) => format!("after {}", notation.line(path)),
        (path, excluded) => format!("after {}, all but {}", notation.line(path), notation.choices(path, excluded)),
    }
}
