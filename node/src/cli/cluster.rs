//! `cluster`: making a home part of a private cluster.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::json;
use yomiai_bootstrap::{Invite, Secret};

use crate::render::terminal;
use crate::settings::BadInput;
use crate::storage::home::{Home, random_bytes, read_secret};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make this home a private cluster, and print its invite
    New {
        /// Give a cluster a new secret, which shuts out everyone who has the old one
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

fn secret_of(text: &str) -> Result<Secret> {
    if Path::new(text).exists() {
        return read_secret(Path::new(text));
    }
    let invite: Invite = text.parse().context("that is neither a file nor an invite")?;
    invite.secret().context("that invite is to a public mesh; pass it to --join instead")
}

pub fn run(command: &Command, home: &Home, json: bool) -> Result<()> {
    let present = home.cluster().map(|path| read_secret(&path));
    let (secret, replace) = match command {
        Command::New { replace } => (Secret::from_bytes(random_bytes()?), *replace),
        Command::Join { invite, replace } => (secret_of(invite).context(BadInput)?, *replace),
        Command::Invite => {
            let absent = || Err(anyhow!("this home is in no cluster; 'yomiai cluster new' makes one"));
            return show(present.unwrap_or_else(absent).context(BadInput)?, json);
        }
    };
    let why = "this home is in a cluster already; 'yomiai cluster invite' prints its invite, and --replace changes its secret";
    ensure!(replace || present.is_none_or(|present| present.ok() == Some(secret)), anyhow!(why).context(BadInput));
    home.set_cluster(secret)?;
    match command {
        Command::Join { .. } if !json => {
            Ok(terminal::say("This home is in the cluster. 'yomiai donate' lends its cores to it.")?)
        }
        _ => show(secret, json),
    }
}

fn show(secret: Secret, json: bool) -> Result<()> {
    let invite = Invite::to_cluster(secret).to_string();
    Ok(terminal::say(if json {
        json!({ "invite": invite }).to_string()
    } else {
        format!(
            "This home is a private cluster. On each other machine of the LAN, run:\n\n  yomiai donate --join {invite}\n\n\
            Whoever has this invite is a member, and is believed without checks."
        )
    })?)
}
