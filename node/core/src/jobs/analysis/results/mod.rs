//! From signed reports to an answer: each is checked against the rules, filed by position, and weighed against the others.

pub mod answer;
pub mod bounds;
pub mod claim;
pub mod costs;
pub mod engine_vote;
pub mod findings;
pub mod minimax;
pub mod outlier_filter;
pub mod tree_node;
pub mod vote;
