//! `setup`: the questions of a first run. The answers are saved, and are the usual ones next time.

mod questions;

use std::ffi::OsString;
use std::path::{PathBuf, absolute};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use tr::tr;
use yomiai_engine::eval::{FvScale, Network};

use super::{cluster, files};
use crate::platform;
use crate::render::terminal;
use crate::runtime::ProtectedInvite;
use crate::settings::saving::save;
use crate::settings::{BadInput, Flags};
use crate::storage::home::{Home, notes};
use questions::{ask as ask_for, choice, number, yes_or_no};

const MOST_SCALE: usize = 128;

/// The answers that are no settings.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Answers {
    purpose: usize,
    audience: usize,
}

/// The words of the command to run next.
type Next = Option<Vec<OsString>>;

fn next(words: &[&str]) -> Next {
    Some(words.iter().map(OsString::from).collect())
}

struct Setup<'a> {
    home: &'a Home,
    config: Flags,
    answers: Answers,
}

/// Asks what the user wants, saves the answers, and says what to run.
pub async fn ask(home: &Home) -> Result<Next> {
    let notes = home.path().join("setup.json");
    let mut setup =
        Setup { home, config: Flags::read(&home.config()).context(BadInput)?, answers: notes::read(&notes) };
    terminal::say(tr!("Yomiai makes several computers think about one game of shogi. Enter takes the answer in [ ]."))?;
    let purposes = [
        tr!("Use it in a shogi GUI, such as ShogiHome"),
        tr!("Lend this machine to someone's game"),
        tr!("Link my own machines into one engine"),
        tr!("Host a game that others can watch and help with"),
    ];
    setup.answers.purpose =
        choice(&tr!("What would you like to do?"), &purposes, setup.answers.purpose % purposes.len())?;
    let next = match setup.answers.purpose {
        0 => setup.gui().await,
        1 => setup.lend().await,
        2 => setup.link().await,
        _ => setup.host(),
    }?;
    home.make()?;
    notes::update(&notes, |answers| *answers = setup.answers)?;
    Ok(next)
}

/// A window that a double click has opened would close before its last lines could be read.
pub fn keep_window_open() {
    let _ = ask_for(&tr!("Press Enter to close this window."), |_| Ok(()));
}

