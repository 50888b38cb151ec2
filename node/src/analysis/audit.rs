//! Checking what peers claim: for nothing where a trusted search says the same, and otherwise by searching the move again.
//!
//! One audit runs at a time. It ends as soon as it agrees, so an honest claim is cheap to check, and only a doubtful one is
//! searched to its full depth. An honest search often misses for a moment what another has seen, so a peer fails only if it
//! is contradicted again later in the job.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use yomiai_engine::search::Score;
use yomiai_protocol::{Budget, Finding, MoveSet, PeerKey, Report, SearchTask, Task, Trust};

use super::claim::{self, CONTRADICTION, Claim};
use super::findings::{Filed, Findings, encode_game};
use super::method::Context;
use super::{credence, vote};
use crate::master::{Order, OrderId, Verdict};

/// The part of one core's time that audits may take: while the answer rests on what is unchecked, and for spot checks.
const DUTY: (f64, f64) = (0.3, 0.06);
/// Reports are gone over each time that the job has run longer by this fraction, within these bounds.
const REVIEW: (u32, Duration, Duration) = (12, Duration::from_millis(10), Duration::from_secs(1));
/// Bounds on the time of one audit, which is otherwise a quarter of the job's.
const AUDIT_TIME: (Duration, Duration) = (Duration::from_millis(50), Duration::from_secs(10));
/// The nodes of an audit after the answer, which nothing waits for but the store.
const CLOSING_NODES: u64 = 100_000;
/// Honest searches shallower than this disagree too often to prove anything, for a peer or against it.
const TELLING_DEPTH: u8 = 6;
/// A peer that has been contradicted is audited again halfway through the job. If the job has no set time, that is when it has
/// run this many times as long.
const RETRIAL: u32 = 4;

struct Audit {
    order: Order,
    peer: PeerKey,
    claim: Claim,
    /// The latest score and depth, whether they are final, and how far their finder is trusted.
    found: Option<(Score, u8, bool, Trust)>,
    time: Duration,
}

#[derive(Default)]
pub struct Auditor {
    current: Option<Audit>,
    /// The time of the audits that have ended.
    spent: Duration,
    /// The claim of each peer that was last audited, and how many audits had been begun by then.
    audited: BTreeMap<PeerKey, (u64, Claim)>,
    begun: u64,
    /// The peers that an audit has disagreed with, and when each gets its one further audit, unless it has had it.
    disputed: BTreeMap<PeerKey, Option<Instant>>,
    verdicts: Vec<(PeerKey, Verdict)>,
    /// When the reports are next gone over, and how many there had been the last time.
    review: Option<Instant>,
    seen: u64,
    is_waiting: bool,
    is_closing: bool,
}

impl Auditor {
    pub fn order(&self) -> Option<&Order> {
        self.current.as_ref().map(|audit| &audit.order)
    }

