//! The workers in browser tabs. The page's server holds their connections, and passes their messages on.

use std::collections::BTreeMap;

use tokio::sync::{mpsc, oneshot};
use yomiai_core::leasing::Input;
use yomiai_protocol::{Message, PeerKey, Wire};

/// When so many wait, the server reads no more from the tabs.
const WAITING_EVENTS: usize = 256;

pub enum TabEvent {
    /// A tab has proved its key. It is let in by an answer on `admission`, and sent away by dropping `outbox`.
    Came {
        key: PeerKey,
        outbox: mpsc::Sender<Vec<u8>>,
        admission: oneshot::Sender<()>,
    },
    Said(PeerKey, Message),
    Left(PeerKey),
}

pub struct Tabs {
    pub sender: mpsc::Sender<TabEvent>,
    pub events: mpsc::Receiver<TabEvent>,
    outboxes: BTreeMap<PeerKey, mpsc::Sender<Vec<u8>>>,
}

impl Default for Tabs {
    fn default() -> Tabs {
        let (sender, events) = mpsc::channel(WAITING_EVENTS);
        Tabs { sender, events, outboxes: BTreeMap::new() }
    }
}

impl Tabs {
    /// A key can have only one connection at a time.
    pub fn translate(&mut self, event: TabEvent, is_in_use: impl Fn(PeerKey) -> bool) -> Option<Input> {
        match event {
            TabEvent::Came { key, outbox, admission } => {
                (!is_in_use(key) && admission.send(()).is_ok()).then(|| self.outboxes.insert(key, outbox))?;
                Some(Input::TabConnected(key))
            }
            TabEvent::Said(key, message) => self.has(key).then_some(Input::Message(key, message)),
            TabEvent::Left(key) => self.outboxes.remove(&key).map(|_| Input::Disconnected(key)),
        }
    }

    pub fn has(&self, key: PeerKey) -> bool {
        self.outboxes.contains_key(&key)
    }

    /// What a slow tab has no room for is lost, as any message may be.
    pub fn send(&self, key: PeerKey, message: &Message) {
        if let Some(outbox) = self.outboxes.get(&key) {
            _ = outbox.try_send(message.encode());
        }
    }

    pub fn send_away(&mut self, key: PeerKey) {
        self.outboxes.remove(&key);
    }
}
