//! State graphs (GGAD) from `.cdd` files.

mod expression;
mod machine;
mod program;
mod rule_parser;

use std::sync::Arc;

use devsgw_codecs::user_text::excerpt;

pub(crate) use self::machine::add;
pub(crate) use self::program::Program;
use self::program::{State, parse_lifetime};
use self::rule_parser::{Fault, RuleParser, is_identifier, position};
use super::notation::parse_number;
use super::source::{Source, heading, key_and_value};
use crate::error::{LoadError, MAX_PROBLEMS, Warnings, unknown};

const KEYWORDS: [&str; 7] = ["in", "out", "var", "state", "initial", "int", "ext"];
/// Names are found by a linear search.
const MAX_NAMES: usize = 1024;

pub(crate) fn parse(source: &Source, warnings: &mut Warnings) -> Result<Arc<Program>, LoadError> {
    let mut faults: Vec<Fault<'_>> = Vec::new();
    let mut lines = source.lines().peekable();
    let title = lines.next_if(|line| heading(line).is_some()).and_then(heading);
    let mut reader = Reader::default();
    reader.program.name = title.unwrap_or("model").into();
    let mut entries = Vec::new();
    for line in lines {
        match key_and_value(line) {
            Some((key, value)) => entries.push((key, value, key.to_ascii_lowercase())),
            None => faults.push((line, "expected `key : value`; a rule takes one line".into())),
        }
    }
    // Declarations first, so that the order of lines is free.
    let (declarations, rules): (Vec<_>, Vec<_>) =
        entries.iter().partition(|entry| KEYWORDS[..4].contains(&entry.2.as_str()));
    let names =
        declarations.iter().flat_map(|it| it.1.split_whitespace().map(|name| (&it.2, name)));
    faults.extend(
        names.filter_map(|(kind, name)| reader.declare(kind, name).err()).take(MAX_PROBLEMS),
    );
    let defined = rules.iter().map(|(key, value, kind)| reader.define(kind, key, value, source));
    faults.extend(defined.filter_map(Result::err).take(MAX_PROBLEMS));
    if faults.is_empty() {
        faults = reader.states_without_lifetime();
        reader.passivate_states_without_rule(source, warnings);
    }
    faults.truncate(MAX_PROBLEMS);
    let mut problems: Vec<_> = faults.iter().map(|(part, why)| source.problem(part, why)).collect();
    if !reader.is_set("initial") {
        problems.push(source.general_problem("the state graph has no `initial : state` line"));
    }
    LoadError::check(problems).map(|()| Arc::new(reader.program))
}

#[derive(Default)]
struct Reader<'a> {
    program: Program,
    /// Where each state is declared.
    state_words: Vec<&'a str>,
    /// The keys that may occur once, and have.
    set: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    fn is_set(&self, key: &str) -> bool {
        self.set.iter().any(|it| it.eq_ignore_ascii_case(key))
    }

    fn declare(&mut self, kind: &str, name: &'a str) -> Result<(), Fault<'a>> {
        let program = &mut self.program;
        let among = |names: &[String]| names.iter().any(|it| it.eq_ignore_ascii_case(name));
        let is = |word: &str| word.eq_ignore_ascii_case(name);
        // Inputs and variables share expressions; variables and states share keys.
        let taken = match kind {
            "in" => among(&program.inputs) || among(&program.variables),
            "out" => among(&program.outputs),
            "var" => [&program.inputs, &program.variables, &program.state_names]
                .iter()
                .any(|it| among(it)),
            _ => among(&program.state_names) || among(&program.variables),
        };
        let is_key = matches!(kind, "var" | "state");
        let names = match kind {
            "in" => &mut program.inputs,
            "out" => &mut program.outputs,
            "var" => &mut program.variables,
            _ => &mut program.state_names,
        };
        let fault = if !is_identifier(name) {
            "is not a name: use letters, digits and `_`, and separate names by spaces".into()
        } else if is("pi") || is("infinite") || (is_key && KEYWORDS.into_iter().any(is)) {
            "is a reserved word".into()
        } else if taken {
            "is declared twice".into()
        } else if names.len() == MAX_NAMES {
            format!("passes the limit of {MAX_NAMES} names of one kind")
        } else {
            names.push(name.into());
            program.initial_values.resize(program.variables.len(), 0.0);
            program.states.resize_with(program.state_names.len(), State::default);
            self.state_words.resize(program.states.len(), name);
            return Ok(());
        };
        Err((name, format!("`{}` {fault}", excerpt(name))))
    }

    fn define(
        &mut self,
        kind: &str,
        key: &'a str,
        value: &'a str,
        source: &Source,
    ) -> Result<(), Fault<'a>> {
        let line = source.line_of(key);
        if kind == "ext" {
            let (from, rule) = RuleParser::new(&self.program, value).external(line)?;
            self.program.states[from].external.push(rule);
            return Ok(());
        }
        if kind == "int" {
            let (from, rule) = RuleParser::new(&self.program, value).internal(line)?;
            return match self.program.states[from].internal.replace(rule) {
                Some(old) => Err((
                    value,
                    format!("this state has an `int` rule on line {}", old.effect.line),
                )),
                None => Ok(()),
            };
        }
        if self.is_set(key) {
            return Err((key, format!("`{}` is set twice", excerpt(key))));
        }
        self.set.push(key);
        let program = &mut self.program;
        if kind == "initial" {
            program.initial = position("state", &program.state_names, value)?;
        } else if let Ok(index) = position("state", &program.state_names, key) {
            program.states[index].lifetime = parse_lifetime(value).map_err(|why| (value, why))?;
        } else if let Ok(index) = position("variable", &program.variables, key) {
            program.initial_values[index] = parse_number(value).map_err(|why| (value, why))?;
        } else {
            let names = program.state_names.iter().chain(&program.variables).map(String::as_str);
            return Err((key, unknown("key", key, KEYWORDS.into_iter().chain(names))));
        }
        Ok(())
    }

    fn states_without_lifetime(&self) -> Vec<Fault<'a>> {
        let states = self.program.states.iter().zip(&self.state_words);
        let lacking = states.filter(|(state, name)| state.internal.is_some() && !self.is_set(name));
        let fault = |name| format!("`{name}` has an `int` rule but no line with its lifetime");
        lacking.map(|(_, &name)| (name, fault(name))).collect()
    }

    /// CD++'s editor writes a lifetime for every state, also for those that only wait.
    fn passivate_states_without_rule(&mut self, source: &Source, warnings: &mut Warnings) {
        for (state, name) in self.program.states.iter_mut().zip(&self.state_words) {
            if state.internal.is_none() && state.lifetime.take().is_some() {
                let key = self.set.iter().find(|it| it.eq_ignore_ascii_case(name)).unwrap_or(name);
                let why = format!(
                    "`{name}` has a lifetime but no `int` rule, so it waits for input: write `infinite`"
                );
                warnings.add(|| source.problem(key, why));
            }
        }
    }
}