    pub fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        std::mem::take(&mut self.verdicts)
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.review.filter(|_| self.is_waiting)
    }

    pub fn note(&mut self, order: OrderId, report: &Report, trust: Trust) {
        self.is_waiting |= trust < Trust::Vouched;
        let audit = self.current.as_mut().filter(|audit| audit.order.id == order);
        if let (Some(audit), Finding::Search(found)) = (audit, &report.finding) {
            let score = found.lines.first().and_then(|line| Score::from_code(line.score));
            audit.found = score.map(|score| (score, found.depth, report.finished, trust));
            audit.time = Duration::from_millis(report.millis.into());
        }
    }

    /// Once the job `is_done`, only what its answer rests on is still checked.
    pub fn plan(&mut self, job: &mut Context, is_done: bool) {
        if is_done && !std::mem::replace(&mut self.is_closing, true) {
            (self.current, self.audited) = Default::default();
            self.disputed.values_mut().for_each(|retrial| *retrial = Some(job.now));
        }
        // Where nobody can run an audit, it must not keep the job open.
        self.current.take_if(|audit| is_done && audit.found.is_none() && !job.held.contains(&audit.order.id));
        self.conclude(job);
        if !is_done && (!self.is_waiting || self.review.is_some_and(|review| job.now < review)) {
            return;
        }
        let elapsed = job.now - job.started;
        self.review = Some(job.now + (elapsed / REVIEW.0).clamp(REVIEW.1, REVIEW.2));
        self.is_waiting = false;
        if std::mem::replace(&mut self.seen, job.findings.arrivals()) != job.findings.arrivals() {
            self.compare(job.findings);
        }
        if self.current.is_some() {
            return;
        }
        let may_take = |duty| self.spent <= elapsed.mul_f64(duty);
        let is_new = |filed: &&Filed| {
            self.disputed.get(&filed.by()).map_or_else(
                || self.audited.get(&filed.by()).is_none_or(|(_, claim)| !is_same(claim, filed)),
                |retrial| retrial.is_some_and(|retrial| job.now >= retrial),
            )
        };
        let latest: BTreeMap<_, _> = suspects(job.findings).map(|filed| (filed.by(), filed)).collect();
        let is_open =
            |filed: &&Filed| depth(filed) >= TELLING_DEPTH && !filed.is_borne_out(&job.findings.root, Trust::Vouched);
        let retrials = self.disputed.keys().filter_map(|peer| latest.get(peer).copied()).filter(is_open);
        let mut weighty = weighty(job, is_done).into_iter().chain(retrials.filter(|_| !is_done));
        let weighty = weighty.find(is_new).filter(|_| is_done || may_take(DUTY.0));
        let spot = || {
            let turn =
                |filed: &&Filed| (self.audited.get(&filed.by()).map(|&(number, _)| number), filed.evidence.trust);
            latest.values().copied().filter(is_open).filter(is_new).min_by_key(turn)
        };
        if let Some(filed) = weighty.or_else(|| (!is_done && may_take(DUTY.1)).then(spot).flatten()) {
            self.begin(filed, job);
        }
    }

    /// Gives the verdicts that need no search.
    fn compare(&mut self, findings: &Findings) {
        for filed in suspects(findings).filter(|filed| depth(filed) >= TELLING_DEPTH) {
            if filed.claim.as_ref().is_some_and(|claim| claim.is_false_mate) {
                self.verdicts.push((filed.by(), Verdict::Failed));
            } else if filed.is_borne_out(&findings.root, Trust::Vouched) {
                self.verdicts.push((filed.by(), Verdict::Passed));
            }
        }
    }

    fn begin(&mut self, filed: &Filed, job: &mut Context) {
        let Some(claim) = filed.claim.clone() else { return };
        let Ok(game) = job.request.game().followed_by(&claim.path) else { return };
        let (start, history) = encode_game(&game);
        let time = ((job.now - job.started).max(job.request.limit.time.unwrap_or_default()) / 4)
            .clamp(AUDIT_TIME.0, AUDIT_TIME.1);
        let (nodes, millis) =
            if self.is_closing { (Some(CLOSING_NODES), None) } else { (None, Some(time.as_millis() as u32)) };
        // A mate may be the solver's, and far beyond the depth at which it was found.
        let budget = Budget { nodes, depth: (!claim.is_played_out).then_some(claim.depth.max(1)), millis };
        let moves = MoveSet::Only(vec![claim.m.code()]);
        let task = Task::Search(SearchTask {
            start,
            history,
            moves,
            lines: 1,
            variant: 0,
            mates: job.board.solves_mates,
            budget,
        });
        let peer = filed.by();
        let order = Order { suspect: Some(peer), ..job.board.draft(task) };
        self.begun += 1;
        self.audited.insert(peer, (self.begun, claim.clone()));
        self.current = Some(Audit { order, peer, claim, found: None, time: Duration::ZERO });
    }

    /// Ends the audit if it has agreed, or has gone as far as it may.
    fn conclude(&mut self, job: &Context) {
        let Some(Audit { peer, claim, found: Some((score, depth, is_final, trust)), time, .. }) = &self.current else {
            return;
        };
        // A move's place in the vote hangs on the audit, which must therefore go nearly as deep as the others have.
        let agrees = claim.agrees_with(*score, *depth)
            && (claim.is_mate || depth + 2 >= claim.depth || *is_final || self.is_closing);
        if !agrees && !is_final {
            return;
        }
        // A peer that has since come round by itself was only late.
        let latest = suspects(job.findings).filter(|filed| filed.by() == *peer).last();
        let has_recanted = latest.is_some_and(|filed| filed.is_borne_out(&job.findings.root, Trust::Vouched));
        let (is_far, is_retrial) = (claim.distance(*score) > CONTRADICTION, self.disputed.contains_key(peer));
        // Claiming a depth that no audit can reach must not be a way out.
        let is_deep = *depth >= claim.depth
            || claim.distance(*score) > 1.5 * CONTRADICTION
                && u16::from(*depth) + 2 >= job.findings.ranking(&claim.path).depth;
        let is_contradicted = is_far && is_retrial && is_deep && !has_recanted && !claim.is_played_out;
        if claim.depth >= TELLING_DEPTH && (agrees || is_contradicted) {
            let failure = if *trust == Trust::Vouched { Verdict::Failed } else { Verdict::Doubted };
            self.verdicts.push((*peer, if agrees { Verdict::Passed } else { failure }));
        }
        if agrees {
            self.disputed.remove(peer);
        } else if is_far || is_retrial {
            let (wait, half) = ((job.now - job.started) * RETRIAL, job.request.limit.time.map(|time| time / 2));
            let retrial = job.started + half.unwrap_or(wait);
            self.disputed.insert(*peer, (!is_retrial && !self.is_closing).then_some(retrial));
        }
        self.spent += *time;
        self.current = None;
    }
}

