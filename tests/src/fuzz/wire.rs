//! The targets for our own encodings. Each mends checksums and signatures first, or no change would get past them.

use std::sync::LazyLock;

use yomiai_bootstrap::{Invite, ListenAddress};
use yomiai_core::jobs::analysis::{Findings, Limit, Request, embedded_engine};
use yomiai_core::jobs::{self, Evidence};
use yomiai_engine::eval::Network;
use yomiai_engine::mate::Proof;
use yomiai_engine::search::{SharedEntry, Table};
use yomiai_engine::shogi::Game;
use yomiai_protocol::*;

use super::{fixtures, text};

const INVITE_PREFIX: &str = "yomiai1";

/// An invite, an address or a peer id; or the bytes inside an invite.
pub fn invites(bytes: &[u8]) -> bool {
    let words = [
        text(bytes),
        format!("{INVITE_PREFIX}{}", bs58::encode(&bytes[..bytes.len().min(600)]).with_check().into_string()),
    ];
    let _ = (words[0].parse::<ListenAddress>(), words[0].parse::<PeerKey>());
    let invites: Vec<Invite> = words.iter().filter_map(|word| word.parse().ok()).collect();
    for invite in &invites {
        let _ = (invite.addresses(), invite.on_loopback());
        // A multiaddr can say more than fits an invite's word.
        assert!(invite.to_string().parse().ok().is_none_or(|again: Invite| again == *invite));
    }
    !invites.is_empty()
}

pub fn invite_seeds() -> Vec<Vec<u8>> {
    let words = text(&fixtures(&["v1/invites.txt"])[0]);
    let inside = |word: &str| bs58::decode(word.strip_prefix(INVITE_PREFIX)?).with_check(None).into_vec().ok();
    let addresses = ["/dns/example.org/tcp/4001", "/ip6/2001:db8::1/udp/4001/quic-v1"];
    words.lines().chain(addresses).map(Vec::from).chain(words.lines().filter_map(inside)).collect()
}

/// A message or an announcement; or a task and then what a worker has found for it.
pub fn messages(bytes: &[u8]) -> bool {
    let message = Message::decode(bytes).inspect(|message| {
        assert_eq!(Message::decode(&message.encode()).as_ref(), Ok(message));
        match message {
            Message::Leases(leases) => leases.leases.iter().filter_map(|lease| lease.task.as_ref()).for_each(|task| {
                let _ = is_taken(task);
            }),
            Message::Report(signed) => _ = signed.open(),
            Message::Batch(signed) => _ = signed.open(),
            _ => {}
        }
    });
    let batch = Batch::decode(bytes).inspect(|batch| {
        let table = Table::new(4096).expect("a page can be mapped");
        for entry in batch.entries.iter().copied().map(SharedEntry::from_bytes) {
            let _ = (table.disagreement(entry), entry.effort(), table.import_advice(entry), table.import(entry));
        }
    });
    let finding = postcard::from_bytes(bytes).is_ok_and(|(task, finding)| is_possible(task, finding));
    message.is_ok() || batch.is_ok() || Announcement::decode(bytes).is_ok() || finding
}

/// Whether a worker would start on a task.
fn is_taken(task: &Task) -> bool {
    let executors = jobs::executors(Dialect::Embedded, &Network::embedded());
    executors.of_kind(task.kind()).is_some_and(|executor| executor.prepare(task).is_ok())
}

/// Puts a finding through a master's checks.
fn is_possible(task: Task, finding: Finding) -> bool {
    static IDENTITY: LazyLock<Identity> = LazyLock::new(|| Identity::from_seed([7; 32]));
    let lease = LeaseId { session: 1, serial: 1 };
    let engine = embedded_engine().id;
    let report =
        Report { lease, sequence: 1, task: task.digest(), engine, nodes: 9, millis: 9, finished: true, finding };
    if report.check().is_err() || !is_taken(&task) {
        return false;
    }
    match &task {
        Task::Deals(_) => jobs::bridge::solutions(&task, &report).is_ok(),
        Task::Games(task) => jobs::selfplay::games(&report, task.seeds.len()).is_ok(),
        _ => {
            let request = Request::new(Game::default(), Limit::default()).expect("the start can be searched");
            let evidence =
                Evidence { task, signed: Signed::new(&report, &IDENTITY), trust: Trust::Stranger, is_audit: false };
            Findings::new(&request).add(evidence, &report).is_ok()
        }
    }
}

