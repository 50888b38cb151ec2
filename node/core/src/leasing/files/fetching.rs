//! A donor's side: which offers it takes up, and how far it has got with each.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::time::Duration;

use tr::tr;
use tracing::{info, warn};
use yomiai_protocol::PeerKey;

use super::download::Download;
use super::manifest::{Blob, FileId, LONGEST_FILE, Replica};
use super::messages::{Offer, Resource};
use crate::leasing::worker::Toolkit;
use crate::time::Instant;

/// In an hour a donor begins to fetch no more than this many times what its cache holds.
const CACHEFULS_IN_AN_HOUR: u64 = 4;
const HOUR: Duration = Duration::from_secs(3600);
const MEGABYTE: u64 = 1 << 20;

/// Where a donor keeps the files that it fetches.
pub trait FileCache {
    /// The bytes that all files may take.
    fn capacity(&self) -> u64;

    /// Whether it has a file, or a part of it.
    fn has(&self, file: FileId) -> bool;

    /// Opens a file, or makes an empty one. To make room it deletes others, but none that is `in_use`.
    fn open(&mut self, file: FileId, in_use: &[FileId]) -> io::Result<Box<dyn Blob>>;

    fn remove(&mut self, file: FileId);
}

/// A master's latest offer.
pub struct Heard {
    pub offer: Offer,
    pub is_accepted: bool,
}

pub enum Readiness {
    Loading,
    Loaded(Toolkit),
}

pub struct Fetching {
    pub cache: Box<dyn FileCache>,
    pub offers: BTreeMap<PeerKey, Heard>,
    pub downloads: BTreeMap<FileId, Download>,
    /// Of the resources whose file is whole.
    pub readiness: BTreeMap<Resource, Readiness>,
    /// The masters that have offered a file which could not be used. They are not heard again while they stay connected.
    pub refused: BTreeSet<PeerKey>,
    hour_start: Instant,
    bytes_this_hour: u64,
}

impl Fetching {
    pub fn new(now: Instant, cache: Box<dyn FileCache>) -> Fetching {
        Fetching {
            cache,
            offers: BTreeMap::new(),
            downloads: BTreeMap::new(),
            readiness: BTreeMap::new(),
            refused: BTreeSet::new(),
            hour_start: now,
            bytes_this_hour: 0,
        }
    }

    /// The offers that it has taken up.
    pub fn accepted(&self) -> impl Iterator<Item = (PeerKey, Resource)> {
        let accepted = self.offers.iter().filter(|(_, heard)| heard.is_accepted);
        accepted.filter_map(|(&master, heard)| Some((master, heard.offer.resource?)))
    }

    pub fn toolkit_for(&self, master: PeerKey) -> Option<&Toolkit> {
        let heard = self.offers.get(&master).filter(|heard| heard.is_accepted)?;
        match self.readiness.get(&heard.offer.resource?)? {
            Readiness::Loading => None,
            Readiness::Loaded(toolkit) => Some(toolkit),
        }
    }

    /// Takes an offer up if it can. It must be the master's latest.
    pub fn consider(&mut self, now: Instant, master: PeerKey, offer: Offer, replicas: &mut BTreeMap<FileId, Replica>) {
        let earlier = self.offers.remove(&master);
        let outcome = offer.resource.map(|resource| self.accept(now, master, resource, replicas));
        let is_news = earlier.is_none_or(|earlier| earlier.offer.resource != offer.resource);
        if let Some(Err(why)) = outcome.as_ref().filter(|_| is_news) {
            warn!("{}", tr!("the network of {master} is not fetched: {why}", master, why));
        }
        self.offers.insert(master, Heard { offer, is_accepted: matches!(outcome, Some(Ok(()))) });
    }

    fn accept(
        &mut self,
        now: Instant,
        master: PeerKey,
        resource: Resource,
        replicas: &mut BTreeMap<FileId, Replica>,
    ) -> Result<(), String> {
        let file = resource.file;
        let capacity = self.cache.capacity();
        let mut resources: BTreeSet<Resource> = self.accepted().map(|(_, resource)| resource).collect();
        resources.insert(resource);
        if self.refused.contains(&master) {
            return Err(tr!("its last one could not be used"));
        }
        if file.length > capacity.min(LONGEST_FILE) {
            let size = file.length.div_ceil(MEGABYTE);
            return Err(tr!("it has {size} MB, and --downloads allows {} MB", capacity / MEGABYTE, size));
        }
        if resources.iter().map(|resource| resource.file.length).sum::<u64>() > capacity {
            return Err(tr!("other masters' networks take all the room that --downloads allows"));
        }
        if let Entry::Vacant(place) = replicas.entry(file) {
            let is_resumed = self.cache.has(file);
            if !is_resumed {
                self.count_download(now, file)?;
                info!("{}", tr!("fetching a network of {} MB for {master}", file.length.div_ceil(MEGABYTE), master));
            }
            let in_use: Vec<FileId> = resources.iter().map(|resource| resource.file).collect();
            let replica = Replica::empty(file, self.cache.open(file, &in_use).map_err(|why| why.to_string())?);
            self.downloads.insert(file, Download::new(now, &replica, is_resumed));
            place.insert(replica);
        }
        if let Some(download) = self.downloads.get_mut(&file) {
            download.add_source(now, master, true);
        }
        Ok(())
    }

    fn count_download(&mut self, now: Instant, file: FileId) -> Result<(), String> {
        if now >= self.hour_start + HOUR {
            self.hour_start = now;
            self.bytes_this_hour = 0;
        }
        if self.bytes_this_hour + file.length > self.cache.capacity().saturating_mul(CACHEFULS_IN_AN_HOUR) {
            return Err(tr!("too much has been fetched in the last hour"));
        }
        self.bytes_this_hour += file.length;
        Ok(())
    }

    /// Gives the chosen offers up until they are repeated, and returns their masters.
    pub fn give_up(&mut self, is_chosen: impl Fn(Resource) -> bool) -> Vec<PeerKey> {
        let masters: Vec<PeerKey> =
            self.accepted().filter(|&(_, resource)| is_chosen(resource)).map(|(master, _)| master).collect();
        for master in &masters {
            self.offers.entry(*master).and_modify(|heard| heard.is_accepted = false);
        }
        masters
    }
}
