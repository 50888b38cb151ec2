//! Memory under churn. It counts the whole process's heap, so it is the only test in this file.

use std::alloc::System;
use std::time::Duration;

use cap::Cap;
use yomiai_bootstrap::{Config, Event, Mesh};
use yomiai_protocol::{Batch, EngineId, Identity, Message, Signed};

#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

/// After so many visits every table has its full size.
const WARM_UP_VISITS: u32 = 100;
const VISITS: u32 = 500;
/// Less than a peer id takes.
const MAX_BYTES_PER_VISIT: usize = 24;
/// Longer than a node remembers how much a peer has sent.
const SETTLING_TIME: Duration = Duration::from_millis(2500);
const HUNG: Duration = Duration::from_secs(60);

fn identity(number: u32) -> Identity {
    let mut seed = [0; 32];
    seed[..4].copy_from_slice(&number.to_le_bytes());
    Identity::from_seed(seed)
}

/// A peer with a new key joins, sends table entries, is sent them back, and leaves.
async fn visit(host: &mut Mesh, number: u32) {
    let key = identity(number);
    let batch = Batch { master: [0; 8], engine: EngineId::of(&[]), entries: vec![[0; 12]] };
    let message = Message::Batch(Signed::new(&batch, &key));
    let mut config = Config::default();
    config.join.extend(host.invite());
    let mut visitor = Mesh::start(&key, &config).await.unwrap();
    loop {
        tokio::select! {
            event = host.next() => if let Event::Message(peer, message) = event {
                host.send(peer, &message);
            },
            event = visitor.next() => match event {
                Event::Connected(peer) => visitor.send(peer, &message),
                Event::Message(..) => break,
                _ => {}
            },
        }
    }
    drop(visitor);
    while !matches!(host.next().await, Event::Disconnected(_)) {}
}

async fn heap_after_visits(host: &mut Mesh, numbers: std::ops::Range<u32>) -> usize {
    for number in numbers {
        tokio::time::timeout(HUNG, visit(host, number)).await.unwrap();
    }
    while tokio::time::timeout(SETTLING_TIME, host.next()).await.is_ok() {}
    HEAP.allocated()
}

#[tokio::test]
async fn peers_that_come_and_go_leave_no_memory_behind() {
    let mut config = Config::default();
    config.listen.push("/ip4/127.0.0.1/tcp/0".parse().unwrap());
    let mut host = Mesh::start(&identity(u32::MAX), &config).await.unwrap();

    let before = heap_after_visits(&mut host, 0..WARM_UP_VISITS).await;
    let after = heap_after_visits(&mut host, WARM_UP_VISITS..WARM_UP_VISITS + VISITS).await;
    let per_visit = after.saturating_sub(before) / VISITS as usize;
    println!("the heap went from {before} to {after} bytes in {VISITS} visits");
    assert!(per_visit <= MAX_BYTES_PER_VISIT, "each visit left {per_visit} bytes");
}
