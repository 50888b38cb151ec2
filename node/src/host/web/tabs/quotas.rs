//! How many tabs there may be, and how much they may send and fetch. Each core of a tab has a connection of its own.
//!
//! The limits of one address do not hold for loopback, which may be a proxy that names no client.

use std::collections::HashMap;
use std::net::IpAddr;
use std::num::NonZeroU32;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use governor::clock::{Clock, DefaultClock};
use governor::{DefaultDirectRateLimiter, DefaultKeyedRateLimiter, Quota, RateLimiter};

const CORES_PER_ADDRESS: usize = 16;
/// One address may connect, and may download a file, once in these times, with so many saved up.
const CONNECTION_INTERVAL: Duration = Duration::from_secs(2);
const SAVED_CONNECTIONS: u32 = 64;
const DOWNLOAD_INTERVAL: Duration = Duration::from_secs(60);
const SAVED_DOWNLOADS: u32 = 16;
/// Beyond this many addresses, those whose allowance is whole again are forgotten.
const REMEMBERED_ADDRESSES: usize = 8000;
/// What one core may send in a second. A sound one stays far below.
const MESSAGES_PER_SECOND: u32 = 60;
const BYTES_PER_SECOND: u32 = 32_000;
/// What all tabs together may have the master read in a second, and may download. Beyond that they wait.
const ALL_MESSAGES_PER_SECOND: u32 = 5000;
const DOWNLOAD_BYTES_PER_SECOND: u32 = 4_000_000;
/// For so long these can be saved up.
const BURST_SECONDS: u32 = 8;

fn count(number: u32) -> NonZeroU32 {
    NonZeroU32::new(number).unwrap_or(NonZeroU32::MIN)
}

fn per_second(rate: u32) -> DefaultDirectRateLimiter {
    RateLimiter::direct(Quota::per_second(count(rate)).allow_burst(count(rate * BURST_SECONDS)))
}

fn per_address(interval: Duration, saved: u32) -> DefaultKeyedRateLimiter<IpAddr> {
    RateLimiter::keyed(Quota::with_period(interval).expect("no interval is zero").allow_burst(count(saved)))
}

fn allows(limiter: &DefaultKeyedRateLimiter<IpAddr>, address: IpAddr) -> bool {
    if limiter.len() > REMEMBERED_ADDRESSES {
        limiter.retain_recent();
    }
    address.is_loopback() || limiter.check_key(&address).is_ok()
}

async fn wait_for(limiter: &DefaultDirectRateLimiter, amount: usize) {
    while let Ok(Err(not_yet)) = limiter.check_n(count(amount as u32)) {
        tokio::time::sleep(not_yet.wait_time_from(DefaultClock::default().now())).await;
    }
}

pub struct Quotas {
    most: usize,
    seats: Mutex<HashMap<IpAddr, usize>>,
    connections: DefaultKeyedRateLimiter<IpAddr>,
    downloads: DefaultKeyedRateLimiter<IpAddr>,
    all_messages: DefaultDirectRateLimiter,
    download_bytes: DefaultDirectRateLimiter,
}

/// One core's place. Dropping it frees that.
pub struct Seat {
    quotas: Arc<Quotas>,
    address: IpAddr,
}

impl Quotas {
    pub fn new(most: usize) -> Quotas {
        Quotas {
            most,
            seats: Mutex::default(),
            connections: per_address(CONNECTION_INTERVAL, SAVED_CONNECTIONS),
            downloads: per_address(DOWNLOAD_INTERVAL, SAVED_DOWNLOADS),
            all_messages: per_second(ALL_MESSAGES_PER_SECOND),
            download_bytes: per_second(DOWNLOAD_BYTES_PER_SECOND),
        }
    }

    fn seats(&self) -> MutexGuard<'_, HashMap<IpAddr, usize>> {
        self.seats.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn admit(self: &Arc<Self>, address: IpAddr) -> Option<Seat> {
        let mut seats = self.seats();
        let own = seats.get(&address).copied().unwrap_or(0);
        let has_room = seats.values().sum::<usize>() < self.most && (own < CORES_PER_ADDRESS || address.is_loopback());
        (has_room && allows(&self.connections, address)).then(|| {
            seats.insert(address, own + 1);
            Seat { quotas: self.clone(), address }
        })
    }

    pub fn may_download(&self, address: IpAddr) -> bool {
        allows(&self.downloads, address)
    }

    pub async fn pace_download(&self, bytes: usize) {
        wait_for(&self.download_bytes, bytes).await;
    }

    pub async fn pace_message(&self) {
        wait_for(&self.all_messages, 1).await;
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut seats = self.quotas.seats();
        if let Some(own @ 2..) = seats.remove(&self.address) {
            seats.insert(self.address, own - 1);
        }
    }
}

/// What one connection may still send.
pub struct Allowance {
    messages: DefaultDirectRateLimiter,
    bytes: DefaultDirectRateLimiter,
}

impl Allowance {
    pub fn new() -> Allowance {
        Allowance { messages: per_second(MESSAGES_PER_SECOND), bytes: per_second(BYTES_PER_SECOND) }
    }

    /// Counts a frame, if it is allowed.
    pub fn takes(&self, bytes: usize) -> bool {
        self.messages.check().is_ok() && matches!(self.bytes.check_n(count(bytes as u32)), Ok(Ok(())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_address_cannot_take_every_seat_or_keep_coming_back() {
        let quotas = Arc::new(Quotas::new(40));
        let seats = |address: &str| Vec::from_iter((0..100).filter_map(|_| quotas.admit(address.parse().unwrap())));
        let greedy = seats("192.0.2.1");
        assert_eq!(greedy.len(), 16);
        assert_eq!(seats("127.0.0.1").len(), 24);
        drop(greedy);
        assert!((0..10).any(|_| seats("192.0.2.1").is_empty()));
        assert_eq!(seats("192.0.2.2").len(), 16);
    }
}
