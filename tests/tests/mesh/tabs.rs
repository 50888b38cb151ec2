//! Workers in browser tabs, which reach only their master.

use yomiai_core::jobs::analysis::{AnalysisPlanner, Limit, Request};
use yomiai_core::leasing::Role;
use yomiai_engine::shogi::Game;
use yomiai_protocol::Message;
use yomiai_tests::simulator::{Action, Hardware, Simulation};

use crate::secs;

#[test]
fn tabs_work_and_get_each_others_entries_through_the_master_alone() {
    let master = Hardware { cores: 0, is_trusting: false, ..Hardware::default() };
    let (mut sim, keys) = Simulation::mesh(1, &[master, Hardware::default()]);
    let tabs = [(); 3].map(|()| sim.boot(Role::Donor, Hardware { is_tab: true, ..Hardware::default() }));
    sim.actions = Some(Vec::new());
    sim.begin(
        keys[0],
        AnalysisPlanner::new(sim.now(), Request::new(Game::default(), Limit::time(secs(5))).unwrap(), None),
    );
    assert!(sim.run_job(keys[0], secs(6)));

    let answer = sim.job(keys[0]).unwrap().answer(sim.now());
    assert_eq!(answer.workers.len(), 4);
    let actions = sim.actions.unwrap();
    for tab in tabs {
        assert!(
            actions
                .iter()
                .any(|action| matches!(action, Action::Shared { from, to, .. } if [*from, *to] == [keys[0], tab]))
        );
    }
    for action in actions {
        if let Action::Sent { message: Message::Leases(leases), .. } = action {
            assert!(leases.mates.into_iter().flatten().all(|teammate| !tabs.contains(&teammate.peer)));
        }
    }
}
