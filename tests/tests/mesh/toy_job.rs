//! A whole job, as small as one can be: it squares numbers across the mesh. `CONTRIBUTING.md` walks through it.

use std::collections::BTreeMap;
use std::time::Instant;

use yomiai_core::leasing::*;
use yomiai_protocol::{Extension, Finding, PeerKey, Report, SignedReport, Task, Trust};
use yomiai_tests::simulator::{Hardware, Simulation};

const KIND: &str = "square";

pub fn register(executors: &mut Executors) {
    executors.add(SquareExecutor);
}

struct SquareExecutor;

impl Executor for SquareExecutor {
    fn kind(&self) -> &'static str {
        KIND
    }

    fn prepare(&self, task: &Task) -> Result<Box<dyn Assignment>, BadTask> {
        match task {
            Task::Extension(Extension { body, .. }) if body.len() == 1 => Ok(Box::new(Square(body[0].into()))),
            _ => Err("a task is one byte".into()),
        }
    }
}

struct Square(u16);

impl Assignment for Square {
    fn run(&self, _: &TableHandle, _: &mut Scratch, core: &mut dyn Core) {
        let square = self.0 * self.0;
        Publisher::new(core, Finding::Extension(square.to_le_bytes().into())).finish(100);
    }
}

pub struct SquarePlanner {
    open: BTreeMap<OrderId, Order>,
    pub squares: BTreeMap<u64, u16>,
}

impl SquarePlanner {
    pub fn below(end: u8) -> SquarePlanner {
        let task = |number| Task::Extension(Extension { kind: KIND.into(), body: vec![number] });
        let orders = (0..end).map(|number| Order::new(OrderId(number.into()), task(number)));
        SquarePlanner { open: orders.map(|order| (order.id, order)).collect(), squares: BTreeMap::new() }
    }
}

impl Planner for SquarePlanner {
    fn plan(&mut self, _: Instant, _: &[EnginePool], _: &[OrderId]) {}

    fn orders(&self) -> Vec<&Order> {
        self.open.values().collect()
    }

    fn on_report(&mut self, order: OrderId, report: &Report, _: &SignedReport, _: Trust) -> Result<(), Impossible> {
        let Finding::Extension(bytes) = &report.finding else { return Err(Impossible::other_kind()) };
        let bytes = bytes[..].try_into().map_err(|_| Impossible("a square is two bytes".into()))?;
        self.squares.insert(order.0, u16::from_le_bytes(bytes));
        self.open.remove(&order);
        Ok(())
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        Vec::new()
    }

    fn discredit(&mut self, _: PeerKey, _: bool) {}

    fn is_done(&self) -> bool {
        self.open.is_empty()
    }
}

#[test]
fn donors_that_have_registered_the_job_do_it() {
    let donor = Hardware { register, ..Hardware::default() };
    let (mut sim, keys) = Simulation::mesh(1, &[Hardware { cores: 0, ..donor }, donor, donor]);
    sim.begin(keys[0], SquarePlanner::below(5));
    assert!(sim.run_job(keys[0], crate::secs(10)));
    let squares = sim.end(keys[0]).unwrap().planner.squares;
    assert_eq!(Vec::from_iter(squares.into_values()), [0, 1, 4, 9, 16]);
}
