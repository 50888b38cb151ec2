//! An invite that cannot be printed by accident.

use std::str::FromStr;

use yomiai_bootstrap::{Invite, ParseInviteError, Secret};

/// An invite that may carry a cluster's secret. Unlike [`Invite`] it is not `Display`, and its `Debug` leaves the secret out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProtectedInvite(Invite);

impl ProtectedInvite {
    pub fn to_cluster(secret: Secret) -> ProtectedInvite {
        ProtectedInvite(Invite::to_cluster(secret))
    }

    pub fn secret(&self) -> Option<Secret> {
        self.0.secret()
    }

    /// What anyone may be shown.
    pub fn without_secret(&self) -> Invite {
        self.0.without_secret()
    }

    /// The whole word, for a result that the user has asked for.
    pub fn reveal(&self) -> String {
        self.0.to_string()
    }
}

impl From<Invite> for ProtectedInvite {
    fn from(invite: Invite) -> ProtectedInvite {
        ProtectedInvite(invite)
    }
}

impl FromStr for ProtectedInvite {
    type Err = ParseInviteError;

    fn from_str(text: &str) -> Result<ProtectedInvite, ParseInviteError> {
        text.parse().map(ProtectedInvite)
    }
}
