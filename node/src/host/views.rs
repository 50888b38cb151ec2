//! What spectators are told. It holds no token, no secret, and no address of a donor. Scores are Black's.

use std::cmp::Reverse;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use serde_json::{Value, json};
use yomiai_bootstrap::Invite;
use yomiai_core::jobs::analysis::{self, chance, score_json};
use yomiai_core::jobs::live_game::{Author, HostedGame, LiveGamePlanner, first_moves, shared_positions};
use yomiai_core::leasing::{Node, Planner};
use yomiai_engine::record::{self, Evaluation, Format, Record, japanese_move};
use yomiai_engine::search::Score;
use yomiai_engine::shogi::{Color, Game, Move};

const SHOWN_MOVES: usize = 14;
const SHOWN_LEAVES: usize = 128;
const SHOWN_CONTRIBUTORS: usize = 30;
/// The end of a peer id, which tells peers apart.
const ID_LETTERS: usize = 6;

/// A value, and the same as a server-sent event. One copy serves every spectator.
#[derive(Clone)]
pub struct Event {
    pub value: Arc<Value>,
    pub bytes: Bytes,
}

impl Event {
    pub fn new(name: &str, value: Value) -> Event {
        Event { bytes: format!("event: {name}\ndata: {value}\n\n").into(), value: Arc::new(value) }
    }
}

#[derive(Clone)]
pub struct View {
    pub game: Event,
    pub analysis: Event,
    pub archive: Arc<Archive>,
}

/// The downloads, each made when it is first asked for.
pub struct Archive {
    pub game: HostedGame,
    kif: OnceLock<Option<Bytes>>,
    results: OnceLock<Option<Bytes>>,
}

fn usi(moves: &[Move]) -> Vec<String> {
    moves.iter().map(Move::to_string).collect()
}

fn japanese(game: &Game, moves: &[Move]) -> Vec<String> {
    let mut position = *game.position();
    let mut last = game.moves().last().copied();
    let name = |&m: &Move| {
        let name = japanese_move(&position, m, last.replace(m)).ok()?;
        position = position.play(m).ok()?;
        Some(name)
    };
    moves.iter().map_while(name).collect()
}

/// A score for whoever is to move after so many of a game's moves, as Black's. A mate in 0 would lose its sign.
fn blacks(game: &Game, ply: usize, score: Score) -> Value {
    let is_black = (game.start().turn() == Color::Black) == ply.is_multiple_of(2);
    let score = if is_black { score } else { -score };
    let mut value = score_json(score);
    value["chance"] = ((chance(score) * 1000.0).round() / 1000.0).into();
    value
}

/// The source's comments, as far as the game still follows it.
fn comments(game: &HostedGame) -> Vec<Vec<&str>> {
    let shared = game.source.game().map_or(0, |source| shared_positions(&source, &game.main));
    (0..shared).map(|ply| game.source.comments(ply).filter(|line| !line.starts_with('#')).collect()).collect()
}

impl View {
    pub fn new(game: &HostedGame, invite: Option<Invite>) -> View {
        let main = &game.main;
        let start = first_moves(&game.main, 0);
        let score = |ply| {
            let (score, depth, moves) = game.note_at(ply)?.rated().next()?;
            Some(
                json!({ "score": blacks(main, ply, score), "depth": depth, "pv": usi(&moves[..moves.len().min(SHOWN_MOVES / 2)]) }),
            )
        };
        let variation = game.variation.as_ref().map(|(ply, line)| {
            json!({ "ply": ply, "moves": usi(&line.moves()[*ply..]), "japanese": japanese(&first_moves(line, *ply), &line.moves()[*ply..]) })
        });
        let outcome = game.source.outcome().filter(|_| game.source.game().is_ok_and(|source| source == *main));
        let winner =
            main.ending().map(|ending| ending.winner(main.position().turn())).or(outcome.map(|outcome| outcome.winner));
        let value = json!({
            "title": game.title(),
            "black": game.source.player(Color::Black),
            "white": game.source.player(Color::White),
            "start": main.start().to_string(),
            "sfen": main.position().to_string(),
            "moves": usi(main.moves()),
            "japanese": japanese(&start, main.moves()),
            "comments": comments(game),
            "scores": (0..=main.moves().len()).map(score).collect::<Vec<_>>(),
            "variation": variation,
            "result": winner.map(|winner| winner.map_or("none", |winner| if winner == Color::Black { "black" } else { "white" })),
            "mesh": { "black": game.mesh.black, "white": game.mesh.white, "seconds": game.mesh.millis as f64 / 1000.0 },
            "private": invite.as_ref().is_some_and(|invite| invite.secret().is_some()),
            "invite": invite.map(|invite| invite.without_secret().to_string()),
        });
        View {
            game: Event::new("game", value),
            analysis: Event::new("analysis", Value::Null),
            archive: Arc::new(Archive::new(game.clone())),
        }
    }
}

