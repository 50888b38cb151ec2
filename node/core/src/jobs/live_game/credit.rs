//! Crediting peers with their work on a hosted game.

use std::time::Duration;

use yomiai_protocol::PeerKey;

use super::planner::HostNode;
use super::record::HostedGame;

/// No peer is credited with more nodes a second than this.
const CREDIBLE_SPEED: f64 = 1e8;

pub fn credit(game: &mut HostedGame, node: &HostNode, peer: PeerKey, nodes: u64, time: Duration) {
    game.credit(peer, node.master().name_of(peer), nodes.min((time.as_secs_f64() * CREDIBLE_SPEED) as u64));
}

/// Adds the checked work of the node's analysis, which has run for `time`, and strikes banned peers out.
pub fn credit_search(game: &mut HostedGame, node: &HostNode, time: Duration) {
    let trees = node.master().job().into_iter().flat_map(|job| job.planner.analysis.trees());
    for (peer, nodes) in trees.flat_map(|(tree, _)| tree.findings.checked_nodes()) {
        credit(game, node, peer, nodes, time);
    }
    game.contributors.retain(|peer, _| peer.parse().is_ok_and(|peer| !node.master().reputations().is_banned(peer)));
}
