//! Passing a master's file, such as its network, to its donors.
//!
//! The master offers the file by its hash. A donor fetches it in checked pieces from the master and from other donors, has its
//! driver load it, and from then on serves that master with it. A file is served only while a master offers it.

mod download;
mod fetching;
mod manifest;
mod messages;
mod offering;
mod uploads;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use tr::tr;
use tracing::{info, warn};
use yomiai_protocol::{Extension, Message, PeerKey};

use super::extensions::Body;
use super::links::Links;
use super::master::Rejection;
use super::worker::Toolkit;
use crate::time::Instant;
use download::{Fault, Requester};
pub use fetching::FileCache;
use fetching::{Fetching, Readiness};
pub use manifest::{Blob, FileId, Manifest};
use manifest::{LONGEST_FILE, Replica};
pub use messages::{Answer, Block, Resource};
use messages::{Have, Offer, Want};
use offering::Offering;
use uploads::Uploads;

/// The feature of a donor that fetches files.
pub const FETCHES_FILES: &str = "fetches-files";
/// A download that has gained no piece for this long is given up, until the offer is repeated.
const STALL: Duration = Duration::from_secs(300);
/// Blocks may be repeated or come late. A peer may send twice what it was asked for, and this many bytes besides.
const UNASKED_BYTES: u64 = 4 << 20;

/// A master's own file, ready to be passed on.
pub struct SharedFile {
    pub manifest: Manifest,
    pub blob: Box<dyn Blob>,
    pub setting: u32,
}

/// Something for the node to do.
pub enum Step {
    Send(PeerKey, Message),
    Connect(PeerKey),
    Load(Resource),
    /// Serve a master with this toolkit, or with the worker's own.
    Equip(PeerKey, Option<Toolkit>),
    /// A master has offered a file that cannot be used.
    Blame(PeerKey),
}

pub struct Files {
    replicas: BTreeMap<FileId, Replica>,
    offering: Offering,
    fetching: Option<Fetching>,
    uploads: Uploads,
    requester: Requester,
    /// The bytes of blocks that each peer has sent.
    received: BTreeMap<PeerKey, u64>,
    /// The masters that are served with a fetched file.
    equipped: BTreeMap<PeerKey, Resource>,
    /// Whether the offers have changed, or a file has become whole or been loaded.
    has_news: bool,
    steps: VecDeque<Step>,
}

impl Files {
    pub fn new(session: u64) -> Files {
        Files {
            replicas: BTreeMap::new(),
            offering: Offering::new(session),
            fetching: None,
            uploads: Uploads::default(),
            requester: Requester::new(session),
            received: BTreeMap::new(),
            equipped: BTreeMap::new(),
            has_news: false,
            steps: VecDeque::new(),
        }
    }

    /// From now on it fetches what masters offer.
    pub fn fetch_into(&mut self, now: Instant, cache: Box<dyn FileCache>) {
        self.fetching = Some(Fetching::new(now, cache));
    }

    pub fn fetches(&self) -> bool {
        self.fetching.is_some()
    }

    /// Offers a file in place of any other, or none.
    pub fn offer(&mut self, now: Instant, shared: Option<SharedFile>) {
        let resource = shared.map(|SharedFile { manifest, blob, setting }| {
            let file = manifest.file;
            self.replicas.insert(file, Replica::whole(manifest, blob));
            Resource { file, setting }
        });
        self.offering.change(now, resource);
        self.has_news = true;
    }

    pub fn is_offering(&self) -> bool {
        self.offering.resource().is_some()
    }

    /// The donors that have yet to get the file that it offers.
    pub fn fetchers(&self) -> impl Iterator<Item = PeerKey> {
        self.offering.fetchers()
    }

    /// For each file that it is fetching, the part that it has.
    pub fn progress(&self) -> impl Iterator<Item = (FileId, f64)> {
        let replicas = self
            .fetching
            .iter()
            .flat_map(|fetching| fetching.downloads.keys())
            .filter_map(|file| self.replicas.get(file));
        let part = |held: &[bool]| held.iter().filter(|&&is_held| is_held).count() as f64 / held.len() as f64;
        replicas.map(move |replica| (replica.file, part(&replica.held)))
    }

    pub fn add_taker(&mut self, now: Instant, peer: PeerKey) {
        self.offering.add_taker(now, peer);
    }

    /// Notes that a peer can be reached, or reached faster.
    pub fn on_link(&mut self, now: Instant, peer: PeerKey) {
        let downloads = self.fetching.iter_mut().flat_map(|fetching| fetching.downloads.values_mut());
        downloads.for_each(|download| download.poll_now(now, peer));
    }

    /// A master that has restarted no longer offers what it did.
    pub fn on_session(&mut self, master: PeerKey, session: u64) {
        if let Some(fetching) = &mut self.fetching
            && fetching.offers.get(&master).is_some_and(|heard| heard.offer.session != session)
        {
            fetching.offers.remove(&master);
            self.has_news = true;
        }
    }

