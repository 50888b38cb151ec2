//! Deciding among several searches of one position.

use std::cmp::Reverse;

use yomiai_engine::search::Line;
use yomiai_engine::shogi::Move;

use super::minimax::{Ranking, Rated};
use super::tree_node::SearchResult;
use crate::jobs::analysis::strategy::Rule;

/// What a search weighs by how many plies it is behind the deepest. One further behind has no vote: it was slow, or its
/// worker has left.
const DEPTH_WEIGHTS: [i64; 4] = [27, 18, 12, 8];
/// What the lowest score still weighs, in centipawns.
const FLOOR: i64 = 30;
/// A second or third candidate's share of a vote falls to nothing as it trails the first by this many centipawns.
const TRAIL: i64 = 60;

/// One search's word for one move.
struct Ballot<'a> {
    finding: &'a SearchResult,
    line: &'a Line,
    /// How much of a whole vote it is; zero if it does not count.
    share: i64,
    /// What its search's depth weighs.
    weight: i64,
}

impl Ballot<'_> {
    fn first_move(&self) -> Move {
        self.line.moves[0]
    }

    fn score(&self) -> i64 {
        self.line.score.code().into()
    }
}

/// The winner, and then the other moves that were named. Each search votes for its best `candidates`.
pub fn rank(findings: &[SearchResult], rule: Rule, candidates: usize) -> Ranking {
    let deepest = findings.iter().map(|finding| finding.depth).max().unwrap_or(0);
    let ballots = findings.iter().flat_map(|finding| {
        let trail = |line: &Line| i64::from(finding.lines[0].score.code()) - i64::from(line.score.code());
        finding.lines.iter().enumerate().map(move |(rank, line)| {
            let weight = DEPTH_WEIGHTS.get(usize::from(deepest - finding.depth)).copied().unwrap_or(0);
            let counts = rank < candidates && weight > 0 && !finding.has_no_vote;
            let share = if counts { (TRAIL - trail(line)).max(0) * if rank == 0 { 4 } else { 3 } } else { 0 };
            Ballot { finding, line, share, weight }
        })
    });
    let ballots: Vec<Ballot> = ballots.collect();
    let Some(winner) = elect(&ballots, rule) else { return Ranking::default() };

    // Each other move is shown as its deepest search saw it, but never above the winner.
    let mut others: Vec<&Ballot> = ballots.iter().collect();
    others.sort_by_key(|ballot| Reverse((ballot.finding.depth, ballot.finding.arrival)));
    let mut lines = vec![Rated::of(winner.finding, winner.line)];
    for ballot in others {
        if lines.iter().all(|rated| rated.line.moves[0] != ballot.first_move()) {
            let line = Line { score: ballot.line.score.min(winner.line.score), moves: ballot.line.moves.clone() };
            lines.push(Rated::of(ballot.finding, &line));
        }
    }
    let widest = findings.iter().filter(|finding| finding.lines.len() > 1).map(|finding| finding.depth).max();
    lines[1..].sort_by_key(|rated| Reverse((rated.depth >= widest.unwrap_or(0).into(), rated.line.score)));
    Ranking { lines, is_complete: deepest > 0, depth: deepest.into() }
}

fn elect<'a>(ballots: &'a [Ballot], rule: Rule) -> Option<&'a Ballot<'a>> {
    // A mate is proved, so it needs no majority. Neither does a move's being mated.
    let mate = |ballot: &Ballot| ballot.line.score.mate().unwrap_or(0);
    if let Some(mating) =
        ballots.iter().filter(|ballot| mate(ballot) > 0).max_by_key(|ballot| (ballot.score(), ballot.finding.depth))
    {
        return Some(mating);
    }
    // If a search's best move is mated, so is every move.
    let is_lost = |ballot: &&Ballot| mate(ballot) < 0 && *ballot.line == ballot.finding.lines[0];
    if let Some(longest) = ballots.iter().filter(is_lost).max_by_key(|ballot| (ballot.finding.depth, ballot.score())) {
        return Some(longest);
    }
    let is_refuted =
        |ballot: &Ballot| ballots.iter().any(|other| mate(other) < 0 && other.first_move() == ballot.first_move());
    let standing: Vec<&Ballot> = ballots.iter().filter(|ballot| ballot.share > 0 && !is_refuted(ballot)).collect();
    let Some(lowest) = standing.iter().map(|ballot| ballot.score()).min() else {
        return ballots.iter().max_by_key(|ballot| (!is_refuted(ballot), ballot.finding.depth, ballot.score()));
    };

    let support = |ballot: &Ballot| {
        let same = standing.iter().filter(|other| other.first_move() == ballot.first_move());
        match rule {
            Rule::Majority => same.map(|other| other.share).sum(),
            Rule::Weighted => same.map(|other| other.share * (other.score() - lowest + FLOOR) * other.weight).sum(),
            Rule::Best => ballot.score(),
            Rule::Lead => i64::from(ballot.finding.variant == 0),
        }
    };
    standing.iter().copied().max_by_key(|ballot| (support(ballot), ballot.finding.depth, ballot.share, ballot.score()))
}

#[cfg(test)]
mod tests {
    use yomiai_protocol::Trust;

    use super::super::tree_node::tests::finding;
    use super::*;

    fn winner(rule: Rule, candidates: usize, searches: &[&str]) -> String {
        let findings: Vec<SearchResult> =
            (0..).zip(searches).map(|(peer, text)| finding(peer, Trust::Vouched, text)).collect();
        rank(&findings, rule, candidates).lines[0].line.moves[0].to_string()
    }

    #[test]
    fn each_rule_can_have_its_own_winner() {
        let searches = ["10 1g1f 0", "10 1g1f 0", "10 1g1f 0", "12 2g2f 50", "12 2g2f 50", "10 7g7f 60"];
        assert_eq!(
            [Rule::Majority, Rule::Weighted, Rule::Best].map(|rule| winner(rule, 1, &searches)),
            ["1g1f", "2g2f", "7g7f"]
        );
    }

    #[test]
    fn a_close_second_choice_of_many_beats_scattered_first_choices() {
        let searches = ["11 1g1f 20 7g7f 15", "10 2g2f 20 7g7f 15", "10 3g3f 20 7g7f 15"];
        assert_eq!([1, 2].map(|candidates| winner(Rule::Majority, candidates, &searches)), ["1g1f", "7g7f"]);
    }

    #[test]
    fn shallow_searches_have_no_vote_and_mates_need_none() {
        assert_eq!(winner(Rule::Majority, 1, &["5 1g1f 900", "5 1g1f 900", "9 2g2f 0"]), "2g2f");
        assert_eq!(winner(Rule::Majority, 1, &["9 1g1f 900", "9 1g1f 900", "3 2g2f 31995"]), "2g2f");
        assert_eq!(winner(Rule::Majority, 1, &["9 1g1f 50", "9 1g1f 50", "9 2g2f 0 1g1f -31990"]), "2g2f");
        assert_eq!(winner(Rule::Majority, 1, &["9 1g1f 50", "9 1g1f 50", "9 2g2f -31990"]), "2g2f");
    }
}
