//! The vote among engines, as in Akara 2010. Their scores are never compared: each names its move, and weights are added up.

use std::cmp::Reverse;

use yomiai_protocol::Engine;

use super::answer::{Answer, Decision, EngineVote};
use crate::leasing::STRANGERS_WEIGHT;

/// The answer of the engine that leads the vote, with the work of all. An unknown engine has no weight of its own. Ties go to
/// the move that more engines have among their runners-up, and then to the earlier engine.
pub fn decide(members: Vec<(Engine, Option<f64>, Answer)>) -> Option<Answer> {
    let unknown = members.iter().filter(|(_, weight, _)| weight.is_none()).count();
    let engine_vote = |(engine, weight, answer): &(Engine, Option<f64>, Answer)| EngineVote {
        engine: engine.clone(),
        weight: weight.unwrap_or(STRANGERS_WEIGHT / unknown as f64),
        is_unknown: weight.is_none(),
        decision: answer.decision,
        score: answer.score,
        depth: answer.depth(),
        nodes: answer.nodes,
    };
    let engine_votes: Vec<EngineVote> = members.iter().map(engine_vote).collect();
    let mut answers: Vec<Answer> = members.into_iter().map(|(.., answer)| answer).collect();

    let standing = |&index: &usize| {
        let EngineVote { decision, score, weight, is_unknown, .. } = engine_votes[index];
        let weigh = |holds: &dyn Fn(&Answer) -> bool| {
            let voters = answers.iter().zip(&engine_votes).filter(|(answer, _)| answer.is_complete && holds(answer));
            // The bits of a positive number sort as it does.
            voters.fold(0.0, |sum, (_, engine_vote)| sum + engine_vote.weight).to_bits()
        };
        let mates = !is_unknown && score.mate().is_some_and(|plies| plies > 0);
        let votes = weigh(&|answer| answer.decision == decision);
        let mentions =
            weigh(&|answer| answer.lines.iter().any(|rated| Decision::Play(rated.line.moves[0]) == decision));
        (
            mates,
            answers[index].is_complete,
            votes,
            mentions,
            engine_votes[index].depth > 0,
            weight.to_bits(),
            Reverse(index),
        )
    };
    let leader = (0..answers.len()).max_by_key(standing)?;
    let mut answer = answers.remove(leader);
    for other in answers {
        answer.nodes = answer.nodes.saturating_add(other.nodes);
        answer.workers.extend(other.workers);
        answer.leaves.extend(other.leaves);
    }
    answer.workers.sort_by_key(|&(_, nodes)| Reverse(nodes));
    Some(Answer { engine_votes, leader: Some(leader), ..answer })
}
