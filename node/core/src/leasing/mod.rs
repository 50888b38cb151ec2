//! Getting tasks done by peers that may be slow, distant, dishonest or about to leave. Nothing here knows a game.
//!
//! A job plugs in at two places: its [`Planner`] runs on the master, and its [`Executor`] on the workers.

mod auditor;
mod bulletin;
mod executor;
mod extensions;
mod files;
mod greetings;
mod links;
mod listing;
mod master;
mod node;
mod planner;
mod publisher;
mod role;
mod table;
mod tabs;
mod trust;
mod worker;

pub use auditor::{Audit, Auditor, Check, Outcome, results_per_check};
pub use bulletin::{Bulletin, Notice, Reader};
pub use executor::{
    Assignment, BadTask, Core, Executor, Executors, Progress, Scratch, Solver, SolverOutput, SolverStep, TableHandle,
};
pub use extensions::{Body, Entries, Route};
pub use files::{Blob, Block, FileCache, FileId, Manifest, Resource, SharedFile};
pub use links::{DEFAULT_UPLOAD, LEAST_UPLOAD, Overhead, REQUEST_OVERHEAD, Reach};
pub use listing::{PublicGame, sendable};
pub use master::{EngineName, HIGHEST_GENERATION, Job, Machine, Master, Preferences, Rejection, Weight};
pub use node::{Input, Node, Output, Setup};
pub use planner::{BASE_WEIGHT, Capacity, EnginePool, Impossible, Order, OrderId, Planner, STRANGERS_WEIGHT, Team};
pub use publisher::Publisher;
pub use role::Role;
pub use table::{Exchange, SharedTable, TableEntry};
pub use tabs::{Challenge, TAB_UPLOAD};
pub use trust::{Reputation, Reputations, SavedReputations, Verdict, Vouched};
pub use worker::{Equipment, Run, Toolkit, WorkDone, Worker, table_sizes};
