//! Messages that a job's own state machine sends and takes, beside its leases.

use std::collections::VecDeque;

use yomiai_protocol::{Extension, PeerKey};

use super::{Node, Output};
use crate::leasing::extensions::Body;
use crate::leasing::planner::Planner;
use crate::time::Instant;

/// Beyond this many unread messages, further ones are dropped.
const MOST_UNREAD: usize = 64;

#[derive(Default)]
pub struct Mailbox {
    kinds: Vec<&'static str>,
    unread: VecDeque<(PeerKey, Extension)>,
}

impl Mailbox {
    pub fn takes(&self, kind: &str) -> bool {
        self.kinds.contains(&kind)
    }

    pub fn deliver(&mut self, from: PeerKey, extension: Extension) {
        if self.unread.len() < MOST_UNREAD {
            self.unread.push_back((from, extension));
        }
    }
}

impl<P: Planner> Node<P> {
    /// From now on it keeps messages of these kinds for [`Node::poll_message`], instead of declining them.
    pub fn accept(&mut self, kinds: &[&'static str]) {
        self.mailbox.kinds = kinds.to_vec();
    }

    pub fn poll_message(&mut self) -> Option<(PeerKey, Extension)> {
        self.mailbox.unread.pop_front()
    }

    /// Sends a message whatever the cap says, and counts it. A peer that is not connected is looked for instead.
    pub fn send(&mut self, now: Instant, to: PeerKey, body: &impl Body) {
        if !self.connected.contains(&to) {
            return self.seek(now, to);
        }
        let message = body.to_message();
        self.links.count_sent(now, to, &message);
        self.outputs.push_back(Output::Send(to, message));
    }

    /// Sends a message if the cap allows, so that no peer can make the node exceed that by asking.
    pub fn answer(&mut self, now: Instant, to: PeerKey, body: &impl Body) {
        self.reply(now, to, body.to_message());
    }
}
