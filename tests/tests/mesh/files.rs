//! A master's network on its way to its donors.

use std::sync::{Arc, LazyLock};

use yomiai_core::jobs::analysis::engine_with;
use yomiai_core::leasing::{Block, Body, DEFAULT_UPLOAD, Rejection};
use yomiai_engine::eval::{Network, random_nn_bin};
use yomiai_protocol::{EngineId, Message, Wire};
use yomiai_tests::simulator::{Action, Disk, Liar, Lie, Weather};

use super::*;

const ROOM: u64 = 20 << 20;
/// HalfKP, of 8 MB.
static LARGE: LazyLock<Vec<u8>> = LazyLock::new(|| random_nn_bin(true, [32, 8, 32], 1));
/// K-P, of 0.9 MB.
static SMALL: LazyLock<Vec<u8>> = LazyLock::new(|| random_nn_bin(false, [256, 32, 32], 2));

fn engine_of(file: &[u8]) -> EngineId {
    engine_with(&Arc::new(Network::from_bytes(file).unwrap())).id
}

/// A distant machine that passes the large file on in ten seconds.
fn brisk() -> Hardware {
    Hardware { upload: Some(1_000_000), bandwidth: 2_000_000, ..Hardware::default() }
}

impl Mesh {
    /// A master with no cores, and donors that fetch what it will offer.
    fn fetching(hardware: Hardware, donors: usize) -> Mesh {
        let mut mesh = Mesh::led_by(Hardware { cores: 0, ..hardware }, &[]);
        (0..donors).for_each(|_| _ = mesh.add_fetcher(hardware, Disk::of(ROOM)));
        mesh.sim.run_for(secs(15));
        mesh
    }

    fn add_fetcher(&mut self, hardware: Hardware, disk: Disk) -> PeerKey {
        let key = self.sim.boot(Role::Donor, hardware);
        self.sim.adjust(key, |machine, now| machine.fetch_into(now, disk));
        self.donors.push(key);
        key
    }

    fn offer(&mut self, file: Option<&[u8]>) {
        let shared = file.map(|file| Disk::share(file.to_vec()));
        self.sim.adjust(self.master, |machine, now| machine.node.offer(now, shared));
    }

    /// What each donor that is running would search with for the master.
    fn engines(&self) -> Vec<EngineId> {
        let running = self.donors.iter().filter_map(|&donor| self.sim.machine(donor));
        running.map(|machine| machine.node.worker().toolkit(self.master).engine.id).collect()
    }

    /// The bytes of files that have gone between the chosen machines.
    fn file_bytes(&self, is_chosen: impl Fn(PeerKey, PeerKey) -> bool) -> usize {
        let block = |action: &Action| match action {
            Action::Sent { from, to, message } if is_chosen(*from, *to) => Block::of(message),
            _ => None,
        };
        self.sim.actions.iter().flatten().filter_map(block).map(|block| block.bytes.len()).sum()
    }

    fn bans(&self) -> Vec<(PeerKey, Rejection)> {
        let ban =
            |action: &Action| if let Action::Banned { peer, why } = action { Some((*peer, why.clone())) } else { None };
        self.sim.actions.iter().flatten().filter_map(ban).collect()
    }
}

#[test]
fn donors_fetch_mostly_from_each_other_though_one_crashes() {
    let mut mesh = Mesh::fetching(brisk(), 5);
    mesh.offer(Some(&LARGE));
    mesh.sim.run_for(secs(6));
    mesh.sim.crash(mesh.donors[0]);
    mesh.sim.run_for(secs(30));
    assert_eq!(mesh.engines(), [engine_of(&LARGE); 4]);
    let from_master = mesh.file_bytes(|from, _| from == mesh.master);
    assert!(from_master < mesh.file_bytes(|from, _| from != mesh.master), "{from_master}");
    assert_eq!(mesh.bans(), []);
}

#[test]
fn a_donor_works_with_what_it_has_and_then_joins_the_team_within_its_cap() {
    let mut mesh = Mesh::fetching(Hardware::default(), 2);
    mesh.offer(Some(&SMALL));
    let sent_before = mesh.sim.machine(mesh.master).unwrap().bytes_sent;
    mesh.begin("startpos", "tree", Limit::default());
    mesh.sim.run_for(secs(10));
    assert_eq!(mesh.answer().workers.len(), 2);
    assert_eq!(mesh.engines(), [Hardware::default().engine; 2]);
    assert!(mesh.sim.machine(mesh.master).unwrap().bytes_sent - sent_before <= 11 * DEFAULT_UPLOAD);

    mesh.sim.run_for(secs(80));
    assert_eq!(mesh.answer().source().unwrap().engine.id, engine_of(&SMALL));
    let is_of_the_team =
        |action: &Action| matches!(action, Action::Shared { batch, .. } if batch.engine == engine_of(&SMALL));
    assert!(mesh.sim.actions.iter().flatten().any(is_of_the_team));
}

