//! The syntax of `int` and `ext` rules.

use devsgw_codecs::user_text::excerpt;

use super::expression::{Expression, FUNCTIONS};
use super::program::{Effect, ExternalRule, InternalRule, Message, Program};
use crate::cdpp::notation::parse_number;
use crate::error::unknown;

const MAX_NESTING: usize = 64;
const MARKS: [char; 11] = ['(', ')', '[', ']', '{', '}', ',', ';', '!', '?', '='];

/// The words at fault, and why.
pub(super) type Fault<'a> = (&'a str, String);

pub(super) fn is_identifier(word: &str) -> bool {
    word.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && word.chars().all(|c| c.is_alphanumeric() || c == '_')
}

pub(super) fn position<'a>(
    kind: &str,
    names: &[String],
    word: &'a str,
) -> Result<usize, Fault<'a>> {
    find(names, word).ok_or_else(|| (word, unknown(kind, word, names.iter().map(String::as_str))))
}

pub(super) fn find(names: &[String], word: &str) -> Option<usize> {
    names.iter().position(|name| name.eq_ignore_ascii_case(word))
}

pub(super) struct RuleParser<'a, 'p> {
    program: &'p Program,
    rest: &'a str,
    inputs_read: Vec<usize>,
}

impl<'a, 'p> RuleParser<'a, 'p> {
    pub fn new(program: &'p Program, text: &'a str) -> Self {
        Self { program, rest: text, inputs_read: Vec::new() }
    }

    /// `from to { port ! message } [ block ]`
    pub fn internal(mut self, line: usize) -> Result<(usize, InternalRule), Fault<'a>> {
        let (from, to) = (self.state()?, self.state()?);
        let mut outputs = Vec::new();
        while !matches!(self.peek(), "" | "{") {
            let port = position("output", &self.program.outputs, self.word("an output")?)?;
            self.expect("!")?;
            let message = if self.eat("[") {
                Message::Tuple(self.list("]", 0)?)
            } else {
                match self.expression(0)? {
                    Expression::Input(input) => Message::Forward(input),
                    other => Message::Number(other),
                }
            };
            outputs.push((port, message));
        }
        Ok((from, InternalRule { outputs, effect: self.effect(to, line)? }))
    }

    /// `from to expression ? number [ block ]`
    pub fn external(mut self, line: usize) -> Result<(usize, ExternalRule), Fault<'a>> {
        let (from, to) = (self.state()?, self.state()?);
        let condition = self.expression(0)?;
        let listens_to = std::mem::take(&mut self.inputs_read);
        self.expect("?")?;
        let word = if self.peek() == "?" { self.take() } else { self.word("a number")? };
        let expected = parse_number(word).map_err(|why| (word, why))?;
        Ok((from, ExternalRule { condition, expected, listens_to, effect: self.effect(to, line)? }))
    }

    fn effect(&mut self, to: usize, line: usize) -> Result<Effect, Fault<'a>> {
        let mut assignments = Vec::new();
        if self.eat("{") {
            while !self.eat("}") {
                let name = self.word("a variable or `}`")?;
                let variable = position("variable", &self.program.variables, name)?;
                self.expect("=")?;
                assignments.push((variable, self.expression(0)?));
                if self.peek() != "}" {
                    self.expect(";")?;
                }
            }
        }
        match self.peek() {
            "" => Ok(Effect { to, assignments, line }),
            _ => Err(self.unexpected("the end of the rule")),
        }
    }

    fn expression(&mut self, depth: usize) -> Result<Expression, Fault<'a>> {
        if depth > MAX_NESTING {
            return Err((self.peek(), format!("nested deeper than the limit of {MAX_NESTING}")));
        }
        let word = if self.peek() == "?" { self.take() } else { self.word("an expression")? };
        if !is_identifier(word) {
            let has_operator =
                word.contains(['*', '/', '<', '>']) || word.contains(char::is_alphabetic);
            let hint =
                if has_operator { "; there are no operators: write `add(a, b)`" } else { "" };
            return parse_number(word).map(Expression::Number).map_err(|why| (word, why + hint));
        }
        if self.eat("(") {
            return self.call(word, depth);
        }
        let Program { inputs, variables, .. } = self.program;
        if let Some(variable) = find(variables, word) {
            Ok(Expression::Variable(variable))
        } else if let Some(input) = find(inputs, word) {
            self.inputs_read.push(input);
            if !self.eat("[") {
                return Ok(Expression::Input(input));
            }
            let index = self.expression(depth + 1)?;
            self.expect("]")?;
            Ok(Expression::Element(input, Box::new(index)))
        } else if word.eq_ignore_ascii_case("pi") {
            Ok(Expression::Number(std::f64::consts::PI))
        } else {
            let known = variables.iter().chain(inputs).map(String::as_str);
            Err((word, unknown("variable or input", word, known)))
        }
    }

    fn call(&mut self, name: &'a str, depth: usize) -> Result<Expression, Fault<'a>> {
        if name.eq_ignore_ascii_case("any") {
            let input = position("input", &self.program.inputs, self.word("an input")?)?;
            self.inputs_read.push(input);
            return self.expect(")").map(|()| Expression::Any(input));
        }
        let Some(function) = FUNCTIONS.iter().find(|it| it.name.eq_ignore_ascii_case(name)) else {
            let known = FUNCTIONS.iter().map(|it| it.name).chain(["any"]);
            return Err((name, unknown("function", name, known)));
        };
        let arguments = self.list(")", depth + 1)?;
        let (wanted, given) = (function.arity, arguments.len());
        if wanted != given {
            return Err((name, format!("`{name}` takes {wanted} arguments, not {given}")));
        }
        Ok(Expression::Call(function, arguments))
    }

    fn list(&mut self, close: &str, depth: usize) -> Result<Vec<Expression>, Fault<'a>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.unexpected(&format!("`,` or `{close}`")));
            }
            items.push(self.expression(depth)?);
        }
        Ok(items)
    }

    fn state(&mut self) -> Result<usize, Fault<'a>> {
        position("state", &self.program.state_names, self.word("a state")?)
    }

    /// The next mark or word, which is empty at the end.
    fn peek(&self) -> &'a str {
        let end = self.rest.find(|c: char| c.is_whitespace() || MARKS.contains(&c));
        &self.rest[..end.map_or(self.rest.len(), |end| end.max(1))]
    }

    fn take(&mut self) -> &'a str {
        let token = self.peek();
        self.rest = self.rest[token.len()..].trim_start();
        token
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.peek() == mark && !self.take().is_empty()
    }

    fn expect(&mut self, mark: &str) -> Result<(), Fault<'a>> {
        if self.eat(mark) { Ok(()) } else { Err(self.unexpected(&format!("`{mark}`"))) }
    }

    fn word(&mut self, what: &str) -> Result<&'a str, Fault<'a>> {
        let token = self.peek();
        if token.is_empty() || token.starts_with(MARKS) {
            return Err(self.unexpected(what));
        }
        Ok(self.take())
    }

    fn unexpected(&self, wanted: &str) -> Fault<'a> {
        match self.peek() {
            end @ "" => (end, format!("expected {wanted}, but the line ends")),
            token => (token, format!("expected {wanted}, found `{}`", excerpt(token))),
        }
    }
}
