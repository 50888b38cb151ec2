//! Worlds: the deals that fit what the player on turn knows, has been told and can infer.

mod condition;
mod constraints;
mod dealer;
mod layouts;
mod lead;
pub(super) mod system;

use condition::{Condition, Inference, Rule};
pub use constraints::Constraints;
use dealer::Dealer;
use tr::tr;

use super::{Problem, View};

/// How far a disproved range of points is stretched at each end before it is given up.
const STRETCH: u8 = 2;

/// Why there are no worlds.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum WorldsError {
    /// The constraints cannot be read.
    #[error("{}", tr!("bad constraint: {}", .0))]
    Syntax(String),
    /// These constraints cannot all hold, and any fewer of them can.
    #[error("{}", tr!("contradictory constraints: given the cards seen, no deal fits {}", .0.join(&tr!(" together with "))))]
    Contradiction(Vec<String>),
    /// The unknown hands have shown out of suits that they must hold.
    #[error("{}", tr!("revoke: no deal of the unseen cards fits the suits that were shown out of"))]
    ImpossiblePlay,
}

/// All the deals that a view allows, each as likely as any other.
#[derive(Clone, Debug)]
pub struct Worlds {
    dealer: Dealer,
    assumptions: Vec<String>,
    warnings: Vec<String>,
}

impl Worlds {
    /// The cards seen come first, then the constraints, then the inferences from the auction and the lead in that
    /// order.
    pub fn new(view: &View, constraints: &Constraints) -> Result<Self, WorldsError> {
        let mut warnings = Vec::new();
        let mut inferences = Vec::new();
        if !constraints.no_inferences && view.hidden_seats().next().is_some() {
            if view.auction.turns.is_empty() || view.auction.contract() == Some((view.contract, view.declarer)) {
                inferences = system::inferences(&view.auction.turns);
            } else {
                warnings.push(tr!("the auction does not end in the contract, so nothing is inferred from it"));
            }
            inferences.extend(lead::inferences(view));
            inferences.retain(|inference| view.hands[inference.condition.seat as usize].is_none());
        }

        let mut kept = constraints.conditions.clone();
        let mut assumptions: Vec<String> = kept.iter().map(Condition::to_string).collect();
        let assumed = |condition: &Condition, source: &str| tr!("{condition} (from the {source})", condition, source);
        let everything: Vec<_> = kept.iter().chain(inferences.iter().map(|i| &i.condition)).cloned().collect();
        if let Some(dealer) = Dealer::new(view, &everything) {
            assumptions.extend(inferences.iter().map(|inference| assumed(&inference.condition, &inference.source)));
            return Ok(Self { dealer, assumptions, warnings });
        }

        let mut dealer = Dealer::new(view, &kept).ok_or_else(|| contradiction(view, kept.clone()))?;
        for Inference { condition, source } in inferences {
            let fitting = [Some(condition.clone()), stretched(&condition)]
                .into_iter()
                .flatten()
                .find_map(|form| Some((Dealer::new(view, &[&kept[..], std::slice::from_ref(&form)].concat())?, form)));
            let disproved = tr!("no deal fits {}", assumed(&condition, &source));
            let Some((narrower, form)) = fitting else {
                warnings.push(tr!("{disproved}, so it is dropped", disproved));
                continue;
            };
            if form.text != condition.text {
                warnings.push(tr!("{disproved}, so it is relaxed to {}", form.text, disproved));
            }
            assumptions.push(assumed(&form, &source));
            kept.push(form);
            dealer = narrower;
        }
        Ok(Self { dealer, assumptions, warnings })
    }

    /// World `number` of the endless, independent series that `seed` names.
    pub fn world(&self, seed: u64, number: u64) -> Problem {
        self.dealer.draw(seed, number)
    }

    /// The constraints and inferences in force, a line each.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// The inferences that were relaxed or dropped, a line each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(super) fn view(&self) -> &View {
        &self.dealer.view
    }

    /// Every world, unless there may be more than `most`.
    pub(super) fn all(&self, most: u64) -> Option<Vec<Problem>> {
        self.dealer.all(most)
    }
}

fn stretched(condition: &Condition) -> Option<Condition> {
    let Rule::Points(range) = &condition.rule else { return None };
    let least = range.start().saturating_sub(STRETCH);
    let term = match range.end().checked_add(STRETCH) {
        Some(most) => format!("{least}-{most} hcp"),
        None => format!("{least}+ hcp"),
    };
    constraints::condition(condition.seat, &term)
}

/// Narrows impossible conditions down to those that are to blame.
fn contradiction(view: &View, mut conditions: Vec<Condition>) -> WorldsError {
    for index in (0..conditions.len()).rev() {
        let left_out = conditions.remove(index);
        if Dealer::new(view, &conditions).is_some() {
            conditions.insert(index, left_out);
        }
    }
    if conditions.is_empty() {
        return WorldsError::ImpossiblePlay;
    }
    WorldsError::Contradiction(conditions.iter().map(|condition| format!("\"{condition}\"")).collect())
}
