//! The positions that the game is most likely to reach.

use yomiai_engine::shogi::Move;

use super::method::Context;
use crate::jobs::analysis::request::MAX_PATH;

/// The chance that the best, second and third move of a search is the one that matters.
const CHANCES: [f64; 3] = [0.6, 0.25, 0.1];
/// A position that has a team counts as this much likelier, so that near ties do not move teams back and forth.
const INERTIA: f64 = 1.5;

/// Up to `count` paths from the root, the likeliest first. Until searches have reported, it follows `expected`.
pub fn forecast(job: &Context, expected: &[Move], held: &[Vec<Move>], count: usize) -> Vec<Vec<Move>> {
    let mut chosen = Vec::new();
    let mut open = Vec::new();
    let mut last = (1.0, Vec::new());
    while chosen.len() < count {
        let (chance, path) = last;
        let ranked = job.findings.ranking(&path).lines.into_iter().filter(|rated| rated.depth > 0);
        let mut moves: Vec<Move> = ranked.map(|rated| rated.line.moves[0]).collect();
        if moves.is_empty() {
            let inherited = expected.strip_prefix(&path[..]).and_then(|rest| rest.first().copied());
            moves.extend(job.findings.expected(&path).or(inherited));
        }
        for (&m, share) in moves.iter().zip(CHANCES) {
            let next = [&path[..], &[m]].concat();
            let goes_on = job.request.game().followed_by(&next).is_ok_and(|game| game.ending().is_none());
            let is_allowed = job.request.moves().contains(&next[0]);
            if goes_on && is_allowed && next.len() <= MAX_PATH {
                open.push((chance * share, next));
            }
        }
        let pull = |&index: &usize| open[index].0 * if held.contains(&open[index].1) { INERTIA } else { 1.0 };
        let Some(best) = (0..open.len()).max_by(|a, b| pull(a).total_cmp(&pull(b))) else { break };
        last = open.swap_remove(best);
        chosen.push(last.1.clone());
    }
    chosen
}
