//! Expressions and the built-in functions.

use std::cell::RefCell;
use std::cmp::Ordering;

use devsgw_codecs::Value;
use devsgw_codecs::user_text::excerpt;

use crate::cdpp::notation::format_value;
use crate::random::Random;

const MAX_ARGUMENTS: usize = 5;

pub(super) struct Function {
    pub name: &'static str,
    pub arity: usize,
    apply: fn([f64; MAX_ARGUMENTS], &mut Random) -> f64,
}

/// Undefined is not true, so that a missing reading fires no rule by accident.
fn is_true(number: f64) -> bool {
    number != 0.0 && !number.is_nan()
}

/// Undefined equals itself, so that a model can test for it.
pub(super) fn is_equal(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}

fn compare([a, b, less, equal, greater]: [f64; MAX_ARGUMENTS], _: &mut Random) -> f64 {
    match a.partial_cmp(&b) {
        Some(Ordering::Less) => less,
        Some(Ordering::Equal) => equal,
        Some(Ordering::Greater) => greater,
        None => f64::NAN,
    }
}

const fn function(
    name: &'static str,
    arity: usize,
    apply: fn([f64; MAX_ARGUMENTS], &mut Random) -> f64,
) -> Function {
    Function { name, arity, apply }
}

/// All but `any`, which takes a port and not a number.
pub(super) static FUNCTIONS: [Function; 22] = [
    function("add", 2, |[a, b, ..], _| a + b),
    function("minus", 2, |[a, b, ..], _| a - b),
    function("multiply", 2, |[a, b, ..], _| a * b),
    function("divide", 2, |[a, b, ..], _| if b == 0.0 { f64::NAN } else { a / b }),
    function("pow", 2, |[a, b, ..], _| a.powf(b)),
    function("equal", 2, |[a, b, ..], _| is_equal(a, b).into()),
    function("notequal", 2, |[a, b, ..], _| (!is_equal(a, b)).into()),
    function("less", 2, |[a, b, ..], _| (a < b).into()),
    function("lessequal", 2, |[a, b, ..], _| (a <= b).into()),
    function("greater", 2, |[a, b, ..], _| (a > b).into()),
    function("greaterequal", 2, |[a, b, ..], _| (a >= b).into()),
    function("and", 2, |[a, b, ..], _| (is_true(a) && is_true(b)).into()),
    function("or", 2, |[a, b, ..], _| (is_true(a) || is_true(b)).into()),
    function("not", 1, |[a, ..], _| (!is_true(a)).into()),
    function("between", 3, |[a, b, c, ..], _| (a <= b && b <= c).into()),
    function("compare", 5, compare),
    function("value", 1, |[a, ..], _| a),
    function("rand", 2, |[a, b, ..], random| random.uniform(a, b)),
    function("pi", 0, |_, _| std::f64::consts::PI),
    function("min", 2, |[a, b, ..], _| a.min(b)),
    function("max", 2, |[a, b, ..], _| a.max(b)),
    function("abs", 1, |[a, ..], _| a.abs()),
];

pub(super) enum Expression {
    Number(f64),
    Variable(usize),
    Input(usize),
    Element(usize, Box<Expression>),
    Any(usize),
    Call(&'static Function, Vec<Expression>),
}

/// What expressions read.
pub(super) struct Memory {
    pub variables: Vec<f64>,
    /// The last value of each input.
    pub inputs: Vec<Option<Value>>,
    /// The input whose message is being handled.
    pub arriving: Option<usize>,
    /// The output function may call `rand`, though it changes nothing else.
    pub random: RefCell<Random>,
}

impl Expression {
    /// `names` are those of the inputs, for the error.
    pub fn evaluate(&self, memory: &Memory, names: &[String]) -> Result<f64, String> {
        let holds = |input: usize, value: &Value| {
            format!("`{}` holds {}", names[input], excerpt(&format_value(value)))
        };
        match self {
            Self::Number(number) => Ok(*number),
            Self::Variable(index) => Ok(memory.variables[*index]),
            Self::Any(input) => Ok((memory.arriving == Some(*input)).into()),
            Self::Input(input) => memory.inputs[*input].as_ref().map_or(Ok(f64::NAN), |value| {
                value.as_f64().ok_or_else(|| format!("{}, not a number", holds(*input, value)))
            }),
            Self::Element(input, index) => {
                let index = index.evaluate(memory, names)?;
                let Some(value) = &memory.inputs[*input] else { return Ok(f64::NAN) };
                let whole = (index >= 0.0 && index.fract() == 0.0).then_some(index as usize);
                let element = whole.and_then(|at| value.as_list()?.get(at)?.as_f64());
                element.ok_or_else(|| {
                    format!("{}, which has no number at index {index}", holds(*input, value))
                })
            }
            Self::Call(function, arguments) => {
                let mut numbers = [0.0; MAX_ARGUMENTS];
                for (number, argument) in numbers.iter_mut().zip(arguments) {
                    *number = argument.evaluate(memory, names)?;
                }
                Ok((function.apply)(numbers, &mut memory.random.borrow_mut()))
            }
        }
    }
}
