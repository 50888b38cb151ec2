//! `bridge`: the next card of a board, every card of it, or its par.

mod input;
mod json;
mod par;
mod print;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use tr::tr;
use tracing::warn;
use yomiai_core::jobs::bridge::{self, BridgePlanner, Question};
use yomiai_core::leasing::{Planner, Role};
use yomiai_engine::bridge::{Board, Constraints, Scoring, Tally, View, ViewError, Worlds};

use crate::language::Language;
use crate::platform::{self, Interrupt};
use crate::render;
use crate::render::terminal;
use crate::render::words::{Noun, counted};
use crate::runtime::{OwnEngine, Runtime};
use crate::settings::gather::{PATIENCE, gather_unless};
use crate::settings::{BadInput, Settings, values};
use crate::storage::DiskStore;
use print::Advice;

/// The most worlds for a card, unless the user says otherwise.
const USUAL_WORLDS: u64 = 1000;
/// The same in a review, which has many cards.
const REVIEW_WORLDS: u64 = 100;
/// The most that can be asked for, and the limit when only a time is given.
const MOST_WORLDS: u64 = 1_000_000;
/// A worker's memory, unless the user says otherwise. With less the solver is much slower at the start of the play.
const MEMORY: usize = 176 << 20;

#[derive(clap::Args)]
#[command(
    after_help = "Without --worlds it stops once the best card is clear, and with no --time either after 1000 worlds at most."
)]
pub struct Args {
    #[command(flatten)]
    input: input::Args,
    /// Choose the card after this many of the play [default: all that are given, or none if that is all 52]
    #[arg(long, value_name = "K")]
    after: Option<usize>,
    /// Choose the lead to this trick, or with --seat that player's card in it
    #[arg(long, value_name = "N", conflicts_with = "after", value_parser = values::within::<1, 13>)]
    trick: Option<u64>,
    /// N, E, S or W
    #[arg(long, requires = "trick", ignore_case = true, value_parser = ["N", "E", "S", "W"], hide_possible_values = true)]
    seat: Option<String>,
    /// Give the double-dummy table, with the par score and contracts
    #[arg(long, conflicts_with_all = ["after", "trick", "review", "worlds", "time", "constraints", "play"])]
    par: bool,
    /// With --par, write the boards and their tables to this PBN file
    #[arg(long, short, value_name = "FILE", requires = "par")]
    output: Option<PathBuf>,
    /// Judge every card that was played, from --after or --trick on
    #[arg(long)]
    review: bool,
    /// Solve with all four hands seen
    #[arg(long, conflicts_with_all = ["constraints", "no_inferences"])]
    open: bool,
    /// make, imps or mp
    #[arg(long, default_value_t)]
    scoring: Scoring,
    /// Solve this many worlds for a card
    #[arg(long, value_name = "N", value_parser = values::within::<1, MOST_WORLDS>)]
    worlds: Option<u64>,
    /// Answer after this long, from the worlds done by then
    #[arg(long, short, value_parser = values::time)]
    time: Option<Duration>,
    /// The same seed gives the same worlds
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// What is known of the hands as dealt, as in 'W: 5+ hearts, has SQ; E: 0-9 hcp'
    #[arg(long, value_name = "TEXT")]
    constraints: Option<Constraints>,
    /// Read nothing into the auction or the opening lead
    #[arg(long)]
    no_inferences: bool,
    /// Neither read nor write the store
    #[arg(long)]
    no_cache: bool,
}

impl Args {
    /// How many cards are played before the one that `--trick` names.
    fn cards_before(&self, board: &Board, trick: usize) -> Result<usize> {
        let lead = 4 * (trick - 1);
        let is_asked = |&after: &usize| {
            let turn = board.turn_after(after).map(|turn| turn.to_string());
            turn.is_some_and(|turn| self.seat.as_ref().is_none_or(|seat| seat.eq_ignore_ascii_case(&turn)))
        };
        let played = counted(board.play().len(), Noun::Card);
        (lead..lead + 4)
            .find(is_asked)
            .with_context(|| tr!("the play has {played}, and does not reach that card of trick {trick}", played, trick))
    }

    /// Each moment of the play to look at, with its worlds.
    fn moments(&self, board: &Board) -> Result<Vec<(usize, View, Worlds)>> {
        let played = board.play().len();
        let constraints = self.constraints.clone().unwrap_or_default();
        let constraints = if self.no_inferences { constraints.without_inferences() } else { constraints };
        let named = self.trick.map(|trick| self.cards_before(board, trick as usize)).transpose()?;
        let first = named.or(self.after).unwrap_or(if self.review { 0 } else { played % 52 });
        ensure!(
            !self.review || first < played,
            tr!("there is no card to review, since the play has {}", counted(played, Noun::Card))
        );
        ensure!(first <= played, tr!("--after is {first}, but the play has {}", counted(played, Noun::Card), first));
        let moment = |after| {
            let view = if self.open { View::open(board, after) } else { View::new(board, after) };
            // A player who knows only one side's hands can still have that side's cards judged.
            let view = Some(view)
                .filter(|view| !self.review || self.open || !matches!(view, Err(ViewError::UnknownHand(_))))?;
            Some(view.map_err(Into::into).and_then(|view| Ok((after, Worlds::new(&view, &constraints)?, view))))
        };
        let moments =
            (first..if self.review { played } else { first + 1 }).filter_map(moment).collect::<Result<Vec<_>>>()?;
        ensure!(!moments.is_empty(), tr!("the deal gives none of the hands that these cards were played from"));
        Ok(moments.into_iter().map(|(after, worlds, view)| (after, view, worlds)).collect())
    }
}

