//! Who exchanges table entries with whom.
//!
//! The holders of a team's orders all talk to each other. Each also has a link to one member of the parent team, and
//! what crosses a link is passed on. So entries reach the whole tree, while no worker has more than a few mates.

use std::collections::{BTreeMap, BTreeSet};

use yomiai_protocol::{Mate, PeerKey, Trust, limits};

use super::Team;

/// The mates of every peer, given who holds an order of which team.
pub fn mates(
    seats: impl Iterator<Item = (Team, PeerKey)>,
    trust: impl Fn(PeerKey) -> Trust,
) -> BTreeMap<PeerKey, Vec<Mate>> {
    let mut teams = BTreeMap::<usize, (Option<usize>, BTreeSet<PeerKey>)>::new();
    for (team, peer) in seats {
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
    let list = |mates: BTreeMap<_, _>| {
        mates
            .into_iter()
            .take(limits::MATES)
            .map(|(peer, is_link)| Mate { peer, is_link, trust: trust(peer) })
            .collect()
    };
    graph.into_iter().map(|(peer, mates)| (peer, list(mates))).collect()
}

#[cfg(test)]
mod tests {
    use yomiai_protocol::Identity;

    use super::*;

    #[test]
    fn a_team_is_a_clique_and_each_member_has_one_link_upwards() {
        let peers: Vec<PeerKey> = (0..5).map(|seed| Identity::from_seed([seed; 32]).peer()).collect();
        let (root, child) = (Team { number: 0, parent: None }, Team { number: 1, parent: Some(0) });
        // The first peer has two cores.
        let graph = mates(
            [root, root, root, child, child, child].into_iter().zip([0, 0, 1, 2, 3, 4].map(|index| peers[index])),
            |_| Trust::Stranger,
        );
        let count = |peer, is_link| graph[peer].iter().filter(|mate| mate.is_link == is_link).count();
        assert_eq!(peers.iter().map(|peer| count(peer, false)).collect::<Vec<_>>(), [1, 1, 2, 2, 2]);
        assert!(peers[2..].iter().all(|peer| count(peer, true) == 1));
        assert_eq!(count(&peers[0], true) + count(&peers[1], true), 3);
    }
}
