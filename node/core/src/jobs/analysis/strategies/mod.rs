//! The ways of cutting one position into orders. Each is a [`Method`](method::Method).

mod cut;
mod dispatch;
mod forecast;
pub mod method;
pub mod open_orders;
pub mod paper;
pub mod rounds;
pub mod teams;
mod windows;
