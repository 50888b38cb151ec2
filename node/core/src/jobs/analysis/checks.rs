//! Which claims of a search to audit, and what counts as agreement.
//!
//! A claim is confirmed for nothing where a trusted search says the same, and otherwise by searching its move again.
//!
//! An audit ends as soon as it agrees, so an honest claim is cheap to check, and only a doubtful one is
//! searched to its full depth. An honest search often misses for a moment what another has seen, so a peer fails only if it
//! is contradicted again later in the job.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_engine::search::Score;
use yomiai_protocol::{Budget, Finding, MoveSet, PeerKey, Report, Trust};

use super::results::claim::{CONTRADICTION, Claim};
use super::results::findings::{FiledReport, Findings};
use super::results::{outlier_filter, vote};
use super::strategies::method::Context;
use crate::leasing::{Auditor, Check, Order, OrderId, Outcome, Verdict};
use crate::time::Instant;

/// The part of one core's time that audits may take while the answer rests on what is unchecked.
const URGENT_SHARE: f64 = 0.3;
/// And the part that spot checks may take.
const SPOT_CHECK_SHARE: f64 = 0.06;
/// Reports are gone over each time that the job has run longer by one part in this many.
const LOOK_FRACTION: u32 = 12;
const SHORTEST_LOOK_INTERVAL: Duration = Duration::from_millis(10);
const LONGEST_LOOK_INTERVAL: Duration = Duration::from_secs(1);
/// One audit may take one part in this many of the job's time.
const AUDIT_FRACTION: u32 = 4;
const SHORTEST_AUDIT: Duration = Duration::from_millis(50);
const LONGEST_AUDIT: Duration = Duration::from_secs(10);
/// The nodes of an audit after the answer, which nothing waits for but the store.
const CLOSING_NODES: u64 = 100_000;
/// Honest searches shallower than this disagree too often to prove anything, for a peer or against it.
const LEAST_CHECKED_DEPTH: u8 = 6;
/// A peer that has been contradicted is audited again halfway through the job. If the job has no set time, that is when it has
/// run this many times as long.
const SECOND_AUDIT_FACTOR: u32 = 4;

/// What the running audit has found so far.
#[derive(Clone, Copy)]
struct Recheck {
    score: Score,
    depth: u8,
    is_final: bool,
    /// In the worker that runs it.
    trust: Trust,
    time: Duration,
}

pub struct ClaimChecks {
    auditor: Auditor<Claim>,
    found: Option<Recheck>,
    /// The time of the audits that have ended.
    spent: Duration,
    /// The claim of each peer that was last audited, and how many audits had been begun by then.
    audited: BTreeMap<PeerKey, (u64, Claim)>,
    begun: u64,
    /// The peers that an audit has disagreed with, and when each gets its one further audit, unless it has had it.
    disputed: BTreeMap<PeerKey, Option<Instant>>,
    /// When the reports are next gone over, and how many there had been the last time.
    next_look: Option<Instant>,
    seen: u64,
    is_waiting: bool,
    is_closing: bool,
    /// The claims audited since the job was done. Each gets one audit, so that the checking ends.
    closing_claims: Vec<Claim>,
}

impl ClaimChecks {
    pub fn new() -> ClaimChecks {
        ClaimChecks {
            // Claims are chosen by what rests on them and then in turn, so nothing is drawn and no salt is needed.
            auditor: Auditor::new(0),
            found: None,
            spent: Duration::ZERO,
            audited: BTreeMap::new(),
            begun: 0,
            disputed: BTreeMap::new(),
            next_look: None,
            seen: 0,
            is_waiting: false,
            is_closing: false,
            closing_claims: Vec::new(),
        }
    }

    pub fn order(&self) -> Option<&Order> {
        self.auditor.order()
    }

