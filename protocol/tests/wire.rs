//! The wire format: what it accepts, what it refuses, and that it stays as it is.

use yomiai_protocol::*;

fn search() -> SearchTask {
    SearchTask {
        start: "4k4/9/9/9/9/9/9/9/4K4 b - 1".into(),
        history: vec![5675],
        moves: MoveSet::Except(vec![1, 300]),
        lines: 2,
        variant: 5,
        mates: true,
        budget: Budget { nodes: Some(1000), depth: None, millis: Some(7) },
    }
}

fn leases(task: Task) -> Message {
    let leases = vec![Lease { serial: 4, job: 2, task: Some(task) }];
    let mates =
        Some(vec![Teammate { peer: Identity::from_seed([8; 32]).peer(), is_link: true, trust: Trust::Trusted }]);
    Message::Leases(Leases { session: 9, sequence: 3, term_millis: 800, leases, mates, era: 2 })
}

fn mate_messages(identity: &Identity) -> Vec<Message> {
    let branch = Branch { code: 300, proof: 2, disproof: 700, late: true, witness: vec![1, 2] };
    let piece = ProofPiece { size: 3, number: 0, bytes: vec![7; 3], shortest: vec![300] };
    let signed = |found| Message::Report(Signed::new(&Report { finding: Finding::Mate(found), ..report() }, identity));
    let task = Task::Mate(MateTask { start: search().start, path: vec![300], forks: 8, shortest: true, variant: 2 });
    [MateFinding::Open(vec![vec![branch]]), MateFinding::NoMate, MateFinding::Mate(piece)]
        .map(signed)
        .into_iter()
        .chain([leases(task)])
        .collect()
}

fn queries(count: usize, path: usize) -> Task {
    let query = Query { path: vec![300; path], depth: 7, alpha: -20, beta: 35, reduction: 2 };
    Task::Queries(QueryTask {
        start: search().start,
        history: vec![],
        depth: 9,
        sound: false,
        queries: vec![query; count],
    })
}

fn report() -> Report {
    Report {
        lease: LeaseId { session: 9, serial: 4 },
        sequence: 1,
        task: Task::Search(search()).digest(),
        engine: EngineId::of(&[b"test"]),
        nodes: 1000,
        millis: 2,
        finished: true,
        finding: Finding::Search(SearchFinding { depth: 3, lines: vec![ScoredLine { score: -5, moves: vec![4645] }] }),
    }
}

fn samples() -> Vec<Message> {
    let identity = Identity::from_seed([7; 32]);
    let engine = report().engine;
    let answers = vec![QueryAnswer { line: ScoredLine { score: 40, moves: vec![300] }, nodes: 77 }];
    [
        leases(Task::Search(search())),
        leases(queries(1, 2)),
        Message::Status(Status {
            session: 9,
            sequence: 3,
            engine: Engine { id: engine, name: "Test".into(), dialect: Dialect::Plain },
            cores: 2,
            held: vec![4],
            name: "Donor".into(),
        }),
        Message::Batch(Signed::new(&Batch { master: [5; 8], engine, entries: vec![[6; 12]] }, &identity)),
        Message::Report(Signed::new(&Report { finding: Finding::Answers(answers), ..report() }, &identity)),
        Message::Report(Signed::new(&report(), &identity)),
    ]
    .into_iter()
    .chain(mate_messages(&identity))
    .chain([
        leases(Task::Deals(vec![[3; 27]])),
        Message::Report(Signed::new(&Report { finding: Finding::Tricks(vec![[4; 7]]), ..report() }, &identity)),
        leases(Task::Games(GamesTask { seeds: vec![1, 300], nodes: 500 })),
        Message::Report(Signed::new(&Report { finding: Finding::Games(vec![vec![0, 4, 5]]), ..report() }, &identity)),
    ])
    .collect()
}

#[test]
fn version_1_is_encoded_as_it_always_was() {
    let hex = |message: &Message| message.encode().iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    assert_eq!(
        samples().iter().map(hex).collect::<Vec<_>>(),
        include_str!("messages-v1.hex").lines().collect::<Vec<_>>()
    );
    assert_eq!([Announcement::Job.encode(), Announcement::Cores { free: 3 }.encode()], [vec![1, 0], vec![1, 1, 3]]);
    assert_eq!(Announcement::Game { title: "A".into(), plies: 3 }.encode(), [1, 2, 1, b'A', 3]);
    for message in samples() {
        assert_eq!(Message::decode(&message.encode()), Ok(message));
    }
}

#[test]
fn cut_padded_oversized_and_foreign_messages_are_malformed() {
    for bytes in samples().iter().map(Message::encode) {
        assert!((0..bytes.len()).all(|length| Message::decode(&bytes[..length]) == Err(Malformed::Encoding)));
        assert_eq!(Message::decode(&[&bytes[..], &[0]].concat()), Err(Malformed::Encoding));
        assert_eq!(Message::decode(&[&[3], &bytes[1..]].concat()), Err(Malformed::Version(3)));
    }
    assert_eq!(Message::decode(&vec![1; limits::MESSAGE_BYTES + 1]), Err(Malformed::Limit("size")));
}

