//! A state graph as it was read, with every name turned into an index.

use std::time::Duration;

use super::expression::Expression;
use crate::cdpp::notation::parse_time;

#[derive(Default)]
pub(crate) struct Program {
    pub name: String,
    pub(super) inputs: Vec<String>,
    pub(super) outputs: Vec<String>,
    pub(super) variables: Vec<String>,
    pub(super) initial_values: Vec<f64>,
    pub(super) state_names: Vec<String>,
    pub(super) states: Vec<State>,
    pub(super) initial: usize,
}

impl Program {
    /// Each name costs memory in every model that runs the graph.
    pub fn name_count(&self) -> usize {
        self.inputs.len() + self.outputs.len() + self.variables.len() + self.states.len()
    }
}

#[derive(Default)]
pub(super) struct State {
    /// `None` is infinite.
    pub lifetime: Option<Duration>,
    pub internal: Option<InternalRule>,
    pub external: Vec<ExternalRule>,
}

pub(super) struct InternalRule {
    pub outputs: Vec<(usize, Message)>,
    pub effect: Effect,
}

pub(super) enum Message {
    Number(Expression),
    Tuple(Vec<Expression>),
    /// The last value of an input, of whatever kind.
    Forward(usize),
}

pub(super) struct ExternalRule {
    pub condition: Expression,
    pub expected: f64,
    /// The inputs that the condition reads. Messages on others do not try this rule.
    pub listens_to: Vec<usize>,
    pub effect: Effect,
}

pub(super) struct Effect {
    pub to: usize,
    pub assignments: Vec<(usize, Expression)>,
    pub line: usize,
}

pub(super) fn parse_lifetime(text: &str) -> Result<Option<Duration>, String> {
    if text.eq_ignore_ascii_case("infinite") {
        return Ok(None);
    }
    parse_time(text).map(Some).map_err(|why| format!("{why}, or `infinite`"))
}
