//! A master "from the future" talks to a real donor over libp2p. `mesh/future.rs` has the rest, in the simulator.

use std::time::Duration;

use futures::{AsyncReadExt, AsyncWriteExt, StreamExt};
use libp2p::swarm::SwarmEvent;
use libp2p::{Multiaddr, PeerId, StreamProtocol};
use libp2p_stream::Control;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use yomiai_bootstrap::Invite;
use yomiai_engine::shogi::Position;
use yomiai_protocol::*;
use yomiai_tests::process::TCP;

use super::hostile::{WORK, swarm};
use super::yomiai;

const WORK_2: StreamProtocol = StreamProtocol::new("/yomiai/work/2");
/// Only a donor that has hung, or has banned the test, takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// Returns once the donor has taken the message in.
async fn send(control: &mut Control, donor: PeerId, protocol: StreamProtocol, bytes: &[u8]) {
    let mut stream = control.open_stream(donor, protocol).await.expect("the donor is still connected");
    stream.write_all(bytes).await.unwrap();
    stream.close().await.unwrap();
    stream.read_to_end(&mut Vec::new()).await.unwrap();
}

/// The messages on a protocol, but for those that time the link. A stream that is not taken at once is dropped.
fn inbox(control: &mut Control, protocol: StreamProtocol) -> UnboundedReceiver<Message> {
    let mut arrivals = control.accept(protocol).unwrap();
    let (sender, inbox) = unbounded_channel();
    tokio::spawn(async move {
        while let Some((_, mut stream)) = arrivals.next().await {
            let sender = sender.clone();
            tokio::spawn(async move {
                let mut bytes = Vec::new();
                stream.read_to_end(&mut bytes).await.unwrap();
                match Message::decode(&bytes).unwrap() {
                    Message::Extension(extension) if extension.kind == "probe" => {}
                    message => _ = sender.send(message),
                }
            });
        }
    });
    inbox
}

async fn receive(inbox: &mut UnboundedReceiver<Message>) -> Message {
    tokio::time::timeout(PATIENCE, inbox.recv()).await.unwrap().unwrap()
}

#[tokio::test]
async fn a_donor_declines_what_it_does_not_know_and_does_the_rest() {
    let process = yomiai().donate(TCP, "");
    let address: Multiaddr = process.invite.parse::<Invite>().unwrap().addresses()[0].parse().unwrap();
    let mut swarm = swarm(|_| libp2p_stream::Behaviour::new());
    let mut control = swarm.behaviour().new_control();
    let mut of_version_1 = inbox(&mut control, WORK);
    let mut of_version_2 = inbox(&mut control, WORK_2);
    swarm.dial(address).unwrap();
    let donor = loop {
        if let SwarmEvent::ConnectionEstablished { peer_id, .. } = swarm.select_next_some().await {
            break peer_id;
        }
    };
    tokio::spawn(swarm.count());

    for protocol in [WORK, WORK_2] {
        for unknown in [[VERSION, 99], [LATEST_VERSION, 99], [LATEST_VERSION + 1, 0]] {
            send(&mut control, donor, protocol.clone(), &unknown).await;
        }
    }
    let unknown = Extension { kind: "telepathy".into(), body: vec![1] };
    send(&mut control, donor, WORK_2, &Message::Extension(unknown.clone()).encode()).await;
    assert_eq!(receive(&mut of_version_2).await, Message::Declined { kind: "telepathy".into() });

    let mut hello = Hello::default();
    hello.tasks = vec!["search".into(), "telepathy".into()];
    hello.wants_reply = true;
    send(&mut control, donor, WORK_2, &[Message::Hello(hello).encode(), b"a new field".into()].concat()).await;
    let Message::Hello(reply) = receive(&mut of_version_2).await else { panic!("the reply is no hello") };
    assert_eq!(reply.tasks, ["search", "queries", "book", "deals", "deal-query", "mate", "cook", "main-line", "games"]);
    assert_eq!(reply.features, ["table-exchange", "fetches-files"]);

    let search = Task::Search(SearchTask {
        start: Position::start().to_string(),
        history: Vec::new(),
        moves: MoveSet::Except(Vec::new()),
        lines: 1,
        variant: 0,
        mates: false,
        budget: Budget { depth: Some(2), ..Budget::default() },
    });
    let lease = |serial, task| Lease { serial, job: 1, task: Some(task) };
    let leases = vec![lease(1, Task::Extension(unknown)), lease(2, search.clone())];
    let leases = Leases { session: 1, sequence: 1, term_millis: 60_000, leases, mates: None, era: 0 };
    send(&mut control, donor, WORK_2, &Message::Leases(leases).encode()).await;
    let mut held = None;
    let mut reported = None;
    while held.is_none() || reported.is_none() {
        match receive(&mut of_version_1).await {
            Message::Status(status) => held = Some(status.held),
            Message::Report(report) => reported = Some(report.open().unwrap().task),
            other => panic!("{other:?}"),
        }
    }
    assert_eq!(held, Some(vec![2]));
    assert_eq!(reported, Some(search.digest()));
}