pub async fn run(args: Args, settings: Settings, json: bool) -> Result<()> {
    if args.par {
        return par::run(&args.input, args.output.as_deref(), settings, json).await;
    }
    let board = args.input.board()?;
    let moments = Language::of_results(json).within(|| args.moments(&board)).context(BadInput)?;
    let resources = settings.resources_with(MEMORY);
    let mut interrupt = Interrupt::new()?;
    moments
        .iter()
        .flat_map(|(.., worlds)| worlds.warnings())
        .collect::<BTreeSet<_>>()
        .iter()
        .for_each(|warning| warn!("{warning}"));
    let wanted = settings.wanted(resources.cores)?;
    let mut runtime = settings.start(Role::Master, resources, OwnEngine::default()).await?;
    // The solver is the same whatever a worker's engine.
    runtime.node.prefer(Default::default());
    let store = (!args.no_cache).then(|| DiskStore::of(&settings.home));
    let mut session =
        Session { runtime: &mut runtime, interrupt: &mut interrupt, store, wanted, is_interrupted: false };
    let outcome = session.go_through(&args, &board, moments, json).await;
    runtime.leave().await;
    outcome
}

struct Session<'a> {
    runtime: &'a mut Runtime<BridgePlanner>,
    interrupt: &'a mut Interrupt,
    store: Option<DiskStore>,
    /// The remote workers that have yet to be waited for.
    wanted: usize,
    is_interrupted: bool,
}

impl Session<'_> {
    async fn go_through(
        &mut self,
        args: &Args,
        board: &Board,
        moments: Vec<(usize, View, Worlds)>,
        json: bool,
    ) -> Result<()> {
        for (after, view, worlds) in moments {
            if args.review && view.legal_cards().len() == 1 && !json {
                terminal::say(format_args!("{:2}. {} {}", after / 4 + 1, view.turn(), board.play()[after]))?;
                continue;
            }
            let advice = self.advise(args, after, view, worlds).await?;
            if !args.review {
                terminal::clear();
            } else if self.is_interrupted {
                bail!(tr!("interrupted at card {}; --after {after} goes on from there", after + 1, after));
            }
            terminal::say(if json {
                render::json::line(&json::AdviceJson::new(&advice, board))
            } else if args.review {
                advice.row(board)
            } else {
                advice.text(board)
            })?;
        }
        Ok(())
    }

    async fn advise(&mut self, args: &Args, after: usize, view: View, worlds: Worlds) -> Result<Advice> {
        let began = Instant::now();
        let tally = Tally::new(&worlds, args.scoring, Tally::ENDING_NODES, || {
            args.time.is_some_and(|time| began.elapsed() > time / 2)
        });
        let usual = if args.time.is_some() {
            MOST_WORLDS
        } else if args.review {
            REVIEW_WORLDS
        } else {
            USUAL_WORLDS
        };
        let most_worlds = args.worlds.unwrap_or(usual);
        let stops_early = args.worlds.is_none() || args.time.is_some();
        let assumptions = worlds.assumptions().to_vec();
        let question = Question { worlds, tally, seed: args.seed, most_worlds, stops_early };
        let recall = |store: &DiskStore| bridge::recall(store, &question, self.runtime.node.master().reputations());
        let (known, mut reports) =
            self.store.as_ref().filter(|_| !question.tally.is_complete()).map(recall).unwrap_or_default();

        let spent = began.elapsed();
        let salt = platform::random_number()?;
        let planner = |known| {
            BridgePlanner::new(
                Instant::now(),
                question.clone(),
                args.time.map(|time| time.saturating_sub(spent)),
                known,
                salt,
            )
        };
        let needs_work = !planner(known.clone()).is_done();
        if needs_work {
            gather_unless(self.interrupt, self.runtime, std::mem::take(&mut self.wanted)).await?;
        }
        let started = Instant::now();
        self.runtime.node.begin(started, planner(known));
        self.work(most_worlds).await;
        let planner = self.runtime.node.end(Instant::now()).context(tr!("the job has vanished"))?.planner;
        let tally = planner.tally().clone();
        let elapsed = spent + started.elapsed();
        ensure!(
            tally.worlds() > 0,
            tr!(
                "not even the first world was solved in {elapsed}; give it more --time",
                elapsed = format!("{elapsed:.0?}")
            )
        );
        if !planner.is_checked() {
            warn!("{}", tr!("some of the checks on strangers' results had not been made when the search ended"));
        }
        if let Some(store) = self.store.as_ref().filter(|_| needs_work) {
            reports.extend(planner.evidence());
            bridge::remember(store, &question, &reports);
        }
        let is_cached = !needs_work && !question.tally.is_complete();
        Ok(Advice {
            after,
            view,
            tally,
            scoring: args.scoring,
            assumptions,
            workers: planner.workers(),
            is_cached,
            elapsed,
        })
    }

    /// Runs the job to its end, or until Ctrl-C, or until there has been no worker for too long.
    async fn work(&mut self, most_worlds: u64) {
        let mut redraw = terminal::redraws();
        let mut staffed = Instant::now();
        while let Some(job) =
            self.runtime.node.master().job().filter(|job| !job.planner.is_done() && !self.is_interrupted)
        {
            let done = job.planner.tally().worlds();
            tokio::select! {
                () = self.runtime.step() => {}
                () = self.interrupt.comes() => self.is_interrupted = true,
                _ = redraw.tick() => match self.runtime.node.master().capacity().cores {
                    0 if staffed.elapsed() > PATIENCE => return warn!("{}", tr!("every worker has been gone for {} s", PATIENCE.as_secs())),
                    0 => {}
                    cores => {
                        staffed = Instant::now();
                        terminal::show_bar(done as usize, most_worlds as usize, None, || tr!("worlds at most, on {}", counted(cores, Noun::Core)));
                    }
                },
            }
        }
    }
}