fn unhex(digits: &str) -> Vec<u8> {
    hex::decode(digits).expect("the fixture is in hexadecimal")
}

fn first_result(fixture: &str) -> (Task, Finding) {
    let file: serde_json::Value = serde_json::from_slice(&fixtures(&[fixture])[0]).expect("the fixture is JSON");
    let bytes = unhex(file["results"][0]["signed"].as_str().unwrap_or_default());
    let (task, signed): (Task, SignedReport) = postcard::from_bytes(&bytes).expect("it is a result");
    (task, signed.open().expect("it is signed").finding)
}

pub fn message_seeds() -> Vec<Vec<u8>> {
    let game = "7g7f 3c3d:10 8h2b+:4000".parse::<yomiai_engine::search::selfplay::ScoredGame>().expect("it is a game");
    let mut pairs = vec![(Task::Games(GamesTask { seeds: vec![1], nodes: 9 }), Finding::Games(vec![game.to_bytes()]))];
    pairs.extend(["v1/results.json", "v1/queries.json"].map(first_result));
    let world = crate::bridge::question("HJ", 1).worlds.world(1, 0);
    pairs.push((Task::Deals(vec![world.to_bytes()]), Finding::Tricks(Vec::new())));
    let batch = Batch { master: [5; 8], engine: embedded_engine().id, entries: vec![[6; 12]; 2] };
    let others = [batch.encode(), Announcement::Game { title: "A".into(), plies: 3 }.encode()];
    let pairs = pairs.into_iter().map(|pair| postcard::to_allocvec(&pair).expect("it can be encoded"));
    include_str!("../../../protocol/tests/messages-v1.hex").lines().map(unhex).chain(pairs).chain(others).collect()
}

/// A mate proof, or any other file that a node writes and reads back.
pub fn proofs_and_files(bytes: &[u8]) -> bool {
    const LENGTH: std::ops::Range<usize> = 9..13;
    const HEAD: usize = 19;
    let mut sealed = bytes[..bytes.len().saturating_sub(4)].to_vec();
    if let Some(items) = sealed.get(HEAD - 1).and_then(|&sfen| sealed.len().checked_sub(HEAD + usize::from(sfen))) {
        sealed[LENGTH].copy_from_slice(&(items as u32).to_be_bytes());
    }
    sealed.extend(
        sealed
            .iter()
            .fold(0x811c_9dc5_u32, |sum, &byte| (sum ^ u32::from(byte)).wrapping_mul(0x0100_0193))
            .to_be_bytes(),
    );
    let proofs = [bytes, &sealed].map(|bytes| {
        Proof::verify(bytes).inspect(|proof| {
            let end = Game::new(*proof.position()).followed_by(proof.line()).expect("a proof's line is legal");
            assert!(end.position().legal_moves().is_empty());
            assert_ne!(end.position().turn(), proof.attacker());
        })
    });
    proofs.iter().any(Result::is_ok) || yomiai::fuzzing::file(bytes)
}

pub fn file_seeds() -> Vec<Vec<u8>> {
    fixtures(&["v1/mate.proof", "v1/results.json", "v1/home/config.toml", "v1/home/games/177cd31bde4de2a1.json"])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn answers_deeper_than_any_search_are_refused() {
        let (Task::Queries(task), finding) = first_result("v1/queries.json") else { panic!("no queries") };
        let is_possible_at = |depth| {
            let queries = task.queries.iter().map(|query| Query { depth, ..query.clone() }).collect();
            is_possible(Task::Queries(QueryTask { queries, ..task.clone() }), finding.clone())
        };
        assert_eq!([100, 101, u8::MAX].map(is_possible_at), [true, false, false]);
    }
}