/// The state of the search for the position that is shown.
pub fn analysis(game: &HostedGame, node: &Node<LiveGamePlanner>, elapsed: Duration) -> Value {
    let master = node.master();
    let shown = game.shown();
    let Some(job) = master.job() else { return Value::Null };
    let answer = job.planner.analysis.answer(Instant::now(), &job.holders);
    let ply = shown.moves().len();
    let live = answer.lines.iter().map(|rated| (rated.line.score, rated.depth, rated.line.moves.clone()));
    // After a restart or a move taken back, what was known before stands until the new search has passed it.
    let author = Author::of(&answer);
    let known = game.note_at(ply).filter(|note| game.variation.is_none() && note.stands_in_for(author, answer.nodes));
    let line = |(score, depth, moves): (Score, u16, Vec<Move>)| {
        let moves = &moves[..moves.len().min(SHOWN_MOVES)];
        (depth > 0).then(|| json!({ "score": blacks(shown, ply, score), "depth": depth, "pv": usi(moves), "japanese": japanese(shown, moves) }))
    };
    let lines: Vec<Value> =
        known.map_or_else(|| live.filter_map(line).collect(), |note| note.rated().filter_map(line).collect());

    let short = |id: &str| id.get(id.len().saturating_sub(ID_LETTERS)..).unwrap_or_default().to_owned();
    let searches = job.planner.analysis.trees().iter().flat_map(|(tree, _)| tree.searches());
    let leaves = searches.take(SHOWN_LEAVES).map(|(order, scope, depth)| {
        let holder = job.holders.get(&order).and_then(|&peer| Some((short(&peer.to_string()), master.name_of(peer)?)));
        let (peer, name) = holder.unzip();
        json!({
            "path": usi(&scope.path), "japanese": japanese(shown, &scope.path), "excluded": usi(&scope.excluded),
            "depth": depth, "peer": peer, "name": name,
        })
    });
    let mut ranked: Vec<_> = game.contributors.iter().filter(|(_, contributor)| contributor.nodes > 0).collect();
    ranked.sort_by_key(|(_, contributor)| Reverse(contributor.nodes));
    let contributors = ranked.into_iter().take(SHOWN_CONTRIBUTORS).map(|(id, contributor)| {
        let is_present = id.parse().is_ok_and(|peer| master.name_of(peer).is_some());
        json!({ "peer": short(id), "name": contributor.name, "nodes": contributor.nodes, "present": is_present })
    });
    let is_searching = !job.planner.analysis.is_done();
    json!({
        "ply": ply,
        "lines": lines,
        "engine": answer.source().map(|source| json!({ "name": source.engine.name, "id": source.engine.id.to_string() })),
        "nodes": answer.nodes,
        "speed": if is_searching { (answer.nodes as f64 / elapsed.as_secs_f64().max(0.1)) as u64 } else { 0 },
        "cores": master.capacity().cores,
        "leaves": leaves.filter(|_| is_searching).collect::<Value>(),
        "contributors": contributors.collect::<Value>(),
    })
}

impl Archive {
    pub fn new(game: HostedGame) -> Archive {
        Archive { game, kif: OnceLock::new(), results: OnceLock::new() }
    }

    fn annotated(&self) -> anyhow::Result<Record> {
        let game = &self.game;
        let mut record = Record::clone(&game.source);
        if record.game()? != game.main {
            record = Record::from(&game.main);
            game.source.headers().for_each(|(name, value)| record.set_header(name, value));
            for (ply, lines) in comments(game).into_iter().enumerate() {
                lines.into_iter().try_for_each(|line| record.add_comment(ply, line))?;
            }
        }
        for ply in 0..=game.main.moves().len() {
            let Some((note, (score, depth, moves))) =
                game.note_at(ply).and_then(|note| Some((note, note.rated().next()?)))
            else {
                continue;
            };
            let mut evaluation = Evaluation::new(score, moves);
            evaluation.depth = Some(depth.into());
            evaluation.nodes = Some(note.nodes);
            record.annotate(ply, &evaluation)?;
        }
        Ok(record)
    }

    pub fn kif(&self) -> Option<Bytes> {
        self.kif.get_or_init(|| Some(record::to_text(&[self.annotated().ok()?], Format::Kifu).ok()?.into())).clone()
    }

    pub fn results(&self) -> Option<Bytes> {
        self.results
            .get_or_init(|| {
                Some(self.game.evidence())
                    .filter(|all| !all.is_empty())
                    .and_then(|all| analysis::export(all).ok())
                    .map(Bytes::from)
            })
            .clone()
    }
}
