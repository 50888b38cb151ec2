//! Thinking on the opponent's time.

use yomiai_protocol::{Message, MoveSet, Task};
use yomiai_tests::simulator::Action;

use super::*;

/// Any of several replies is about as good as the last move.
const OPEN: &str = "startpos moves 7g7f 3c3d";
/// The last move takes a bishop back.
const FORCED: &str = "startpos moves 7g7f 3c3d 8h2b+ 3a2b";

fn pondering(game: &str, strategy: &str) -> Mesh {
    let mut mesh = Mesh::equal(8);
    let mut request = request_for(game.parse().unwrap(), Limit::default());
    request.strategy = strategy.parse().unwrap();
    request.is_pondering = true;
    mesh.start(request);
    mesh.sim.run_for(secs(8));
    mesh
}

#[test]
fn workers_prepare_for_other_replies_only_where_those_are_likely() {
    let on_prediction = |game, strategy| pondering(game, strategy).answer().leaves.len();
    assert!((3..8).contains(&on_prediction(OPEN, "tree")));
    assert_eq!(on_prediction(FORCED, "tree"), 8);
    assert_eq!(on_prediction(OPEN, "tree:flat"), 8);
}

#[test]
fn on_a_hit_the_searches_go_on_and_the_other_workers_join_them() {
    let mut mesh = pondering(OPEN, "tree");
    let predicted = "3c3d".parse::<Move>().unwrap().code();
    let leased = |mesh: &mut Mesh| {
        let tasks = mesh.sim.actions.replace(Vec::new()).unwrap().into_iter().flat_map(|action| match action {
            Action::Sent { to, message: Message::Leases(message), .. } => {
                message.leases.into_iter().filter_map(|lease| Some((to, lease.task?))).collect()
            }
            _ => Vec::new(),
        });
        tasks.collect::<std::collections::BTreeMap<_, _>>()
    };
    let is_rival = |task: &Task| matches!(task, Task::Search(task) if matches!(&task.moves, MoveSet::Except(moves) if moves.contains(&predicted)));
    let mut rivals = leased(&mut mesh);
    rivals.retain(|_, task| is_rival(task));
    assert!(!rivals.is_empty());

    mesh.sim.adjust(mesh.master, |machine, now| machine.node.adjust(now, |job| job.end_at(now + secs(2))));
    assert_eq!(mesh.finish().leaves.len(), 8);
    assert!(leased(&mut mesh).keys().eq(rivals.keys()));
}