impl Setup<'_> {
    async fn gui(&mut self) -> Result<Next> {
        self.ask_network()?;
        self.ask_invite(&tr!("If someone has given you an invite to their machines, paste it. If not, press Enter."))
            .await?;
        self.explain_gui()?;
        terminal::say(tr!("Here is what it makes of the starting position:"))?;
        Ok(next(&["analyse", "--time", "2s"]))
    }

    fn explain_gui(&self) -> Result<()> {
        let program = std::env::current_exe()?;
        Ok(terminal::say(tr!(
            "\nIn your GUI, add this file as an engine. It needs no options:\n\n  {}\n\nThe settings are saved in {}.",
            program.display(),
            self.home.config().display()
        ))?)
    }

    fn ask_network(&mut self) -> Result<()> {
        let usual =
            self.config.network_path().map_or_else(|| tr!("the built-in one"), |path| path.display().to_string());
        let question =
            tr!("If you have a network for YaneuraOu (nn.bin), drag it here or type its path. [{usual}]", usual);
        let chosen = ask_for(&question, |answer| {
            let Some(path) = typed_path(answer)? else { return Ok(None) };
            let network =
                Network::open(&path, None).with_context(|| tr!("cannot use the network {}", path.display()))?;
            Ok(Some((path, network.is_scale_assumed())))
        })?;
        let Some((path, needs_scale)) = chosen else { return save(self.home, &[]) };
        let question = tr!("Which FV_SCALE does its author name? For Suisho 5 it is 24, and for Háo 20.");
        let scale = needs_scale.then(|| number(&question, FvScale::DEFAULT.get() as usize, MOST_SCALE)).transpose()?;
        let scale = scale.map(|scale| (scale as i64).into());
        let path = path.display().to_string().into();
        save(self.home, &[("network", Some(path)), ("fv-scale", scale), ("engine", None), ("engine-option", None)])
    }

    /// Joins for good the mesh or the cluster of a pasted invite, and says whether one was pasted.
    async fn ask_invite(&mut self, question: &str) -> Result<bool> {
        // The whole command that another machine has printed may be pasted.
        let read =
            |answer: &str| Ok(answer.split_whitespace().last().map(str::parse::<ProtectedInvite>).transpose()?);
        let Some(invite) = ask_for(question, read)? else { return Ok(false) };
        if let Some(secret) = invite.secret() {
            let may_replace = cluster::is_in_other(self.home, secret)
                && yes_or_no(&tr!("This machine is in another cluster. Leave that one?"))?;
            cluster::set_secret(self.home, secret, may_replace).await?;
        }
        let public = invite.without_secret();
        let join = (!public.addresses().is_empty()).then(|| public.to_string().into());
        save(self.home, &[("join", join)])?;
        Ok(true)
    }

    async fn lend(&mut self) -> Result<Next> {
        let question = match self.config.join.is_empty() {
            true => tr!("Paste the invite of whoever you help. Enter alone looks for games on this LAN."),
            false => tr!("Paste the invite of whoever you help. Enter alone keeps the last one."),
        };
        self.ask_invite(&question).await?;
        let usual = self.config.name.clone().unwrap_or_default();
        let question = tr!(
            "What should the game's page call you? [{}]",
            if usual.is_empty() { tr!("no name") } else { usual.clone() }
        );
        let name = ask_for(&question, |answer| Ok(if answer.is_empty() { usual.clone() } else { answer.to_owned() }))?;
        save(self.home, &[("name", (!name.is_empty()).then(|| name.into()))])?;
        self.donate()
    }

    fn donate(&self) -> Result<Next> {
        let machine = std::thread::available_parallelism().map_or(1, usize::from);
        let default = machine.saturating_sub(1).max(1);
        let usual = self.config.cores.map_or(default, |cores| (cores as usize).clamp(1, machine));
        let question = tr!("How many of its {machine} cores may it use? Your own programs always come first.", machine);
        let cores = number(&question, usual, machine)?;
        save(self.home, &[("cores", (cores != default).then(|| (cores as i64).into()))])?;
        let is_service = yes_or_no(&tr!("Should it run in the background, and start at every login?"))?;
        Ok(if is_service { next(&["donate", "--install-service"]) } else { next(&["donate"]) })
    }

    async fn link(&mut self) -> Result<Next> {
        let roles = [tr!("The one with my GUI; set this one up first"), tr!("One that helps it")];
        if choice(&tr!("Which machine is this?"), &roles, 0)? == 1 {
            let question = match self.home.cluster() {
                None => tr!("Paste the invite that the first machine has shown."),
                Some(_) => tr!("Paste the invite that the first machine has shown. Enter alone keeps the last one."),
            };
            while !self.ask_invite(&question).await? && self.home.cluster().is_none() {}
            return self.donate();
        }
        self.ask_network()?;
        let invite = cluster::own_invite(self.home).await?;
        terminal::say(tr!(
            "\nOn each other machine of the LAN, start Yomiai, choose 3 and then 2, and paste this invite.\n\
            Keep it to yourself: whoever has it is believed without checks.\n\n  {invite}",
            invite
        ))?;
        self.explain_gui()?;
        let wants_trial = yes_or_no(&tr!("When another machine is running, type y to try them together."))?;
        Ok(next(&["analyse", "--time", "3s", "--wait-for", "1", "--no-cache"]).filter(|_| wants_trial))
    }

    fn host(&mut self) -> Result<Next> {
        let record = ask_for(
            &tr!("To go on from a game record, drag it here or type its path. Enter alone starts a new game."),
            |answer| typed_path(answer)?.map(|path| files::records(&path).map(|_| path)).transpose(),
        )?;
        let audiences = [tr!("Only this machine"), tr!("Anyone who can reach this machine")];
        self.answers.audience =
            choice(&tr!("Who may see the page?"), &audiences, self.answers.audience % audiences.len())?;
        let web = if self.answers.audience == 0 { "127.0.0.1:8080" } else { "0.0.0.0:8080" };
        Ok(next(&["host", "--web", web]).map(|words| words.into_iter().chain(record.map(Into::into)).collect()))
    }
}

/// A terminal puts a dragged file in quotes, or escapes its spaces.
fn typed_path(answer: &str) -> Result<Option<PathBuf>> {
    if answer.is_empty() {
        return Ok(None);
    }
    let unescaped = shlex::split(answer).filter(|words| words.len() == 1).and_then(|mut words| words.pop());
    let in_home = answer.strip_prefix("~/").zip(dirs::home_dir()).map(|(rest, home)| home.join(rest));
    let spellings = [Some(answer), Some(answer.trim_matches(['"', '\''])), unescaped.as_deref()];
    let found = spellings.into_iter().flatten().map(platform::path_on_disk).chain(in_home).find(|path| path.exists());
    ensure!(found.is_some(), tr!("There is no such file."));
    Ok(found.map(absolute).transpose()?)
}
