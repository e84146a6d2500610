//! A state graph as an atomic model.

use std::collections::VecDeque;
use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

use devsgw_codecs::Value;

use super::expression::{Expression, Memory, is_equal};
use super::program::{Effect, Message, Program, parse_lifetime};
use crate::cdpp::notation::format_value;
use crate::holdings::Holdings;
use crate::model::{Atomic, Bag, Context, In, Out, Outputs};
use crate::parameters::Parameters;
use crate::structure::{Component, Coupled, Setup};

/// Adds a model that runs `program`. Parameters replace initial values and lifetimes.
pub(crate) fn add(
    parent: &mut Coupled<'_>,
    name: &str,
    program: &Arc<Program>,
    mut parameters: Parameters,
) -> Component {
    let component = parent.atomic(name, |setup| Machine::new(program, setup, &mut parameters));
    parent.report(component, parameters)
}

struct Machine {
    program: Arc<Program>,
    inputs: Vec<In>,
    outputs: Vec<Out>,
    lifetimes: Vec<Option<Duration>>,
    state: usize,
    memory: Memory,
    /// Messages that wait for a state of lifetime zero to pass, so that each gets its answer.
    waiting: VecDeque<Value>,
    /// The input of each. Apart, since a pair would be half padding.
    waiting_inputs: VecDeque<u16>,
    holdings: Holdings,
}

impl Machine {
    fn new(program: &Arc<Program>, setup: &mut Setup<'_>, parameters: &mut Parameters) -> Self {
        let variables = program.variables.iter().zip(&program.initial_values);
        let variables = variables.map(|(name, value)| parameters.number(name).unwrap_or(*value));
        let memory = Memory {
            variables: variables.collect(),
            inputs: vec![None; program.inputs.len()],
            arriving: None,
            random: setup.random().into(),
        };
        let lifetimes = program.state_names.iter().zip(&program.states).map(|(name, state)| {
            let given = state.internal.as_ref().and_then(|_| parameters.read(name, parse_lifetime));
            given.unwrap_or(state.lifetime)
        });
        Self {
            program: program.clone(),
            inputs: program.inputs.iter().map(|name| setup.input(name)).collect(),
            outputs: program.outputs.iter().map(|name| setup.output(name)).collect(),
            lifetimes: lifetimes.collect(),
            state: program.initial,
            memory,
            waiting: VecDeque::new(),
            waiting_inputs: VecDeque::new(),
            holdings: setup.holdings(),
        }
    }

    fn evaluate(&self, expression: &Expression, rule: &Effect) -> Result<f64, String> {
        let outcome = expression.evaluate(&self.memory, &self.program.inputs);
        outcome.map_err(|why| format!("line {} of its state graph: {why}", rule.line))
    }

    fn enter(&mut self, state: usize, cx: &mut Context<'_>) {
        self.state = state;
        match self.lifetimes[state] {
            Some(lifetime) => cx.hold(lifetime),
            None => cx.passivate(),
        }
    }

    fn apply(&mut self, effect: &Effect, cx: &mut Context<'_>) -> Result<(), String> {
        for (variable, expression) in &effect.assignments {
            self.memory.variables[*variable] = self.evaluate(expression, effect)?;
        }
        self.enter(effect.to, cx);
        Ok(())
    }

    fn is_passing(&self) -> bool {
        self.lifetimes[self.state] == Some(Duration::ZERO)
    }

    fn receive(&mut self, input: usize, value: &Value, cx: &mut Context<'_>) -> Result<(), String> {
        self.holdings.keep(&mut self.memory.inputs[input], value)?;
        self.memory.arriving = Some(input);
        let program = self.program.clone();
        for rule in &program.states[self.state].external {
            if (rule.listens_to.is_empty() || rule.listens_to.contains(&input))
                && is_equal(self.evaluate(&rule.condition, &rule.effect)?, rule.expected)
            {
                self.apply(&rule.effect, cx)?;
                break;
            }
        }
        self.memory.arriving = None;
        Ok(())
    }

    fn time_out(&mut self, cx: &mut Context<'_>) -> Result<(), String> {
        if let Some(rule) = &self.program.clone().states[self.state].internal {
            self.apply(&rule.effect, cx)?;
        }
        while !self.is_passing()
            && let Some(input) = self.waiting_inputs.pop_front()
            && let Some(value) = self.holdings.pop(&mut self.waiting)
        {
            self.receive(input.into(), &value, cx)?;
        }
        Ok(())
    }

    fn compose(&self, message: &Message, rule: &Effect) -> Result<Value, String> {
        match message {
            Message::Number(expression) => self.evaluate(expression, rule).map(Value::Float),
            Message::Tuple(items) => items.iter().map(|item| self.evaluate(item, rule)).collect(),
            Message::Forward(input) => {
                Ok(self.memory.inputs[*input].clone().unwrap_or(Value::Float(f64::NAN)))
            }
        }
    }
}

impl Atomic for Machine {
    fn start(&mut self, cx: &mut Context<'_>) {
        self.enter(self.state, cx);
    }

    fn output(&self, outputs: &mut Outputs<'_>) {
        let Some(rule) = &self.program.states[self.state].internal else { return };
        for (port, message) in &rule.outputs {
            match self.compose(message, &rule.effect) {
                Ok(value) => outputs.send(self.outputs[*port], value),
                Err(why) => outputs.fail(why),
            }
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.time_out(cx).unwrap_or_else(|why| cx.fail(why));
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        for (port, value) in bag.iter() {
            let Some(input) = self.inputs.iter().position(|it| *it == port) else { continue };
            let taken = if self.is_passing() {
                self.waiting_inputs.push_back(input as u16);
                self.holdings.push(&mut self.waiting, value)
            } else {
                self.receive(input, value, cx)
            };
            if let Err(why) = taken {
                return cx.fail(why);
            }
        }
    }

    fn describe(&self) -> String {
        let mut text = self.program.state_names[self.state].clone();
        for (name, value) in self.program.variables.iter().zip(&self.memory.variables) {
            let _ = write!(text, " {name}={}", format_value(&Value::Float(*value)));
        }
        text
    }
}