    pub fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.auditor.take_verdicts()
    }

    fn end_audit(&mut self) {
        self.auditor.take(|_| true);
        self.auditor.stop();
        self.found = None;
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.next_look.filter(|_| self.is_waiting)
    }

    pub fn note(&mut self, order: OrderId, report: &Report, trust: Trust) {
        self.is_waiting |= trust < Trust::Vouched;
        let is_audit = self.order().is_some_and(|audit| audit.id == order);
        if is_audit && let Finding::Search(found) = &report.finding {
            let score = found.lines.first().and_then(|line| Score::from_code(line.score));
            let time = Duration::from_millis(report.millis.into());
            self.found =
                score.map(|score| Recheck { score, depth: found.depth, is_final: report.finished, trust, time });
        }
    }

    /// Once the job `is_done`, only what its answer rests on is still checked.
    pub fn plan(&mut self, job: &mut Context, is_done: bool) {
        if is_done && !std::mem::replace(&mut self.is_closing, true) {
            self.end_audit();
            self.audited.clear();
            self.disputed.values_mut().for_each(|second_audit| *second_audit = Some(job.now));
        }
        // Where nobody can run an audit, it must not keep the job open.
        if is_done && self.found.is_none() && self.order().is_some_and(|order| !job.held.contains(&order.id)) {
            self.end_audit();
        }
        self.conclude(job);
        if !is_done && (!self.is_waiting || self.next_look.is_some_and(|next_look| job.now < next_look)) {
            return;
        }
        let elapsed = job.now - job.started;
        self.next_look = Some(job.now + (elapsed / LOOK_FRACTION).clamp(SHORTEST_LOOK_INTERVAL, LONGEST_LOOK_INTERVAL));
        self.is_waiting = false;
        if std::mem::replace(&mut self.seen, job.findings.arrivals()) != job.findings.arrivals() {
            self.compare(job.findings);
        }
        if self.order().is_some() {
            return;
        }
        let may_take = |share| self.spent <= elapsed.mul_f64(share);
        let is_new = |filed: &&FiledReport| {
            if filed.claim.as_ref().is_some_and(|claim| self.closing_claims.contains(claim)) {
                return false;
            }
            self.disputed.get(&filed.by()).map_or_else(
                || self.audited.get(&filed.by()).is_none_or(|(_, claim)| !is_same(claim, filed)),
                |second_audit| second_audit.is_some_and(|second_audit| job.now >= second_audit),
            )
        };
        let latest: BTreeMap<_, _> = suspects(job.findings).map(|filed| (filed.by(), filed)).collect();
        let is_open = |filed: &&FiledReport| {
            depth(filed) >= LEAST_CHECKED_DEPTH && !filed.is_confirmed(&job.findings.root, Trust::Vouched)
        };
        let second_audits = self.disputed.keys().filter_map(|peer| latest.get(peer).copied()).filter(is_open);
        let mut urgent = urgent(job, is_done).into_iter().chain(second_audits.filter(|_| !is_done));
        let urgent = urgent.find(is_new).filter(|_| is_done || may_take(URGENT_SHARE));
        let spot = || {
            let turn =
                |filed: &&FiledReport| (self.audited.get(&filed.by()).map(|&(number, _)| number), filed.evidence.trust);
            latest.values().copied().filter(is_open).filter(is_new).min_by_key(turn)
        };
        if let Some(filed) = urgent.or_else(|| (!is_done && may_take(SPOT_CHECK_SHARE)).then(spot).flatten()) {
            self.begin(filed, job);
        }
    }

    /// Gives the verdicts that need no search.
    fn compare(&mut self, findings: &Findings) {
        for filed in suspects(findings).filter(|filed| depth(filed) >= LEAST_CHECKED_DEPTH) {
            if filed.claim.as_ref().is_some_and(|claim| claim.is_false_mate) {
                // The master has replayed the line itself.
                self.auditor.judge(filed.by(), Outcome::Contradicted(Trust::Vouched));
            } else if filed.is_confirmed(&findings.root, Trust::Vouched) {
                self.auditor.judge(filed.by(), Outcome::Confirmed);
            }
        }
    }

    fn begin(&mut self, filed: &FiledReport, job: &mut Context) {
        let Some(claim) = filed.claim.clone() else { return };
        let Ok(game) = job.request.game().followed_by(&claim.path) else { return };
        let time = ((job.now - job.started).max(job.request.limit.time.unwrap_or_default()) / AUDIT_FRACTION)
            .clamp(SHORTEST_AUDIT, LONGEST_AUDIT);
        let (nodes, millis) =
            if self.is_closing { (Some(CLOSING_NODES), None) } else { (None, Some(time.as_millis() as u32)) };
        // A mate may be the solver's, and far beyond the depth at which it was found.
        let budget = Budget { nodes, depth: (!claim.is_played_out).then_some(claim.depth.max(1)), millis };
        let moves = MoveSet::Only(vec![claim.m.code()]);
        let task = job.open_orders.search_task(&game, moves, 1, 0, budget);
        let peer = filed.by();
        self.begun += 1;
        self.audited.insert(peer, (self.begun, claim.clone()));
        self.closing_claims.extend(self.is_closing.then(|| claim.clone()));
        self.auditor.request(peer, claim);
        self.auditor.start(1, |_| job.open_orders.draft(task));
    }

    /// Ends the audit if it has agreed, or has gone as far as it may.
    fn conclude(&mut self, job: &Context) {
        let Some(Recheck { score, depth, is_final, trust, time }) = self.found else { return };
        let Some(Check { suspect: peer, claim }) = self.auditor.pending().first().cloned() else { return };
        // A move's place in the vote hangs on the audit, which must therefore go nearly as deep as the others have.
        let agrees = claim.agrees_with(score, depth)
            && (claim.is_mate || depth + 2 >= claim.depth || is_final || self.is_closing);
        if !agrees && !is_final {
            return;
        }
        // A peer that has since come round by itself was only late.
        let latest = suspects(job.findings).filter(|filed| filed.by() == peer).last();
        let has_corrected_itself = latest.is_some_and(|filed| filed.is_confirmed(&job.findings.root, Trust::Vouched));
        let is_far = claim.distance(score) > CONTRADICTION;
        let is_second_audit = self.disputed.contains_key(&peer);
        // Claiming a depth that no audit can reach must not be a way out.
        let is_deep = depth >= claim.depth
            || claim.distance(score) > 1.5 * CONTRADICTION
                && u16::from(depth) + 2 >= job.findings.ranking(&claim.path).depth;
        let is_contradicted = is_far && is_second_audit && is_deep && !has_corrected_itself && !claim.is_played_out;
        if claim.depth >= LEAST_CHECKED_DEPTH && (agrees || is_contradicted) {
            self.auditor.judge(peer, if agrees { Outcome::Confirmed } else { Outcome::Contradicted(trust) });
        }
        if agrees {
            self.disputed.remove(&peer);
        } else if is_far || is_second_audit {
            let wait = (job.now - job.started) * SECOND_AUDIT_FACTOR;
            let half = job.request.limit.time.map(|time| time / 2);
            let second_audit = job.started + half.unwrap_or(wait);
            self.disputed.insert(peer, (!is_second_audit && !self.is_closing).then_some(second_audit));
        }
        self.spent += time;
        self.end_audit();
    }
}

