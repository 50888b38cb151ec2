//! A bridge answer as `--json` prints it.

use serde::Serialize;
use yomiai_engine::bridge::{Board, Figures};

use super::print::Advice;
use crate::render::json::WorkerJson;

#[derive(Serialize)]
struct CardJson {
    card: String,
    tricks: f64,
    tricks_error: f64,
    make: f64,
    make_error: f64,
    score: f64,
    score_error: f64,
    imps: f64,
    imps_error: f64,
    mp: f64,
    mp_error: f64,
}

impl From<&Figures> for CardJson {
    fn from(figures: &Figures) -> CardJson {
        CardJson {
            card: figures.card.to_string(),
            tricks: figures.tricks.mean,
            tricks_error: figures.tricks.error,
            make: figures.make.mean,
            make_error: figures.make.error,
            score: figures.score.mean,
            score_error: figures.score.error,
            imps: figures.imps.mean,
            imps_error: figures.imps.error,
            mp: figures.matchpoints.mean,
            mp_error: figures.matchpoints.error,
        }
    }
}

#[derive(Serialize)]
pub struct AdviceJson {
    deal: String,
    contract: String,
    declarer: String,
    after: usize,
    turn: String,
    best: String,
    cards: Vec<CardJson>,
    played: Option<String>,
    loss: Option<f64>,
    scoring: String,
    method: &'static str,
    worlds: u64,
    clear: bool,
    assumptions: Vec<String>,
    cached: bool,
    seconds: f64,
    workers: Vec<WorkerJson>,
}

impl AdviceJson {
    pub fn new(advice: &Advice, board: &Board) -> AdviceJson {
        let (played, loss) = advice.loss(board).map(|(played, loss, _)| (played.to_string(), loss)).unzip();
        AdviceJson {
            deal: board.deal(),
            contract: board.contract().to_string(),
            declarer: board.declarer().to_string(),
            after: advice.after,
            turn: advice.view.turn().to_string(),
            best: advice.tally.best().to_string(),
            cards: advice.tally.cards().iter().map(CardJson::from).collect(),
            played,
            loss,
            scoring: advice.scoring.to_string(),
            method: advice.tally.method().name(),
            worlds: advice.tally.worlds(),
            clear: advice.tally.is_clear(),
            assumptions: advice.assumptions.clone(),
            cached: advice.is_cached,
            seconds: advice.elapsed.as_secs_f64(),
            workers: advice.workers.iter().map(WorkerJson::new).collect(),
        }
    }
}
