//! Peers that the test itself plays, and that do not keep to the protocol.

use std::time::Duration;

use futures::{AsyncWriteExt, StreamExt};
use libp2p::swarm::{NetworkBehaviour, SwarmEvent};
use libp2p::{Multiaddr, PeerId, StreamProtocol, Swarm, SwarmBuilder, identify, noise, tcp, yamux};
use libp2p_stream::Control;
use yomiai_protocol::{Message, Status, Wire, limits};
use yomiai_tests::process::TCP;

use super::*;

pub const WORK: StreamProtocol = StreamProtocol::new("/yomiai/work/1");
const TEAM: StreamProtocol = StreamProtocol::new("/yomiai/team/1");

pub fn swarm<B: NetworkBehaviour>(behaviour: impl FnOnce(&libp2p::identity::Keypair) -> B) -> Swarm<B> {
    SwarmBuilder::with_new_identity()
        .with_tokio()
        .with_tcp(tcp::Config::default(), noise::Config::new, yamux::Config::default)
        .unwrap()
        .with_behaviour(behaviour)
        .unwrap()
        .with_swarm_config(|config| config.with_idle_connection_timeout(Duration::from_secs(3600)))
        .build()
}

/// Connects, misbehaves, and says whether the other side then closed the connection.
async fn is_cut_off(address: &Multiaddr, misbehave: impl AsyncFnOnce(Control, PeerId) -> Option<()>) -> bool {
    let mut swarm = swarm(|_| libp2p_stream::Behaviour::new());
    let control = swarm.behaviour().new_control();
    swarm.dial(address.clone()).unwrap();
    let peer = loop {
        if let SwarmEvent::ConnectionEstablished { peer_id, .. } = swarm.select_next_some().await {
            break peer_id;
        }
    };
    let closed = async { while !matches!(swarm.select_next_some().await, SwarmEvent::ConnectionClosed { .. }) {} };
    tokio::select! {
        () = closed => true,
        _ = futures::future::join(misbehave(control, peer), std::future::pending::<()>()) => false,
        // Well short of the time after which a node closes an idle connection anyway.
        () = tokio::time::sleep(Duration::from_secs(90)) => false,
    }
}

async fn send(mut control: Control, peer: PeerId, bytes: Vec<u8>) -> Option<()> {
    let mut stream = control.open_stream(peer, WORK).await.ok()?;
    stream.write_all(&bytes).await.ok()?;
    stream.close().await.ok()?;
    std::future::pending().await
}

/// Every message is well formed.
async fn flood(mut control: Control, peer: PeerId) -> Option<()> {
    let status = Status {
        session: 1,
        sequence: 1,
        engine: yomiai_core::jobs::analysis::embedded_engine(),
        cores: 0,
        held: vec![u64::MAX; 1000],
        name: String::new(),
    };
    let bytes = Message::Status(status).encode();
    let frame = [&(bytes.len() as u32).to_be_bytes(), &bytes[..]].concat();
    let mut stream = control.open_stream(peer, TEAM).await.ok()?;
    loop {
        stream.write_all(&frame).await.ok()?;
    }
}

async fn stall(mut control: Control, peer: PeerId) -> Option<()> {
    let mut streams = Vec::new();
    for _ in 0..60 {
        let mut stream = control.open_stream(peer, WORK).await.ok()?;
        stream.write_all(&[1]).await.ok()?;
        streams.push(stream);
    }
    std::future::pending().await
}

#[tokio::test]
async fn garbage_floods_and_stalls_cost_only_their_sender_the_connection() {
    let donor = yomiai().donate(TCP, "--cpu 10");
    let master = yomiai();
    let mut engine = master.spawn(&format!("usi --cores 0 --listen {TCP} --join {}", donor.invite));
    engine.send("isready\ngo infinite");
    let invite =
        master.await_status("at work", |status| status["jobs"][0]["cores"] == 1)["invite"].as_str().unwrap().to_owned();
    let address = |invite: &str| invite.parse::<yomiai_bootstrap::Invite>().unwrap().addresses()[0].parse().unwrap();

    let assail = async |address: Multiaddr| {
        for bytes in [vec![1, 0xff, 0xff], vec![0, 0], vec![1; limits::MESSAGE_BYTES + 1], vec![1; 20 << 20]] {
            assert!(is_cut_off(&address, async |control, peer| send(control, peer, bytes).await).await);
        }
        assert!(is_cut_off(&address, flood).await);
        assert!(is_cut_off(&address, stall).await);
    };
    futures::future::join(assail(address(&donor.invite)), assail(address(&invite))).await;

    engine.send("stop\ngo nodes 4000");
    engine.until("bestmove");
    assert!(engine.until("bestmove").iter().any(|line| line.contains("nodes 4000 ")));
    let events: Vec<Value> = (0..6).map(|_| donor.event("disconnected")).collect();
    assert!(events.iter().all(|event| event["peer"] != master.json("status")["peer"]));
}

#[tokio::test]
async fn joining_another_protocol_version_says_so() {
    let config = |key: &libp2p::identity::Keypair| identify::Config::new("/yomiai/2".into(), key.public());
    let mut future = swarm(|key| identify::Behaviour::new(config(key).with_agent_version("yomiai/9.0.0".into())));
    future.listen_on(TCP.parse().unwrap()).unwrap();
    let SwarmEvent::NewListenAddr { address, .. } = future.select_next_some().await else {
        panic!("it does not listen")
    };
    tokio::spawn(future.count());
    let reason = tokio::task::spawn_blocking(move || {
        yomiai().donate(TCP, &format!("--join {address}")).idle_reason("cannot join")
    });
    assert!(reason.await.unwrap().contains("\"yomiai/9.0.0\", with another protocol version"));
}
