//! `cluster`: making a home part of a private cluster.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use serde::Serialize;
use tr::tr;
use tracing::warn;
use yomiai_bootstrap::{ParseInviteError, Secret};

use crate::render::terminal;
use crate::runtime::ProtectedInvite;
use crate::settings::{BadInput, Flags};
use crate::storage::home::control::Request;
use crate::storage::home::{Home, random_bytes, read_secret};

/// A word of this length that begins as an invite does is taken for one, even if it is cut short or mistyped.
const DAMAGED_INVITE_LETTERS: usize = 30;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make this home a private cluster, and print its invite
    New {
        /// Give a cluster a new secret, after which the old invite no longer lets anyone in
        #[arg(long)]
        replace: bool,
    },
    /// Make this home a member for good, so that no command needs --join
    Join {
        /// The cluster's invite, or a file that holds it
        invite: String,
        /// Leave the cluster that this home is in now
        #[arg(long)]
        replace: bool,
    },
    /// Print the invite of this home's cluster again
    Invite,
}

#[derive(Serialize)]
struct Output {
    invite: String,
}

pub async fn run(command: &Command, home: &Home, json: bool) -> Result<()> {
    home.protect_cluster_file();
    match command {
        Command::New { replace } => {
            let secret = Secret::from_bytes(random_bytes()?);
            set_secret(home, secret, *replace).await?;
            show_invite(secret, json)
        }
        Command::Join { invite, replace } => {
            let secret = secret_of(invite).context(BadInput)?;
            set_secret(home, secret, *replace).await?;
            if json {
                return show_invite(secret, json);
            }
            Ok(terminal::say(tr!("This home is in the cluster. 'yomiai donate' lends its cores to it."))?)
        }
        Command::Invite => {
            let path = home.cluster().context(tr!("this home is in no cluster; 'yomiai cluster new' makes one"));
            show_invite(path.and_then(|path| read_secret(&path)).context(BadInput)?, json)
        }
    }
}

fn secret_of(text: &str) -> Result<Secret> {
    if Path::new(text).exists() {
        return read_secret(Path::new(text));
    }
    let invite: ProtectedInvite = text.parse().context(tr!("that is neither a file nor an invite"))?;
    invite.secret().context(tr!("that invite is to a public mesh; pass it to --join instead"))
}

/// The invite of the home's cluster, which is made if there is none.
pub async fn own_invite(home: &Home) -> Result<String> {
    let secret = match home.cluster() {
        Some(path) => read_secret(&path).context(BadInput)?,
        None => Secret::from_bytes(random_bytes()?),
    };
    set_secret(home, secret, false).await?;
    Ok(ProtectedInvite::to_cluster(secret).reveal())
}

/// Whether the home is in a cluster with another secret than this.
pub fn is_in_other(home: &Home, secret: Secret) -> bool {
    home.cluster().is_some_and(|path| read_secret(&path).ok() != Some(secret))
}

pub async fn set_secret(home: &Home, secret: Secret, may_replace: bool) -> Result<()> {
    let is_replacement = is_in_other(home, secret);
    let is_change = is_replacement || home.cluster().is_none();
    if is_replacement && !may_replace {
        let why = tr!("this home is in a cluster already; 'yomiai cluster invite' prints its invite, \
            and --replace changes its secret");
        return Err(anyhow!(why).context(BadInput));
    }
    home.set_cluster(secret)?;

    if let Some(node) = running_node(home).await.filter(|_| is_change) {
        let state =
            if is_replacement { tr!("still lets in whoever has the old secret") } else { tr!("has not changed mesh") };
        warn!("{}", tr!("the {node} that is running in {} {state}: restart it", home.path().display(), node, state));
    }
    if config_gives_other_secret(home, secret) {
        warn!(
            "{}",
            tr!("{} gives another secret, which wins: remove its join or secret-file", home.config().display())
        );
    }
    Ok(())
}

/// What runs in the home, if anything does. A node reads the secret only when it starts.
async fn running_node(home: &Home) -> Option<String> {
    let role = match home.ask(&Request::Status).await {
        Ok(status) => status?["role"].as_str().map(str::to_owned),
        // It is there, but suspended.
        Err(_) => None,
    };
    Some(super::status::role_name(role.as_deref().unwrap_or_default()))
}

fn config_gives_other_secret(home: &Home, secret: Secret) -> bool {
    let Ok(config) = Flags::read(&home.config()) else { return false };
    let from_file = config.secret_file.and_then(|path| read_secret(&path).ok());
    config.join.iter().filter_map(ProtectedInvite::secret).chain(from_file).any(|given| given != secret)
}

fn show_invite(secret: Secret, json: bool) -> Result<()> {
    let invite = ProtectedInvite::to_cluster(secret).reveal();
    Ok(terminal::say(if json {
        serde_json::to_string(&Output { invite })?
    } else {
        tr!(
            "This home is a private cluster. On each other machine of the LAN, run:\n\n  yomiai donate --join {invite}\n\n\
            Whoever has this invite is a member, and is believed without checks.",
            invite
        )
    })?)
}

/// Anywhere but after `--join`, an invite would become a file's name, a title, or something else that others see.
pub fn refuse_misplaced_invite(arguments: impl Iterator<Item = OsString>) -> Result<()> {
    let mut previous = String::new();
    for argument in arguments {
        let argument = argument.to_string_lossy().into_owned();
        let (flag, value) = argument.split_once('=').unwrap_or((&previous, &argument));
        ensure!(
            flag == "--join" || !may_hold_secret(value),
            tr!("a cluster's invite was given in place of something else; it belongs after --join or 'cluster join', \
            or inside the file that --secret-file names")
        );
        previous = argument;
    }
    Ok(())
}

fn may_hold_secret(word: &str) -> bool {
    match word.parse::<ProtectedInvite>() {
        Ok(invite) => invite.secret().is_some(),
        Err(ParseInviteError::Damaged) => {
            word.len() >= DAMAGED_INVITE_LETTERS && word.chars().all(|letter| letter.is_ascii_alphanumeric())
        }
        Err(_) => false,
    }
}
