//! How much of each search a vote may believe.
//!
//! A vote favours high scores and great depths, and either costs a liar nothing to claim. So a peer that is not vouched for
//! is held near what most others say, and strangers alone cannot carry a move until an audit has looked at it.

use std::collections::{BTreeMap, BTreeSet};

use yomiai_engine::search::Score;
use yomiai_protocol::Trust;

use super::claim::{AGREEMENT, CONTRADICTION, chance};
use super::tree_node::{SearchResult, TreeNode};

/// How far below the usual score a search is believed, in centipawns.
const CREDIBLE_BELOW: i16 = 150;
/// And how far above it.
const CREDIBLE_ABOVE: i16 = 60;
/// A search more than this many plies behind has nothing to say about another's.
const BEHIND: u8 = 3;
/// The chance of winning by which strangers' move may check out below a trusted search's own choice.
const TOLERANCE: f64 = 0.03;

/// The value that the given part of the peers lie below. Each counts once, and twice if it is trusted.
fn quantile<T: Ord + Copy>(voters: &[&SearchResult], value: impl Fn(&SearchResult) -> T, part: f64) -> Option<T> {
    let copies = |finding: &&SearchResult| vec![value(finding); 1 + usize::from(finding.trust > Trust::Stranger)];
    let mut values: Vec<T> = voters.iter().flat_map(copies).collect();
    values.sort();
    values.get(((values.len() as f64 - 0.5) * part) as usize).copied()
}

/// The searches of a position, each held to what is credible, and without those that are far off or that an audit has refuted.
pub fn credible(node: &TreeNode) -> Vec<SearchResult> {
    let mut all: Vec<SearchResult> = node.findings.values().cloned().collect();
    if all.iter().all(|finding| finding.trust == Trust::Vouched) {
        return all;
    }
    all.sort_by_key(|finding| (finding.depth, finding.arrival));
    let deepest: BTreeMap<_, _> = all.iter().map(|finding| (finding.by, finding)).collect();
    let mut voters: Vec<&SearchResult> = deepest.into_values().collect();

    // Peers that have left have stopped at low depths, so the usual depth is taken from well above the middle.
    let vouched = voters.iter().filter(|finding| finding.trust == Trust::Vouched).map(|finding| finding.depth);
    let vouched_depth = vouched.clone().max().unwrap_or(0);
    let sure = vouched.chain(node.checks.values().map(|check| check.depth));
    let ceiling = sure.chain(quantile(&voters, |finding| finding.depth, 0.66)).max().unwrap_or(0) + 1;
    voters.retain(|finding| finding.depth + BEHIND >= ceiling - 1);
    let usual = quantile(&voters, |finding| finding.lines[0].score, 0.5);

    // One that is far from the others has found something or made it up, and only an audit can tell which.
    let is_outlier = |finding: &SearchResult| {
        let best = &finding.lines[0];
        let is_near = |score: Score, margin| (chance(best.score) - chance(score)).abs() <= margin;
        let is_confirmed = node.checks.get(&best.moves[0]).is_some_and(|check| is_near(check.score, AGREEMENT));
        finding.trust < Trust::Vouched && !is_confirmed && usual.is_some_and(|usual| !is_near(usual, CONTRADICTION))
    };
    all.retain(|finding| !is_outlier(finding));

    let mut speakers = BTreeSet::new();
    for finding in all.iter_mut().rev() {
        // However many cores a stranger claims, it has one vote.
        finding.has_no_vote =
            !speakers.insert((finding.by, (finding.trust > Trust::Stranger).then_some(finding.variant)));
        // Strangers share less than a team does, so a crowd of shallower ones is weaker than the one search that it would outvote.
        finding.has_no_vote |= finding.trust == Trust::Stranger && finding.depth < vouched_depth;
        if finding.trust < Trust::Vouched {
            finding.depth = finding.depth.min(ceiling);
        }
    }
    all.retain(|finding| finding.trust == Trust::Vouched || !is_refuted(node, finding));
    for finding in all.iter_mut().filter(|finding| finding.trust < Trust::Vouched) {
        for (rank, line) in finding.lines.iter_mut().enumerate() {
            let check = node.checks.get(&line.moves[0]).map(|check| check.score);
            line.score = clamp_score(line.score, usual.unwrap_or(line.score), check, rank == 0);
        }
        finding.lines.sort_by_key(|line| -line.score);
    }
    all
}

fn clamp_score(score: Score, usual: Score, check: Option<Score>, is_best: bool) -> Score {
    /// What a mate counts for until an audit has found it too.
    const UNPROVED: i16 = 9000;
    if score.mate().is_some()
        && check.is_some_and(|check| check.mate().is_some() && check.code().signum() == score.code().signum())
    {
        return score;
    }
    let usual = usual.code().clamp(-UNPROVED, UNPROVED);
    let least = if is_best { usual - CREDIBLE_BELOW } else { -UNPROVED - CREDIBLE_BELOW };
    Score::from_code(score.code().clamp(least, usual + CREDIBLE_ABOVE)).unwrap_or(score)
}

fn is_refuted(node: &TreeNode, finding: &SearchResult) -> bool {
    let best = &finding.lines[0];
    let check = node.checks.get(&best.moves[0]).filter(|check| check.depth + 1 >= finding.depth);
    check.is_some_and(|check| chance(best.score) - chance(check.score) > CONTRADICTION)
}