    pub fn forget(&mut self, now: Instant, peer: PeerKey) {
        self.offering.forget(peer);
        self.uploads.forget(|_, asker| asker == peer);
        self.received.remove(&peer);
        self.requester.asked.remove(&peer);
        if let Some(fetching) = &mut self.fetching {
            self.has_news |= fetching.offers.remove(&peer).is_some();
            fetching.refused.remove(&peer);
            fetching.downloads.values_mut().for_each(|download| download.remove_source(now, peer));
        }
    }

    /// Acts on a message, and says whether it is one about files.
    pub fn receive(
        &mut self,
        now: Instant,
        from: PeerKey,
        extension: &Extension,
        links: &mut Links,
    ) -> Result<bool, Rejection> {
        match extension.kind.as_str() {
            Offer::KIND => self.on_offer(now, from, Offer::read(extension)?, links)?,
            Answer::KIND => self.offering.on_answer(now, from, &Answer::read(extension)?),
            Want::KIND => self.on_want(now, from, &Want::read(extension)?, links),
            Have::KIND => self.on_have(now, from, Have::read(extension)?),
            Block::KIND => self.on_block(now, from, &Block::read(extension)?)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Sends a message if the cap allows. All of them are repeated or asked for again.
    fn send(steps: &mut VecDeque<Step>, now: Instant, to: PeerKey, body: &impl Body, links: &mut Links) {
        if links.is_open(now, to) {
            let message = body.to_message();
            links.count_sent(now, to, &message);
            steps.push_back(Step::Send(to, message));
        }
    }

    fn on_offer(&mut self, now: Instant, master: PeerKey, offer: Offer, links: &mut Links) -> Result<(), Rejection> {
        if offer.resource.is_some_and(|resource| !(1..=LONGEST_FILE).contains(&resource.file.length)) {
            return Err(Rejection::BadFile(tr!("it has offered a file of an impossible size")));
        }
        let Some(fetching) = &mut self.fetching else { return Ok(()) };
        let known = fetching.offers.get(&master).map(|heard| heard.offer);
        if known.is_none_or(|known| known.session != offer.session || known.number <= offer.number) {
            fetching.consider(now, master, offer, &mut self.replicas);
            self.has_news = true;
            self.answer(now, master, links);
        }
        Ok(())
    }

    fn answer(&mut self, now: Instant, master: PeerKey, links: &mut Links) {
        let Some(fetching) = &self.fetching else { return };
        let Some(heard) = fetching.offers.get(&master) else { return };
        let is_fetching = heard.is_accepted && fetching.toolkit_for(master).is_none();
        Files::send(&mut self.steps, now, master, &Answer { number: heard.offer.number, is_fetching }, links);
    }

    fn on_want(&mut self, now: Instant, from: PeerKey, want: &Want, links: &mut Links) {
        if let Some(replica) = self.replicas.get(&want.file) {
            let have = self.uploads.on_want(from, links.reach(from), want, replica, &mut self.requester.rng);
            // A crowd of askers must not hold the leases up.
            if links.meter(from).spare(now, Duration::MAX) > 0 {
                Files::send(&mut self.steps, now, from, &have, links);
            }
        }
    }

    fn on_have(&mut self, now: Instant, from: PeerKey, have: Have) {
        if let Some(download) = self.fetching.as_mut().and_then(|fetching| fetching.downloads.get_mut(&have.file)) {
            self.steps.extend(download.on_have(now, from, have).into_iter().map(Step::Connect));
        }
    }

    fn on_block(&mut self, now: Instant, from: PeerKey, block: &Block) -> Result<(), Rejection> {
        /// Even an empty block costs the receiver about as much as this many bytes.
        const LEAST_COST: u64 = 1000;
        let received = self.received.entry(from).or_default();
        *received += (block.bytes.len() as u64).max(LEAST_COST);
        if *received > 2 * self.requester.asked.get(&from).unwrap_or(&0) + UNASKED_BYTES {
            return Err(Rejection::BadFile(tr!("it sends parts of a file that were not asked for")));
        }
        let Some(fetching) = &mut self.fetching else { return Ok(()) };
        let mut unwritable = Vec::new();
        for (file, download) in &mut fetching.downloads {
            match self.replicas.get_mut(file).map_or(Ok(()), |replica| download.on_block(now, from, block, replica)) {
                Ok(()) => {}
                Err(Fault::FalsePiece) => return Err(Rejection::BadFile(tr!("it has sent a false piece of a file"))),
                Err(Fault::Disk(why)) => {
                    warn!("{}", tr!("a network cannot be fetched: {why}", why));
                    unwritable.push(*file);
                }
            }
        }
        self.has_news |= !unwritable.is_empty();
        fetching.give_up(|resource| unwritable.contains(&resource.file));
        Ok(())
    }

    /// Takes what the driver has made of a [`Step::Load`]: a toolkit, or why the file is of no use.
    pub fn on_loaded(&mut self, now: Instant, resource: Resource, loaded: Result<Toolkit, String>, links: &mut Links) {
        let Some(fetching) = &mut self.fetching else { return };
        self.has_news = true;
        match loaded {
            Ok(toolkit) => {
                info!("{}", tr!("{} is ready", toolkit.engine.name));
                fetching.readiness.insert(resource, Readiness::Loaded(toolkit));
            }
            Err(why) => {
                warn!("{}", tr!("a fetched network is dropped: {why}", why));
                fetching.readiness.remove(&resource);
                let masters = fetching.give_up(|offered| offered == resource);
                // Another master may be using the same file with a setting that is sound.
                if fetching.accepted().all(|(_, offered)| offered.file != resource.file) {
                    self.replicas.remove(&resource.file);
                    fetching.cache.remove(resource.file);
                }
                fetching.refused.extend(&masters);
                for master in masters {
                    self.steps.push_back(Step::Blame(master));
                    self.answer(now, master, links);
                }
            }
        }
    }

    /// Lets time pass. `is_busy` says whether the node has other use for its cap.
    pub fn advance(&mut self, now: Instant, links: &mut Links, is_busy: bool) {
        self.offering.advance(now, |peer, offer| Files::send(&mut self.steps, now, peer, &offer, links));
        self.download(now, links);
        if std::mem::take(&mut self.has_news) {
            self.drop_unwanted();
            self.load_next();
            self.equip(now, links);
        }
        let blocks = self.uploads.advance(now, &mut self.replicas, links, is_busy);
        self.steps.extend(blocks.into_iter().map(|(peer, message)| Step::Send(peer, message)));
    }

    fn download(&mut self, now: Instant, links: &mut Links) {
        let Some(fetching) = &mut self.fetching else { return };
        let mut ended = Vec::new();
        for (&file, download) in &mut fetching.downloads {
            let Some(replica) = self.replicas.get_mut(&file) else { continue };
            for (peer, want) in download.advance(now, replica, links, &mut self.requester) {
                Files::send(&mut self.steps, now, peer, &want, links);
            }
            if replica.is_whole() || now >= download.last_progress + STALL {
                ended.push((file, replica.is_whole()));
            }
        }
        for (file, is_whole) in ended {
            fetching.downloads.remove(&file);
            self.has_news = true;
            if !is_whole {
                warn!("{}", tr!("fetching a network has stalled; it goes on when the offer is repeated"));
                fetching.give_up(|resource| resource.file == file);
            }
        }
    }

    /// Lets go of all that no master offers any more. The cache keeps the files.
    fn drop_unwanted(&mut self) {
        let accepted = self.fetching.iter().flat_map(Fetching::accepted).map(|(_, resource)| resource);
        let wanted: BTreeSet<Resource> = accepted.chain(self.offering.resource()).collect();
        let is_wanted = |file: FileId| wanted.iter().any(|resource| resource.file == file);
        self.replicas.retain(|&file, _| is_wanted(file));
        self.uploads.forget(|file, _| !is_wanted(file));
        if let Some(fetching) = &mut self.fetching {
            fetching.downloads.retain(|&file, _| is_wanted(file));
            fetching
                .readiness
                .retain(|resource, readiness| wanted.contains(resource) || matches!(readiness, Readiness::Loading));
        }
    }

    /// Has one whole file loaded at a time.
    fn load_next(&mut self) {
        let Some(fetching) = &mut self.fetching else { return };
        let is_loading = fetching.readiness.values().any(|readiness| matches!(readiness, Readiness::Loading));
        let is_due = |resource: &Resource| {
            !fetching.downloads.contains_key(&resource.file) && !fetching.readiness.contains_key(resource)
        };
        let next = fetching.accepted().map(|(_, resource)| resource).find(is_due);
        if let Some(resource) = next.filter(|_| !is_loading) {
            fetching.readiness.insert(resource, Readiness::Loading);
            self.steps.push_back(Step::Load(resource));
        }
    }

    /// Has the worker serve each master with what that offers, as far as it is loaded.
    fn equip(&mut self, now: Instant, links: &mut Links) {
        let Some(fetching) = &self.fetching else { return };
        let ready = fetching.accepted().filter(|&(master, _)| fetching.toolkit_for(master).is_some()).collect();
        let before = std::mem::replace(&mut self.equipped, ready);
        let masters: BTreeSet<PeerKey> = before.keys().chain(self.equipped.keys()).copied().collect();
        let changed: Vec<PeerKey> =
            masters.into_iter().filter(|master| before.get(master) != self.equipped.get(master)).collect();
        self.steps.extend(changed.iter().map(|&master| Step::Equip(master, fetching.toolkit_for(master).cloned())));
        changed.into_iter().for_each(|master| self.answer(now, master, links));
    }

    pub fn poll_step(&mut self) -> Option<Step> {
        self.steps.pop_front()
    }

    pub fn wake_at(&self, links: &Links) -> Option<Instant> {
        let downloads =
            self.fetching.iter().flat_map(|fetching| fetching.downloads.values()).map(|download| download.wake_at());
        downloads.chain(self.offering.wake_at()).chain(self.uploads.wake_at(links)).min()
    }
}
