//! Gradient descent on a network's weights, on several threads.

mod adam;
mod layers;
mod lesson;
mod pass;

use std::ops::AddAssign;

use yomiai_engine::eval::training::{FIRST, INPUTS, SECOND, Top, Weights};

pub use adam::Adam;
pub use lesson::Lesson;
pub use pass::Pass;
pub use yomiai_trainer::statistics::chance;

/// How far predicted chances of winning were from their targets.
#[derive(Clone, Copy, Default)]
pub struct Errors {
    pub positions: u64,
    squares: f64,
    /// After the mean error of each lesson is taken off.
    local_squares: f64,
}

impl Errors {
    /// The root of the mean square, in percent.
    pub fn overall(&self) -> f64 {
        100.0 * (self.squares / self.positions as f64).sqrt()
    }

    /// The same for the differences between the positions of a lesson, which is what a search compares.
    pub fn local(&self) -> f64 {
        100.0 * (self.local_squares / self.positions as f64).sqrt()
    }
}

impl AddAssign for Errors {
    fn add_assign(&mut self, other: Errors) {
        self.positions += other.positions;
        self.squares += other.squares;
        self.local_squares += other.local_squares;
    }
}

/// Small weights, with which most neurons start in their active range.
pub fn randomise(weights: &mut Weights, rng: &mut fastrand::Rng) {
    let mut fill =
        |values: &mut [f32], centre: f32, spread: f32| values.fill_with(|| centre + spread * (2.0 * rng.f32() - 1.0));
    let first_bias = weights.first_bias();
    let (rows, top) = weights.values[..first_bias].split_at_mut(INPUTS * weights.width);
    fill(rows, 0.004, 0.03);
    if weights.top == Top::Layers {
        let (first, rest) = top.split_at_mut(weights.width * FIRST);
        fill(first, 0.0, 0.1);
        fill(rest, 0.0, 0.25);
        fill(&mut weights.values[first_bias..][..FIRST + SECOND], 0.3, 0.1);
    } else {
        fill(top, 0.0, 0.1);
    }
}

/// One step of descent. Each thread runs `teach` on one of `teachers`, to put its share of the batch through a pass.
pub fn step<T: Send>(
    weights: &mut Weights,
    adam: &mut Adam,
    rate: f32,
    teachers: &mut [(T, Pass)],
    teach: impl Fn(&mut T, &mut dyn FnMut(&Lesson)) + Sync,
) -> Errors {
    let shared = &*weights;
    let run = |(teacher, pass): &mut (T, Pass)| {
        let mut errors = Errors::default();
        pass.begin(shared);
        teach(teacher, &mut |lesson| errors += pass.learn(shared, lesson));
        errors
    };
    let mut total = Errors::default();
    on_threads(teachers.iter_mut(), run).into_iter().for_each(|errors| total += errors);
    adam.descend(weights, teachers.iter_mut().map(|(_, pass)| &mut pass.gradients[..]).collect(), rate);
    total
}

/// Does the first piece of work on this thread, and each other on one of its own.
fn on_threads<P: Send, T: Send>(mut pieces: impl Iterator<Item = P>, work: impl Fn(P) -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let first = pieces.next();
        let others: Vec<_> = pieces.map(|piece| scope.spawn(|| work(piece))).collect();
        let joined =
            others.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        first.map(&work).into_iter().chain(joined).collect()
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use yomiai_engine::shogi::{Game, Position};

    use super::*;

    #[test]
    fn the_engine_evaluates_what_was_learnt() {
        let scores = [("7g7f 3c3d", 300), ("7g7f 3c3d 8h2b+", -900), ("5i6h 3c3d", -200), ("5i6h 3c3d 7g7f", 0)];
        let scores: [(Position, i32); 4] = scores
            .map(|(moves, score)| (*format!("startpos moves {moves}").parse::<Game>().unwrap().position(), score));
        let lesson = Lesson::new(scores.iter().map(|(position, score)| (position, chance(*score as f32))));
        for top in [Top::Squares, Top::Layers] {
            let mut weights = Weights::zeroed(64, top).unwrap();
            randomise(&mut weights, &mut fastrand::Rng::with_seed(1));
            let mut adam = Adam::new(&weights);
            let mut teachers = [(); 2].map(|()| ((), Pass::new(&weights, 0.5)));
            for done in 0..200 {
                let rate = 0.002 * (1.0 - done as f32 / 200.0);
                step(&mut weights, &mut adam, rate, &mut teachers, |(), learn| learn(&lesson));
            }
            let network = Arc::new(weights.to_network().unwrap());
            for (position, score) in &scores {
                let evaluation = network.evaluate(position);
                assert!((evaluation - score).abs() < 60, "{top:?}: {evaluation} for {score}");
            }
            let again = Weights::of(&network).unwrap().to_network().unwrap();
            assert_eq!(again.sha256(), network.sha256());
        }
    }
}