/// Whether a stranger's move may win against those of the trusted searches.
fn is_backed(node: &TreeNode, finding: &SearchResult, trusted: &[SearchResult]) -> bool {
    let best = &finding.lines[0];
    let Some(leader) = trusted.iter().max_by_key(|other| (other.depth, other.arrival)) else { return true };
    let is_recent = |depth: u8| depth + BEHIND >= leader.depth;
    let is_shared = trusted.iter().any(|other| other.lines[0].moves[0] == best.moves[0] && is_recent(other.depth));
    let is_proved = node.checks.get(&best.moves[0]).and_then(|check| check.score.mate()).is_some_and(|plies| plies > 0);
    is_shared
        || is_proved
        || node.checks.get(&best.moves[0]).filter(|check| is_recent(check.depth)).is_some_and(|check| {
            if check.depth > leader.depth + BEHIND {
                chance(check.score) >= chance(best.score) - AGREEMENT
            } else {
                chance(check.score) >= chance(leader.lines[0].score) - TOLERANCE
            }
        })
}

/// The credible searches that may vote.
pub fn admissible(node: &TreeNode) -> Vec<SearchResult> {
    let (mut strangers, trusted): (Vec<_>, Vec<_>) =
        credible(node).into_iter().partition(|finding| finding.trust == Trust::Stranger);
    let searching: Vec<SearchResult> = trusted.iter().filter(|finding| finding.depth > 0).cloned().collect();
    strangers.retain_mut(|finding| {
        let is_backed = is_backed(node, finding, &searching);
        finding.has_no_vote |= !is_backed;
        // Its runners-up are still shown, unless they would take the others' votes away by being deeper.
        is_backed || finding.lines.len() > 1 && searching.iter().any(|other| other.depth + BEHIND >= finding.depth)
    });
    [trusted, strangers].concat()
}

#[cfg(test)]
mod tests {
    use yomiai_engine::shogi::Position;
    use yomiai_protocol::LeaseId;
    use yomiai_protocol::Trust::{Stranger, Trusted, Vouched};

    use super::super::tree_node::tests::finding;
    use super::*;
    use crate::jobs::analysis::results::tree_node::AuditedScore;
    use crate::jobs::analysis::results::vote;
    use crate::jobs::analysis::strategy::Rule;

    /// The winner and its score, given searches by numbered peers, and audits written as searches are.
    fn outcome(searches: &[(u8, Trust, &str)], audits: &[&str]) -> String {
        let mut node = TreeNode::new(Position::start(), Position::start().legal_moves());
        for (serial, &(peer, trust, text)) in (0..).zip(searches) {
            node.findings.insert(LeaseId { session: 0, serial }, finding(peer, trust, text));
        }
        for SearchResult { lines, depth, .. } in audits.iter().map(|text| finding(0, Vouched, text)) {
            node.checks.insert(lines[0].moves[0], AuditedScore { score: lines[0].score, depth });
        }
        let best = &vote::rank(&admissible(&node), Rule::Weighted, 1).lines[0].line;
        format!("{} {}", best.moves[0], best.score)
    }

    #[test]
    fn no_score_depth_or_mate_buys_one_liar_the_vote() {
        for lie in ["10 1g1f 3000", "60 1g1f 20", "10 1g1f 31995", "60 1g1f -31990"] {
            for trust in [Stranger, Trusted] {
                let honest = [1, 2, 3].map(|peer| (peer, trust, "10 7g7f 20"));
                assert_eq!(outcome(&[&honest[..], &[(4, trust, lie)]].concat(), &[]), "7g7f cp 20", "{lie}");
            }
        }
        let crowd = [(1, Stranger, "10 7g7f 20"), (2, Stranger, "10 7g7f 20")];
        assert_eq!(outcome(&[&crowd[..], &[(3, Stranger, "10 1g1f 20"); 9]].concat(), &[]), "7g7f cp 20");
    }

    #[test]
    fn strangers_outvote_the_master_only_after_an_audit() {
        let mut searches = vec![(0, Vouched, "10 7g7f 20")];
        searches.extend((1..8).map(|peer| (peer, Stranger, "11 2g2f 40")));
        assert_eq!(outcome(&searches, &[]), "7g7f cp 20");
        assert_eq!(outcome(&searches, &["9 2g2f -200"]), "7g7f cp 20");
        assert_eq!(outcome(&searches, &["9 2g2f 10"]), "2g2f cp 40");
    }

    #[test]
    fn a_crowd_of_shallower_strangers_does_not_outvote_the_master() {
        let mut searches = vec![(0, Vouched, "10 7g7f 20")];
        searches.extend((1..30).map(|peer| (peer, Stranger, "9 2g2f 40")));
        assert_eq!(outcome(&searches, &["9 2g2f 10"]), "7g7f cp 20");
    }

    #[test]
    fn a_strangers_mate_counts_once_an_audit_finds_it() {
        let searches = [(0, Vouched, "10 7g7f 20"), (1, Stranger, "10 7g7f 20"), (2, Stranger, "10 2g2f 31995")];
        assert_eq!(outcome(&searches, &["10 2g2f 30"]), "7g7f cp 20");
        assert_eq!(outcome(&searches, &["6 2g2f 31993"]), "2g2f mate 5");
    }
}
