//! The part of the trainer that the arena and the benchmarks use too.

pub mod openings;
pub mod statistics;
pub mod strength;
