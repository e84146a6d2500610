//! The engine through its public interface.

#[path = "../../../examples/ams/models.rs"]
mod ams_models;
#[path = "../../examples/devstone/models.rs"]
mod devstone_models;

mod activity_overrun;
mod bad_model_files;
mod cdpp_syntax;
mod devstone_miscounts;
mod drift_and_jitter;
mod flattening_errors;
mod illegal_structure;
mod lost_jobs;
mod manufacturing_rows;
mod misread_events;
mod missed_deadlines;
mod runaway_models;
mod stale_manual;
mod state_graph_rules;
mod support;