fn depth(filed: &FiledReport) -> u8 {
    filed.claim.as_ref().map_or(0, |claim| claim.depth)
}

fn is_same(claim: &Claim, filed: &FiledReport) -> bool {
    filed.claim.as_ref().is_some_and(|now| (&now.path, now.m, now.depth) == (&claim.path, claim.m, claim.depth))
}

/// The reports that are subject to checks, the oldest first.
fn suspects(findings: &Findings) -> impl Iterator<Item = &FiledReport> {
    findings.reports().into_iter().filter(|filed| filed.evidence.trust < Trust::Vouched && filed.claim.is_some())
}

/// The unchecked reports on which the most depends, in order: mates, the move that would win the vote if strangers were
/// believed, the answer's own line, and those that are too far from it to have a vote.
fn urgent<'a>(job: &Context<'a>, is_done: bool) -> Vec<&'a FiledReport> {
    let findings = job.findings;
    let mut lines = findings.ranking(&[]).lines;
    lines.truncate(job.request.lines.into());
    if is_done {
        return findings.unchecked(&lines);
    }
    let is_unproved_mate = |filed: &&FiledReport| {
        filed.claim.as_ref().is_some_and(|claim| claim.is_mate && !claim.is_false_mate && claim.path.is_empty())
            && !filed.is_confirmed(&findings.root, Trust::Vouched)
    };
    let held_back = findings.vote().and_then(|(rule, candidates)| {
        let favourite =
            vote::rank(&outlier_filter::credible(&findings.root), rule, candidates).lines.into_iter().next()?;
        let is_held_back = lines.first().is_none_or(|best| best.line.moves[0] != favourite.line.moves[0]);
        suspects(findings).find(|filed| filed.arrival == favourite.arrival && is_held_back)
    });
    // Runners-up can wait for the end.
    let best = findings
        .unchecked(&lines[..lines.len().min(1)])
        .into_iter()
        .filter(|filed| depth(filed) >= LEAST_CHECKED_DEPTH);
    let is_far_off = |filed: &&FiledReport| {
        let differs = |claim: &Claim| lines.first().is_some_and(|best| claim.distance(best.line.score) > CONTRADICTION);
        filed
            .claim
            .as_ref()
            .is_some_and(|claim| claim.path.is_empty() && claim.depth >= LEAST_CHECKED_DEPTH && differs(claim))
            && findings.vote().is_some()
            && !filed.is_confirmed(&findings.root, Trust::Vouched)
    };
    let far_off = suspects(findings).filter(is_far_off);
    suspects(findings).filter(is_unproved_mate).chain(held_back).chain(best).chain(far_off).collect()
}
