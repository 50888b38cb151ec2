//! Nodes of this version beside nodes "from the future", which have a job and messages that it does not know.

use std::collections::BTreeSet;

use yomiai_core::jobs::analysis::{AnalysisPlanner, Limit};
use yomiai_core::leasing::{Planner, Role};
use yomiai_engine::shogi::Game;
use yomiai_protocol::{Extension, LATEST_VERSION, Lease, Leases, Message, PeerKey, Task, Wire};
use yomiai_tests::simulator::{Action, Hardware, Simulation};

use crate::toy_job::{self, SquarePlanner};
use crate::{request_for, secs};

type MixedMesh = Simulation<Box<dyn Planner>>;

fn from_the_future() -> Hardware {
    Hardware { register: toy_job::register, ..Hardware::default() }
}

fn without_cores(hardware: Hardware) -> Hardware {
    Hardware { cores: 0, is_trusting: false, ..hardware }
}

/// The peers that work on an analysis.
fn analysts(sim: &mut MixedMesh, master: PeerKey) -> BTreeSet<PeerKey> {
    let request = request_for(Game::default(), Limit::time(secs(3)));
    sim.begin(master, Box::new(AnalysisPlanner::new(sim.now(), request, None)));
    assert!(sim.run_job(master, secs(10)));
    let job = sim.end(master).unwrap();
    let answer = job.planner.downcast::<AnalysisPlanner>().unwrap().answer(sim.now(), &job.holders);
    answer.workers.iter().map(|&(peer, _)| peer).collect()
}

fn sent_by(sim: &MixedMesh, sender: PeerKey) -> Vec<&Message> {
    let actions = sim.actions.iter().flatten();
    let sent = actions.filter_map(|action| match action {
        Action::Sent { from, message, .. } if *from == sender => Some(message),
        _ => None,
    });
    sent.collect()
}

#[test]
fn a_new_job_goes_only_to_the_donors_that_have_it_and_the_others_go_on_with_the_old() {
    let (mut sim, keys) =
        MixedMesh::mesh(1, &[without_cores(from_the_future()), Hardware::default(), from_the_future()]);
    let [master, present, future] = keys[..] else { unreachable!() };
    sim.begin(master, Box::new(SquarePlanner::below(20)));
    assert!(sim.run_job(master, secs(30)));
    assert_eq!(BTreeSet::from_iter(sim.end(master).unwrap().holders.into_values()), [future].into());
    assert_eq!(analysts(&mut sim, master), [present, future].into());
}

#[test]
fn a_lost_hello_is_said_again() {
    let mut sim = MixedMesh::seeded(1);
    let master = sim.boot(Role::Master, without_cores(from_the_future()));
    let donor = sim.boot(Role::Donor, from_the_future());
    sim.weather.loss = 1.0;
    sim.run_for(secs(5));
    assert!(sim.machine(master).unwrap().node.connected().contains(&donor));
    assert_eq!(sim.machine(master).unwrap().node.hello_of(donor), None);
    sim.weather.loss = 0.0;
    sim.begin(master, Box::new(SquarePlanner::below(3)));
    assert!(sim.run_job(master, secs(30)));
}

#[test]
fn unknown_tasks_and_messages_are_declined_and_their_sender_goes_on_working() {
    let (mut sim, keys) =
        MixedMesh::mesh(1, &[without_cores(Hardware::default()), Hardware::default(), from_the_future()]);
    let [master, present, future] = keys[..] else { unreachable!() };
    sim.connect(future, present);
    sim.run_for(secs(2));
    sim.actions = Some(Vec::new());

    let unknown = Extension { kind: "telepathy".into(), body: vec![1, 2, 3] };
    let lease = Lease { serial: 1, job: 1, task: Some(Task::Extension(unknown.clone())) };
    let leases = Leases { session: 5, sequence: 1, term_millis: 1000, leases: vec![lease], mates: None, era: 0 };
    let with_a_new_field = [Message::Leases(leases).encode(), vec![7; 40]].concat();
    let of_a_new_variant = vec![LATEST_VERSION, 99, 1];
    let of_a_new_version = vec![LATEST_VERSION + 1, 0];
    for bytes in [Message::Extension(unknown).encode(), with_a_new_field, of_a_new_variant, of_a_new_version] {
        sim.transmit(future, master, bytes.clone());
        sim.transmit(future, present, bytes);
    }
    sim.run_for(secs(2));

    for receiver in [master, present] {
        assert!(sent_by(&sim, receiver).contains(&&Message::Declined { kind: "telepathy".into() }));
        assert!(sim.machine(receiver).unwrap().node.connected().contains(&future));
    }
    let held = sent_by(&sim, present).into_iter().find_map(|message| match message {
        Message::Status(status) if status.session == 5 => Some(status.held.len()),
        _ => None,
    });
    assert_eq!(held, Some(0));
    assert_eq!(sim.machine(master).unwrap().node.master().reputations().records().peers.get(&future), None);
    assert_eq!(analysts(&mut sim, master), [present, future].into());
}
