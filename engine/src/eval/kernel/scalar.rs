//! The kernel that defines the numbers.

use crate::eval::network::{INPUT_UNIT, Row};

pub fn update(to: &mut Row, from: &Row, rows: &[Row], added: &[u16], removed: &[u16]) {
    *to = *from;
    for &index in added {
        to.0.iter_mut().zip(&rows[usize::from(index)].0).for_each(|(sum, &weight)| *sum = sum.wrapping_add(weight));
    }
    for &index in removed {
        to.0.iter_mut().zip(&rows[usize::from(index)].0).for_each(|(sum, &weight)| *sum = sum.wrapping_sub(weight));
    }
}

pub fn output(views: [&Row; 2], weights: &[Row; 2]) -> i32 {
    let mut total = 0i32;
    for (view, weights) in views.into_iter().zip(weights) {
        for (&sum, &weight) in view.0.iter().zip(&weights.0) {
            let clipped = sum.clamp(0, INPUT_UNIT);
            total = total.wrapping_add(i32::from(clipped.wrapping_mul(weight)) * i32::from(clipped));
        }
    }
    total
}