fn depth(filed: &Filed) -> u8 {
    filed.claim.as_ref().map_or(0, |claim| claim.depth)
}

fn is_same(claim: &Claim, filed: &Filed) -> bool {
    filed.claim.as_ref().is_some_and(|now| (&now.path, now.m, now.depth) == (&claim.path, claim.m, claim.depth))
}

/// The reports that are subject to checks, the oldest first.
fn suspects(findings: &Findings) -> impl Iterator<Item = &Filed> {
    findings.reports().into_iter().filter(|filed| filed.evidence.trust < Trust::Vouched && filed.claim.is_some())
}

/// The unchecked reports on which the most depends, in order: mates, the move that would win the vote if strangers were
/// believed, the answer's own line, and those that are too far from it to have a vote.
fn weighty<'a>(job: &Context<'a>, is_done: bool) -> Vec<&'a Filed> {
    let findings = job.findings;
    let mut lines = findings.ranking(&[]).lines;
    lines.truncate(job.request.lines.into());
    if is_done {
        return claim::unchecked(findings, &lines);
    }
    let is_unproved_mate = |filed: &&Filed| {
        filed.claim.as_ref().is_some_and(|claim| claim.is_mate && !claim.is_false_mate && claim.path.is_empty())
            && !filed.is_borne_out(&findings.root, Trust::Vouched)
    };
    let hopeful = findings.vote().and_then(|(rule, candidates)| {
        let favourite = vote::rank(&credence::tempered(&findings.root), rule, candidates).lines.into_iter().next()?;
        let is_held_back = lines.first().is_none_or(|best| best.line.moves[0] != favourite.line.moves[0]);
        suspects(findings).find(|filed| filed.arrival == favourite.arrival && is_held_back)
    });
    // Runners-up can wait for the end.
    let best = claim::unchecked(findings, &lines[..lines.len().min(1)])
        .into_iter()
        .filter(|filed| depth(filed) >= TELLING_DEPTH);
    let is_far_off = |filed: &&Filed| {
        let differs = |claim: &Claim| lines.first().is_some_and(|best| claim.distance(best.line.score) > CONTRADICTION);
        filed
            .claim
            .as_ref()
            .is_some_and(|claim| claim.path.is_empty() && claim.depth >= TELLING_DEPTH && differs(claim))
            && findings.vote().is_some()
            && !filed.is_borne_out(&findings.root, Trust::Vouched)
    };
    let far_off = suspects(findings).filter(is_far_off);
    suspects(findings).filter(is_unproved_mate).chain(hopeful).chain(best).chain(far_off).collect()
}