fn samples_of_version_2() -> Vec<Message> {
    let extension = Extension { kind: "book".into(), body: vec![1, 2] };
    let mut hello = Hello::default();
    hello.tasks = vec!["search".into(), "book".into()];
    hello.engines = vec![Engine { id: report().engine, name: "Test".into(), dialect: Dialect::Plain }];
    hello.features = vec!["relay".into()];
    hello.wants_reply = true;
    hello.name = "A".into();
    let report = Report { finding: Finding::Extension(vec![3]), ..report() };
    vec![
        Message::Hello(hello),
        leases(Task::Extension(extension.clone())),
        Message::Report(Signed::new(&report, &Identity::from_seed([7; 32]))),
        Message::Extension(extension),
        Message::Declined { kind: "book".into() },
    ]
}

#[test]
fn version_2_is_encoded_as_it_always_was() {
    let hex = |message: &Message| message.encode().iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let encoded: Vec<String> = samples_of_version_2().iter().map(hex).collect();
    assert_eq!(encoded, include_str!("messages-v2.hex").lines().collect::<Vec<_>>());
    for message in samples_of_version_2() {
        assert_eq!(message.encode()[0], LATEST_VERSION);
        assert_eq!(Message::decode(&message.encode()), Ok(message));
    }
}

#[test]
fn version_2_skips_the_fields_of_later_releases() {
    for message in samples().into_iter().chain(samples_of_version_2()) {
        let bytes = [&[LATEST_VERSION], &message.encode()[1..], b"a later field"].concat();
        assert_eq!(Message::decode(&bytes), Ok(message));
    }
}

#[test]
fn only_what_a_later_version_could_send_may_be_newer() {
    let may_be_newer = |bytes: &[u8]| Message::decode(bytes).unwrap_err().may_be_newer();
    let mut unknown_task = leases(Task::Deals(vec![[0xaa; 27]])).encode();
    let first_deal = unknown_task.iter().position(|&byte| byte == 0xaa).unwrap();
    unknown_task[first_deal - 2] = 99;
    for bytes in [&[3, 0][..], &[1, 99], &[2, 99], &unknown_task] {
        assert!(may_be_newer(bytes), "{bytes:?}");
    }
    for bytes in [&[][..], &[0, 0], &[1, 0], &[2, 0], &[1, 0xff, 0xff]] {
        assert!(!may_be_newer(bytes), "{bytes:?}");
    }
}

#[test]
fn every_part_of_a_task_has_a_limit() {
    for (part, task) in [
        ("position", SearchTask { start: "9".repeat(limits::POSITION_BYTES + 1), ..search() }),
        ("history", SearchTask { history: vec![1; limits::HISTORY + 1], ..search() }),
        ("move set", SearchTask { moves: MoveSet::Only(vec![1; limits::MOVE_SET + 1]), ..search() }),
        ("lines", SearchTask { lines: limits::LINES as u8 + 1, ..search() }),
    ] {
        assert_eq!(Message::decode(&leases(Task::Search(task)).encode()), Err(Malformed::Limit(part)));
    }
    assert_eq!(Message::decode(&leases(queries(limits::QUERIES + 1, 1)).encode()), Err(Malformed::Limit("queries")));
    assert_eq!(Message::decode(&leases(queries(1, limits::PATH + 1)).encode()), Err(Malformed::Limit("path")));
}

#[test]
fn no_changed_bit_leaves_a_report_that_opens() {
    let message = samples().swap_remove(5);
    let opened = |bytes: &[u8]| match Message::decode(bytes) {
        Ok(Message::Report(signed)) => signed.open().ok(),
        _ => None,
    };
    let bytes = message.encode();
    assert_eq!(opened(&bytes), Some(report()));
    for bit in 0..bytes.len() * 8 {
        let mut changed = bytes.clone();
        changed[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(opened(&changed), None, "bit {bit}");
    }
}

#[test]
fn whatever_decodes_from_mangled_bytes_is_a_stable_message() {
    let mut rng = fastrand::Rng::with_seed(1);
    let originals = samples().iter().map(Message::encode).collect::<Vec<_>>();
    let mut decoded = 0;
    for _ in 0..20_000 {
        let mut bytes = originals[rng.usize(..originals.len())].clone();
        for _ in 0..rng.usize(1..5) {
            let at = rng.usize(..bytes.len());
            bytes.splice(at..at + rng.usize(..2), std::iter::repeat_n(rng.u8(..), rng.usize(..3)));
        }
        if let Ok(message) = Message::decode(&bytes) {
            assert_eq!(Message::decode(&message.encode()), Ok(message));
            decoded += 1;
        }
    }
    assert!(decoded > 100);
}
