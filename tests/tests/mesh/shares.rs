//! One donor and several masters.

use super::*;

impl Mesh {
    fn add_master(&mut self) -> PeerKey {
        let master = self.sim.boot(Role::Master, Hardware { cores: 0, ..Hardware::default() });
        let request = request_for(Game::default(), Limit::default());
        self.sim.begin(master, AnalysisPlanner::new(self.sim.now(), request, None));
        master
    }

    /// The cores that each of these masters has on average, over so many seconds.
    fn shares<const N: usize>(&mut self, masters: [PeerKey; N], seconds: u32) -> [f64; N] {
        let mut sums = [0.0; N];
        for _ in 0..seconds {
            self.sim.run_for(secs(1));
            let held = self.sim.machine(self.donors[0]).unwrap().node.worker().holdings();
            (0..N).for_each(|index| sums[index] += held.get(&masters[index]).map_or(0.0, |&cores| cores as f64));
        }
        sums.map(|sum| sum / f64::from(seconds))
    }
}

fn serving(cores: usize) -> Mesh {
    let mut mesh = Mesh::of(&[Hardware { cores, nodes_per_second: 300.0, ..Hardware::default() }]);
    mesh.begin("startpos", "tree", Limit::default());
    mesh.sim.run_for(secs(2));
    mesh
}

#[test]
fn two_masters_get_half_each_and_an_odd_core_stays_where_it_is_warm() {
    for (cores, expected) in [(4, [2.0, 2.0]), (3, [2.0, 1.0])] {
        let mut mesh = serving(cores);
        let second = mesh.add_master();
        mesh.sim.run_for(secs(4));
        assert_eq!(mesh.shares([mesh.master, second], 30), expected);
    }
}

#[test]
fn one_core_is_shared_in_turns() {
    let mut mesh = serving(1);
    let second = mesh.add_master();
    assert_eq!(mesh.shares([mesh.master], 7), [1.0]);
    assert!(mesh.shares([mesh.master, second], 120).iter().all(|share| (0.42..0.58).contains(share)));
}

#[test]
fn a_crowd_of_fresh_identities_takes_no_more_than_half() {
    for cores in [1, 2, 8] {
        let mut mesh = serving(cores);
        (0..12).for_each(|_| _ = mesh.add_master());
        mesh.sim.run_for(secs(5));
        let [share] = mesh.shares([mesh.master], 120);
        assert!((0.45..0.6).contains(&(share / cores as f64)), "{share} of {cores}");
    }
}

#[test]
fn the_owner_comes_first_and_others_get_the_cores_back() {
    let mut mesh = serving(2);
    let owner = mesh.add_master();
    mesh.sim.adjust(mesh.donors[0], |donor, _| donor.node.add_owner(owner));
    mesh.sim.run_for(secs(4));
    assert_eq!(mesh.shares([mesh.master, owner], 30), [0.0, 2.0]);
    mesh.sim.end(owner);
    mesh.sim.run_for(secs(3));
    assert_eq!(mesh.shares([mesh.master], 5), [2.0]);
}

#[test]
fn one_masters_work_does_not_colour_anothers() {
    let result = |is_used: bool| {
        let mut mesh = Mesh::equal(1);
        if is_used {
            let other = mesh.add_master();
            mesh.sim.run_for(secs(20));
            mesh.sim.kill(other);
            mesh.sim.run_for(secs(3));
        }
        mesh.begin("startpos", "tree", Limit { depth: Some(8), ..Limit::default() });
        let answer = mesh.finish();
        (answer.nodes, answer.score, answer.pv().to_vec())
    };
    assert_eq!(result(true), result(false));
}

#[test]
fn a_paused_donor_hands_its_leases_back_at_once() {
    let mut mesh = serving(2);
    let cores_after = |mesh: &mut Mesh, is_paused, millis| {
        mesh.sim.adjust(mesh.donors[0], |donor, now| donor.node.set_paused(now, is_paused));
        mesh.sim.run_for(Duration::from_millis(millis));
        (
            mesh.sim.machine(mesh.master).unwrap().node.master().capacity().cores,
            mesh.sim.machine(mesh.donors[0]).unwrap().busy_cores(),
        )
    };
    assert_eq!(cores_after(&mut mesh, true, 110), (0, 0));
    assert_eq!(cores_after(&mut mesh, false, 2000), (2, 2));
}
