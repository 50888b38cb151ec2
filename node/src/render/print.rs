//! An answer as text.

use indicatif::HumanCount;
use tr::tr;
use yomiai_core::jobs::analysis::{Answer, Decision, EngineVote, Leaf, Rated, chance};
use yomiai_engine::record::japanese_line;
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::{Engine, PeerKey};

use super::board::board;
use super::terminal::one_line;
use super::words::{Noun, columns, counted, percent};

/// A line is cut to this many moves where it must fit one row, and a list of excluded moves too.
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

/// Every peer id starts alike, so its end tells peers apart.
pub fn short_name(peer: PeerKey) -> String {
    let id = peer.to_string();
    format!("…{}", &id[id.len() - 8..])
}

/// A machine as its owner has named it. The end of its peer id stays, since anyone can take any name.
pub fn machine_name(peer: PeerKey, name: Option<&str>) -> String {
    match name.filter(|name| !name.is_empty()) {
        Some(name) => format!("{} ({})", one_line(name), short_name(peer)),
        None => short_name(peer),
    }
}

/// An engine's name, and enough of its identity for `--weight` and `--only-engine`.
pub fn engine_text(engine: &Engine) -> String {
    tr!("{}, identity {}", engine.name, format!("{:.8}", engine.id.to_string()))
}

pub fn score_text(score: Score) -> String {
    match score.mate() {
        Some(plies) if plies > 0 => tr!("mate in {plies}", plies),
        Some(plies) => tr!("mated in {}", -plies),
        None => format!("{:+}", score.code()),
    }
}

/// One line on a search that is under way.
pub fn live(answer: &Answer, cores: usize, peers: usize, notation: Notation) -> String {
    tr!(
        "{} s  depth {}  {}  {} nodes/s  {}, {}  {}",
        format!("{:.1}", answer.elapsed.as_secs_f64()),
        answer.depth(),
        score_text(answer.score),
        HumanCount(answer.nodes_per_second()),
        counted(cores, Noun::Core),
        counted(peers, Noun::Peer),
        notation.short_line(answer.pv())
    )
}

/// The position, the best moves, and who searched what. `machine` names a worker.
pub fn text(answer: &Answer, cached: bool, machine: &dyn Fn(PeerKey) -> String, notation: Notation) -> String {
    let position = notation.game.position();
    let turn = position.turn();
    let verdict = match answer.decision {
        Decision::Play(m) => tr!("Best move: {}", notation.line(&[m])),
        Decision::Resign => tr!("The side to move has no legal move, and has lost."),
        Decision::Declare => tr!("The side to move wins by declaration, under the 27-point rule."),
    };
    let mut parts = vec![board(position, notation.is_japanese), verdict];
    if let Decision::Play(_) = answer.decision {
        let chance = percent(chance(answer.score));
        parts[1] += "\n";
        parts[1] +=
            &tr!("{turn} is to move, and has a {chance} chance of winning. The scores are {turn}'s.", turn, chance);
        parts.push(lines(answer, notation));
        parts.extend((answer.engine_votes.len() > 1).then(|| votes(answer, notation)));
        parts.push(effort(answer, cached, machine, notation));
    }
    parts.join("\n\n")
}

fn lines(answer: &Answer, notation: Notation) -> String {
    let mut rows = vec![vec![String::new(), tr!("Score"), tr!("Chance"), tr!("Depth"), tr!("Line")]];
    for (rank, Rated { line, depth, .. }) in (1..).zip(&answer.lines) {
        let chance = percent(chance(line.score));
        rows.push(vec![
            format!("{rank:2}."),
            score_text(line.score),
            chance,
            depth.to_string(),
            notation.line(&line.moves),
        ]);
    }
    columns(&rows)
}

fn votes(answer: &Answer, notation: Notation) -> String {
    let row = |EngineVote { engine, weight, is_unknown, decision, score, depth, .. }: &EngineVote| {
        let choice = if let Decision::Play(m) = decision { notation.line(&[*m]) } else { decision.to_string() };
        let remark = is_unknown.then(|| tr!("; only strangers run it, so it has no full vote without --weight"));
        let name = format!("{} ({:.8}){}", engine.name, engine.id.to_string(), remark.unwrap_or_default());
        vec![
            String::new(),
            tr!("{} for {choice}", format!("{weight:5.2}"), choice),
            score_text(*score),
            tr!("depth {depth}", depth),
            name,
        ]
    };
    format!("{}\n{}", tr!("The engines' vote:"), columns(&Vec::from_iter(answer.engine_votes.iter().map(row))))
}

fn effort(answer: &Answer, cached: bool, machine: &dyn Fn(PeerKey) -> String, notation: Notation) -> String {
    let mut lines = Vec::from_iter(answer.source().map(|source| tr!("Answer from {}", engine_text(&source.engine))));
    let nodes = HumanCount(answer.nodes);
    let seconds = format!("{:.2}", answer.elapsed.as_secs_f64());
    let speed = HumanCount(answer.nodes_per_second());
    lines.push(match cached {
        true => tr!("{nodes} nodes, from the store (--no-cache searches again)", nodes),
        false => tr!("{nodes} nodes in {seconds} s ({speed} a second)", nodes, seconds, speed),
    });
    let row = |&(peer, nodes): &(PeerKey, u64)| {
        let mut leaves: Vec<_> =
            answer.leaves.iter().filter(|leaf| leaf.peer == Some(peer)).map(|leaf| describe(leaf, notation)).collect();
        leaves.dedup();
        let leaves = match leaves.len() {
            0 => tr!("earlier work"),
            1..=SHOWN_LEAVES => leaves.join("; "),
            count => tr!("{}; and {} more", leaves[..SHOWN_LEAVES].join("; "), count - SHOWN_LEAVES),
        };
        vec![String::new(), machine(peer), format!("{:>13}", HumanCount(nodes).to_string()), leaves]
    };
    lines.extend((!answer.workers.is_empty()).then(|| columns(&Vec::from_iter(answer.workers.iter().map(row)))));
    lines.join("\n")
}

fn describe(Leaf { scope, .. }: &Leaf, notation: Notation) -> String {
    match (&scope.path[..], &scope.excluded[..]) {
        ([], []) => tr!("all moves"),
        ([], excluded) => tr!("all but {}", notation.choices(&[], excluded)),
        (path, []) => tr!("after {}", notation.line(path)),
        (path, excluded) => tr!("after {}, all but {}", notation.line(path), notation.choices(path, excluded)),
    }
}
