//! Who exchanges table entries with whom.
//!
//! The holders of a team's orders all talk to each other. Each also has a link to one member of the parent team, and
//! what crosses a link is passed on. So entries reach the whole tree, while no worker has more than a few teammates.

use std::collections::{BTreeMap, BTreeSet};

use yomiai_protocol::{Dialect, PeerKey, Teammate, Trust, limits};

use super::peer::Peer;
use super::placement::{Orders, Peers};
use crate::leasing::planner::Team;

/// Who holds an order of which team. One that has set its order aside for an audit stays a member.
pub fn members(peers: &Peers, orders: &Orders) -> Vec<(Team, PeerKey)> {
    let mut members = Vec::new();
    for (&key, peer) in peers {
        let held = peer.leases.values().filter_map(|lease| orders.get(&lease.displaced.unwrap_or(lease.order)));
        members.extend(held.filter_map(|order| order.team).map(|team| (team, key)));
    }
    members
}

/// Makes one team of the peers that are waiting for a first job, so that they are connected when it comes. `introduced` are
/// those of the last call.
pub fn introduce(peers: &mut Peers, introduced: &mut Vec<PeerKey>) {
    /// In a larger mesh it is not yet known who will work with whom.
    const MOST: usize = 32;
    let exchanges =
        |peer: &Peer| peer.cores(None) > 0 && peer.engine().is_some_and(|engine| engine.dialect == Dialect::Embedded);
    let waiting: Vec<PeerKey> = peers.iter().filter(|(_, peer)| exchanges(peer)).map(|(&key, _)| key).collect();
    if waiting != *introduced && waiting.len() <= MOST {
        let team = Team { number: 0, parent: None };
        assign_teammates(peers, &Vec::from_iter(waiting.iter().map(|&key| (team, key))));
        *introduced = waiting;
    }
}

/// Gives every peer its list of teammates.
pub fn assign_teammates(peers: &mut Peers, members: &[(Team, PeerKey)]) {
    // Every engine's tree numbers its teams from 0, and one engine's entries are of no use to another.
    let mut members_by_engine = BTreeMap::<_, Vec<_>>::new();
    for &(team, key) in members.iter().filter(|(_, key)| !peers[key].is_tab) {
        let engine = peers[&key].engine().map(|engine| engine.id);
        members_by_engine.entry(engine).or_default().push((team, key));
    }
    let among = |members: Vec<_>| teammates(members.into_iter(), |key| peers[&key].trust);
    let mut lists: BTreeMap<_, _> = members_by_engine.into_values().flat_map(among).collect();
    add_relay(peers, members, &mut lists);
    for (key, peer) in peers {
        peer.set_teammates(lists.remove(key).unwrap_or_default());
    }
}

/// The master stands for all tabs, as a teammate of each tab and of its own worker. What it passes on is strangers' word.
fn add_relay(peers: &Peers, members: &[(Team, PeerKey)], lists: &mut BTreeMap<PeerKey, Vec<Teammate>>) {
    let tabs: BTreeSet<PeerKey> = members.iter().map(|&(_, key)| key).filter(|key| peers[key].is_tab).collect();
    let Some((&own, _)) = peers.iter().find(|(_, peer)| peer.is_own && !tabs.is_empty()) else { return };
    for key in tabs.into_iter().chain([own]) {
        let list = lists.entry(key).or_default();
        list.truncate(limits::TEAMMATES - 1);
        list.push(Teammate { peer: own, is_link: false, trust: Trust::Stranger });
    }
}

/// The teammates of every peer, given who holds an order of which team.
fn teammates(
    members: impl Iterator<Item = (Team, PeerKey)>,
    trust: impl Fn(PeerKey) -> Trust,
) -> BTreeMap<PeerKey, Vec<Teammate>> {
    let mut teams = BTreeMap::<usize, (Option<usize>, BTreeSet<PeerKey>)>::new();
    for (team, peer) in members {
        teams.entry(team.number).or_insert((team.parent, BTreeSet::new())).1.insert(peer);
    }
    let mut graph = BTreeMap::<PeerKey, BTreeMap<PeerKey, bool>>::new();
    let mut join = |a: PeerKey, b: PeerKey, is_link: bool| {
        for (from, to) in [(a, b), (b, a)].into_iter().filter(|_| a != b) {
            *graph.entry(from).or_default().entry(to).or_insert(is_link) &= is_link;
        }
    };
    for (parent, members) in teams.values() {
        members.iter().for_each(|&a| members.range(a..).for_each(|&b| join(a, b, false)));
        let above = parent.and_then(|parent| teams.get(&parent)).map(|(_, members)| members);
        members.iter().zip(above.into_iter().flatten().cycle()).for_each(|(&a, &b)| join(a, b, true));
    }
    let list = |teammates: BTreeMap<_, _>| {
        teammates
            .into_iter()
            .take(limits::TEAMMATES)
            .map(|(peer, is_link)| Teammate { peer, is_link, trust: trust(peer) })
            .collect()
    };
    graph.into_iter().map(|(peer, teammates)| (peer, list(teammates))).collect()
}

#[cfg(test)]
mod tests {
    use yomiai_protocol::Identity;

    use super::*;

    #[test]
    fn a_team_is_a_clique_and_each_member_has_one_link_upwards() {
        let peers: Vec<PeerKey> = (0..5).map(|seed| Identity::from_seed([seed; 32]).peer()).collect();
        let root = Team { number: 0, parent: None };
        let child = Team { number: 1, parent: Some(0) };
        // The first peer has two cores.
        let graph = teammates(
            [root, root, root, child, child, child].into_iter().zip([0, 0, 1, 2, 3, 4].map(|index| peers[index])),
            |_| Trust::Stranger,
        );
        let count = |peer, is_link| graph[peer].iter().filter(|teammate| teammate.is_link == is_link).count();
        assert_eq!(peers.iter().map(|peer| count(peer, false)).collect::<Vec<_>>(), [1, 1, 2, 2, 2]);
        assert!(peers[2..].iter().all(|peer| count(peer, true) == 1));
        assert_eq!(count(&peers[0], true) + count(&peers[1], true), 3);
    }
}