#[test]
fn a_file_arrives_over_a_link_that_loses_and_repeats() {
    let mut mesh = Mesh::fetching(brisk(), 3);
    mesh.sim.weather = Weather { loss: 0.05, duplication: 0.05, jitter: Duration::from_millis(300) };
    mesh.offer(Some(&SMALL));
    mesh.sim.run_for(secs(120));
    assert_eq!(mesh.engines(), [engine_of(&SMALL); 3]);
    assert_eq!(mesh.bans(), []);
}

#[test]
fn a_broken_transfer_goes_on_where_it_was() {
    let mut mesh = Mesh::fetching(brisk(), 0);
    let disk = Disk::of(ROOM);
    mesh.offer(Some(&LARGE));
    let first = mesh.add_fetcher(brisk(), disk.clone());
    while mesh.file_bytes(|_, _| true) < LARGE.len() * 2 / 3 {
        mesh.sim.run_for(secs(1));
    }
    mesh.sim.kill(first);
    let second = mesh.add_fetcher(brisk(), disk);
    mesh.sim.run_for(secs(30));
    assert_eq!(mesh.engines(), [engine_of(&LARGE)]);
    assert!((1..LARGE.len() / 2).contains(&mesh.file_bytes(|_, to| to == second)));
}

#[test]
fn a_donor_that_passes_false_pieces_on_is_banned_and_the_others_get_the_file() {
    let mut mesh = Mesh::fetching(brisk(), 3);
    let forger = mesh.donors[0];
    let liar = Liar::new(Lie::Table, &mut mesh.sim.rng);
    mesh.sim.adjust(forger, |machine, _| machine.liar = Some(liar));
    mesh.offer(Some(&LARGE));
    mesh.sim.run_for(secs(60));
    assert_eq!(mesh.engines(), [engine_of(&LARGE); 3]);
    assert_ne!(mesh.bans(), []);
    assert!(mesh.bans().iter().all(|ban| matches!(ban, &(peer, Rejection::BadFile(_)) if peer == forger)));
}

#[test]
fn a_file_that_is_no_network_is_deleted_and_counts_against_its_master() {
    let stranger = Hardware { is_trusting: false, ..brisk() };
    let mut mesh = Mesh::fetching(stranger, 0);
    let disk = Disk::of(ROOM);
    let donor = mesh.add_fetcher(stranger, disk.clone());
    mesh.offer(Some(&SMALL[..SMALL.len() / 2]));
    mesh.sim.run_for(secs(200));
    assert_eq!(mesh.engines(), [stranger.engine]);
    assert!(disk.is_empty());
    assert!(mesh.file_bytes(|_, _| true) < SMALL.len(), "it is fetched only once");
    let records = mesh.sim.machine(donor).unwrap().node.master().reputations().records();
    assert_eq!(records.peers[&mesh.master].failed, 1);
}

#[test]
fn a_file_beyond_the_donors_room_is_not_fetched() {
    let mut mesh = Mesh::fetching(brisk(), 0);
    mesh.add_fetcher(brisk(), Disk::of(SMALL.len() as u64 - 1));
    mesh.offer(Some(&SMALL));
    mesh.sim.run_for(secs(30));
    assert_eq!(mesh.file_bytes(|_, _| true), 0);
    assert_eq!(mesh.sim.machine(mesh.master).unwrap().node.files().fetchers().count(), 0);
}

#[test]
fn a_donor_follows_the_offer_as_it_changes_and_ends() {
    let mut mesh = Mesh::fetching(brisk(), 1);
    for file in [Some(&SMALL[..]), Some(&LARGE), None] {
        mesh.offer(file);
        mesh.sim.run_for(secs(25));
        assert_eq!(mesh.engines(), [file.map_or(brisk().engine, engine_of)]);
    }
}

#[test]
fn blocks_that_nobody_asked_for_cost_the_connection() {
    let mut mesh = Mesh::fetching(brisk(), 1);
    let block = Block { number: 1, offset: 0, bytes: vec![0; 60_000] }.to_message().encode();
    (0..100).for_each(|_| mesh.sim.transmit(mesh.master, mesh.donors[0], block.clone()));
    mesh.sim.run_for(secs(5));
    assert!(matches!(mesh.bans()[..], [(_, Rejection::BadFile(_))]));
}

#[test]
fn mangled_messages_never_put_another_network_to_work() {
    let known = [brisk().engine, engine_of(&SMALL)];
    for seed in 0..20 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut mesh = Mesh::fetching(brisk(), 2);
        mesh.offer(Some(&SMALL));
        for _ in 0..40 {
            mesh.sim.run_for(Duration::from_millis(100));
            for action in mesh.sim.actions.replace(Vec::new()).unwrap() {
                if let Action::Sent { from, to, message: Message::Extension(mut extension) } = action
                    && rng.u8(..8) == 0
                {
                    let at = rng.usize(..extension.body.len().min(48));
                    extension.body[at] = rng.u8(..);
                    mesh.sim.transmit(from, to, Message::Extension(extension).encode());
                }
            }
        }
        assert!(mesh.engines().iter().all(|engine| known.contains(engine)), "seed {seed}");
    }
}
