//! Masters and donors over libp2p.

use futures::{AsyncRead, AsyncWrite, AsyncWriteExt, StreamExt, io};
use libp2p::swarm::SwarmEvent;
use libp2p::{Multiaddr, StreamProtocol, SwarmBuilder, noise, request_response, tcp, yamux};
use yomiai_protocol::limits;
use yomiai_tests::process::{QUIC, TCP};

use super::*;

fn workers(answer: &Value) -> Vec<&str> {
    answer["workers"].as_array().unwrap().iter().map(|worker| worker["peer"].as_str().unwrap()).collect()
}

#[test]
fn joining_through_one_member_reaches_all_over_either_transport() {
    let first = yomiai().donate(QUIC, "");
    let second = yomiai().donate(TCP, &format!("--join {}", first.invite));
    let third = yomiai().donate(QUIC, &format!("--join {}", second.invite));
    let answer = yomiai()
        .json(&format!("analyse --strategy paper --nodes 30000 --cores 0 --wait-for 3 --join {}", first.invite));
    assert_legal(&answer);
    assert!([first, second, third].iter().all(|donor| workers(&answer).contains(&&*donor.peer)), "{answer}");
}

#[cfg(unix)]
#[test]
fn a_search_outlives_a_killed_donor_and_a_frozen_one_and_is_then_stored() {
    let first = yomiai().donate(TCP, "--cpu 2");
    let [second, survivor] =
        ["--cpu 2", "--cpu 30"].map(|share| yomiai().donate(TCP, &format!("{share} --join {}", first.invite)));
    let (master, command) =
        (yomiai(), format!("analyse --nodes 600000 --cores 0 --wait-for 3 --join {}", first.invite));
    let mut process = master.spawn(&format!("{command} --json"));
    for (donor, signal) in [(&first, "KILL"), (&second, "STOP")] {
        donor.event("working");
        donor.process.signal(signal);
    }
    let answer = process.json();
    assert_legal(&answer);
    assert!(workers(&answer).contains(&&*survivor.peer) && process.wait() == Some(0));
    let again = master.json(&command);
    assert_eq!((&again["cached"], &again["pv"]), (&true.into(), &answer["pv"]));
}

#[cfg(unix)]
#[test]
fn ctrl_c_gives_the_answer_so_far_and_stops_a_donor_cleanly() {
    let (mut donor, master) = (yomiai().donate(TCP, "--cpu 10"), yomiai());
    let mut process = master.spawn(&format!("analyse --json --time 1h --cores 0 --join {}", donor.invite));
    donor.event("working");
    process.signal("INT");
    assert_legal(&process.json());
    assert_eq!(process.wait(), Some(0));
    donor.event("released");
    donor.process.signal("INT");
    assert!(donor.event("stopped")["nodes"].is_u64() && donor.process.wait() == Some(0));
}

/// Sends bytes as they are.
#[derive(Clone, Default)]
struct Raw;

impl request_response::Codec for Raw {
    type Protocol = StreamProtocol;
    type Request = Vec<u8>;
    type Response = ();

    async fn read_request<T: AsyncRead + Unpin + Send>(
        &mut self,
        _: &StreamProtocol,
        _: &mut T,
    ) -> io::Result<Vec<u8>> {
        Ok(Vec::new())
    }

    async fn read_response<T: AsyncRead + Unpin + Send>(&mut self, _: &StreamProtocol, _: &mut T) -> io::Result<()> {
        Ok(())
    }

    async fn write_request<T: AsyncWrite + Unpin + Send>(
        &mut self,
        _: &StreamProtocol,
        to: &mut T,
        bytes: Vec<u8>,
    ) -> io::Result<()> {
        to.write_all(&bytes).await
    }

    async fn write_response<T: AsyncWrite + Unpin + Send>(
        &mut self,
        _: &StreamProtocol,
        _: &mut T,
        (): (),
    ) -> io::Result<()> {
        Ok(())
    }
}

/// Connects, sends one message, and says whether the other side then closed the connection.
async fn is_disconnected_for(address: Multiaddr, bytes: Vec<u8>) -> bool {
    let protocol = (StreamProtocol::new("/yomiai/work/1"), request_response::ProtocolSupport::Outbound);
    let mut swarm = SwarmBuilder::with_new_identity()
        .with_tokio()
        .with_tcp(tcp::Config::default(), noise::Config::new, yamux::Config::default)
        .unwrap()
        .with_behaviour(|_| request_response::Behaviour::<Raw>::new([protocol], Default::default()))
        .unwrap()
        .with_swarm_config(|config| config.with_idle_connection_timeout(std::time::Duration::from_secs(3600)))
        .build();
    swarm.dial(address).unwrap();
    let closed = async {
        loop {
            match swarm.select_next_some().await {
                SwarmEvent::ConnectionEstablished { peer_id, .. } => {
                    swarm.behaviour_mut().send_request(&peer_id, bytes.clone());
                }
                SwarmEvent::ConnectionClosed { .. } => return,
                _ => {}
            }
        }
    };
    // Well short of the time after which a donor closes an idle connection anyway.
    tokio::time::timeout(std::time::Duration::from_secs(60), closed).await.is_ok()
}

#[tokio::test]
async fn a_malformed_or_oversized_message_costs_only_its_sender_the_connection() {
    let (donor, master) = (yomiai().donate(TCP, ""), yomiai());
    let mut engine = master.spawn(&format!("usi --cores 0 --join {}", donor.invite));
    let bystander = donor.event("connected")["peer"].clone();
    let address: Multiaddr = donor.ready["addresses"][0].as_str().unwrap().parse().unwrap();
    for bytes in [vec![1, 0xff, 0xff], vec![9, 0], vec![1; limits::MESSAGE_BYTES + 1], vec![1; 20 << 20]] {
        assert!(is_disconnected_for(address.clone(), bytes).await);
        assert_ne!(donor.event("disconnected")["peer"], bystander);
    }
    engine.send("position startpos\ngo nodes 4000");
    assert!(engine.until("bestmove").iter().any(|line| line.contains("nodes 4000 ")));
}
