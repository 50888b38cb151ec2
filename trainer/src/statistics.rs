//! What a match's games say of the players. The two games of an opening are not independent, so a pair is one trial.

use std::fmt;

/// The first player's points in each game of each pair.
pub struct Results(pub Vec<[f64; 2]>);

/// A sequential test stops when its log-likelihood ratio passes this either way, which makes both its errors 5%.
const BOUND: f64 = 2.944;

fn elo(score: f64) -> f64 {
    let score = score.clamp(0.001, 0.999);
    400.0 * (score / (1.0 - score)).log10()
}

fn score(elo: f64) -> f64 {
    1.0 / (1.0 + 10f64.powf(-elo / 400.0))
}

impl Results {
    /// The mean score, and the variance of that mean.
    fn moments(&self) -> (f64, f64) {
        let scores = self.0.iter().map(|pair| (pair[0] + pair[1]) / 2.0);
        let count = self.0.len().max(1) as f64;
        let mean = scores.clone().sum::<f64>() / count;
        // One imagined lost pair and one won keep a short or one-sided match from claiming certainty.
        let squares: f64 = scores.chain([0.0, 1.0]).map(|score| (score - mean).powi(2)).sum();
        (mean, squares / (count + 1.0) / count)
    }

    /// The Elo difference between the ends of its 95% interval.
    fn elo(&self) -> [f64; 3] {
        let (mean, variance) = self.moments();
        [-1.96, 0.0, 1.96].map(|errors| elo(mean + errors * variance.sqrt()))
    }

    /// Whether the first player has shown itself stronger, over ten pairs at least.
    pub fn is_win(&self) -> bool {
        self.0.len() >= 10 && self.elo()[0] > 0.0
    }

    /// How much likelier the results are if the difference is `high` Elo than if it is `low`, as a logarithm.
    fn log_likelihood_ratio(&self, [low, high]: [f64; 2]) -> f64 {
        let (mean, variance) = self.moments();
        let low = score(low);
        let high = score(high);
        (high - low) * (2.0 * mean - low - high) / (2.0 * variance)
    }

    /// Whether a sequential test has decided for the higher difference, if it has decided.
    pub fn verdict(&self, hypotheses: [f64; 2]) -> Option<bool> {
        Some(self.log_likelihood_ratio(hypotheses)).filter(|ratio| ratio.abs() >= BOUND).map(|ratio| ratio > 0.0)
    }
}

/// The mean of some numbers, between the ends of its 95% interval.
pub fn mean(samples: impl Iterator<Item = f64>) -> [f64; 3] {
    let samples: Vec<f64> = samples.collect();
    let count = samples.len() as f64;
    let mean = samples.iter().sum::<f64>() / count;
    let error = (samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt();
    [-1.96, 0.0, 1.96].map(|errors| mean + errors * error)
}

/// The geometric mean of some ratios, between the ends of its 95% interval.
pub fn ratio(samples: impl Iterator<Item = f64>) -> [f64; 3] {
    mean(samples.map(f64::ln).filter(|log| log.is_finite())).map(f64::exp)
}

/// The chance of winning with a lead of so many centipawns.
#[inline]
pub fn chance(centipawns: f32) -> f32 {
    /// This lead gives odds of e to 1.
    const SCALE: f32 = 700.0;
    1.0 / (1.0 + (-centipawns / SCALE).exp())
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [won, lost, drawn] =
            [1.0, 0.0, 0.5].map(|points| self.0.as_flattened().iter().filter(|&&game| game == points).count());
        let [low, mean, high] = self.elo();
        write!(f, "{won}-{lost}-{drawn}, {:.1}%, Elo {mean:+.0} [{low:+.0}, {high:+.0}]", self.moments().0 * 100.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_points_in_four_are_191_elo() {
        assert_eq!(Results([[1.0, 1.0], [1.0, 0.0]].repeat(50)).to_string(), "150-50-0, 75.0%, Elo +191 [+146, +242]");
        assert!(Results(vec![[1.0, 1.0], [0.0, 0.0]]).to_string().contains("Elo +0 "));
    }

    #[test]
    fn a_few_games_or_a_narrow_lead_are_no_win() {
        let narrow = [[[1.0, 1.0], [0.0, 0.0]].repeat(20), vec![[1.0, 1.0]]].concat();
        let matches = [vec![[1.0, 1.0]; 9], narrow, vec![[1.0, 1.0]; 10]];
        assert_eq!(matches.map(|pairs| Results(pairs).is_win()), [false, false, true]);
    }

    #[test]
    fn a_sequential_test_errs_about_one_time_in_twenty() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (truth, is_high) in [(0.0, false), (100.0, true)] {
            let mut test = || {
                let mut results = Results(Vec::new());
                while results.verdict([0.0, 100.0]).is_none() {
                    results.0.push([(); 2].map(|()| f64::from(rng.f64() < score(truth))));
                }
                results.verdict([0.0, 100.0]) == Some(is_high)
            };
            assert!((370..400).contains(&(0..400).filter(|_| test()).count()));
        }
    }
}
