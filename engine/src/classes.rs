//! The classes that CD++ ships: generator, queue, CPU and transducer; and the textbook's processor.

mod interval;

use std::collections::VecDeque;
use std::time::Duration;

use devsgw_codecs::Value;

use self::interval::Interval;
use crate::holdings::Holdings;
use crate::model::{Atomic, Bag, Context, In, Out, Outputs};
use crate::parameters::Parameters;
use crate::structure::Setup;

const MAX_QUEUED: usize = 1_000_000;

/// Sends a rising job number, at the start and then after every interval.
pub(crate) struct Generator {
    out: Out,
    interval: Interval,
    job: f64,
    increment: f64,
}

impl Generator {
    pub fn new(setup: &mut Setup<'_>, parameters: &mut Parameters) -> Self {
        setup.input("stop");
        Self {
            out: setup.output("out"),
            interval: Interval::new("period", setup.random(), parameters),
            job: parameters.number("initial").unwrap_or(0.0),
            increment: parameters.number("increment").unwrap_or(1.0),
        }
    }
}

impl Atomic for Generator {
    fn start(&mut self, cx: &mut Context<'_>) {
        cx.hold(Duration::ZERO);
    }

    fn output(&self, outputs: &mut Outputs<'_>) {
        outputs.send(self.out, self.job);
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.job += self.increment;
        cx.hold(self.interval.draw());
    }

    fn external(&mut self, cx: &mut Context<'_>, _stop: Bag<'_>) {
        cx.passivate();
    }
}

/// Offers its oldest job, and the next one once `done` acknowledges it.
pub(crate) struct Queue {
    arrive: In,
    done: In,
    out: Out,
    preparation: Duration,
    jobs: VecDeque<Value>,
    holdings: Holdings,
    awaiting_done: bool,
    paused: bool,
    /// What was left of the preparation when `stop` paused it.
    left: Option<Duration>,
}

impl Queue {
    pub fn new(setup: &mut Setup<'_>, parameters: &mut Parameters) -> Self {
        let (arrive, done, _stop) = (setup.input("in"), setup.input("done"), setup.input("stop"));
        Self {
            arrive,
            done,
            out: setup.output("out"),
            preparation: parameters.time("preparation").unwrap_or(Duration::from_secs(10)),
            jobs: VecDeque::new(),
            holdings: setup.holdings(),
            awaiting_done: false,
            paused: false,
            left: None,
        }
    }
}

impl Atomic for Queue {
    fn output(&self, outputs: &mut Outputs<'_>) {
        self.jobs.front().into_iter().for_each(|job| outputs.send(self.out, job.clone()));
    }

    fn internal(&mut self, _: &mut Context<'_>) {
        self.holdings.pop(&mut self.jobs);
        self.awaiting_done = true;
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        for (port, value) in bag.iter() {
            if port == self.arrive {
                if self.jobs.len() == MAX_QUEUED {
                    return cx
                        .fail(format_args!("more than the limit of {MAX_QUEUED} jobs are queued"));
                } else if let Err(why) = self.holdings.push(&mut self.jobs, value) {
                    return cx.fail(why);
                }
            } else if port == self.done {
                self.awaiting_done = false;
            } else {
                self.paused = value.as_f64() != Some(0.0);
            }
        }
        let left = self.left.take().or(cx.remaining());
        if self.paused {
            self.left = left;
            cx.passivate();
        } else if !self.awaiting_done && !self.jobs.is_empty() {
            cx.hold(left.unwrap_or(self.preparation));
        }
    }

    fn describe(&self) -> String {
        format!("{} queued", self.jobs.len())
    }
}

/// Works on one job at a time. A job that arrives meanwhile is lost.
pub(crate) struct Processor {
    out: Out,
    interval: Interval,
    job: Option<Value>,
    holdings: Holdings,
    lost: usize,
}

impl Processor {
    pub fn new(setup: &mut Setup<'_>, parameters: &mut Parameters) -> Self {
        setup.input("in");
        let interval = Interval::new("preparation", setup.random(), parameters);
        Self { out: setup.output("out"), interval, job: None, holdings: setup.holdings(), lost: 0 }
    }
}

impl Atomic for Processor {
    fn output(&self, outputs: &mut Outputs<'_>) {
        self.job.iter().for_each(|job| outputs.send(self.out, job.clone()));
    }

    fn internal(&mut self, _: &mut Context<'_>) {
        self.holdings.clear(&mut self.job);
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        for (_, job) in bag.iter() {
            if self.job.is_some() {
                self.lost += 1;
            } else if let Err(why) = self.holdings.keep(&mut self.job, job) {
                return cx.fail(why);
            } else {
                cx.hold(self.interval.draw());
            }
        }
    }

    fn describe(&self) -> String {
        format!("{}, {} lost", if self.job.is_some() { "busy" } else { "idle" }, self.lost)
    }
}

/// A processor that drops its job for a new one, and whose job numbers are whole.
pub(crate) struct Cpu(Processor);

impl Cpu {
    pub fn new(setup: &mut Setup<'_>, parameters: &mut Parameters) -> Self {
        Self(Processor::new(setup, parameters))
    }
}

impl Atomic for Cpu {
    fn output(&self, outputs: &mut Outputs<'_>) {
        self.0.output(outputs);
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.0.internal(cx);
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        for (_, job) in bag.iter() {
            let job = match job {
                // Adding zero turns -0 into 0.
                Value::Float(number) => Value::Float(number.trunc() + 0.0),
                other => other.clone(),
            };
            self.0.lost += usize::from(self.0.job.is_some());
            if let Err(why) = self.0.holdings.keep(&mut self.0.job, &job) {
                return cx.fail(why);
            }
            cx.hold(self.0.interval.draw());
        }
    }

    fn describe(&self) -> String {
        self.0.describe()
    }
}

/// Reports, at a fixed interval, the throughput and the mean number of unsolved jobs so far.
pub(crate) struct Transducer {
    arrive: In,
    throughput: Out,
    usage: Out,
    frequence: Duration,
    unit: Duration,
    arrived: u64,
    solved: u64,
    /// The nanoseconds for which each job was unsolved, summed up to the last transition.
    load: u128,
    last: Duration,
    next_report: Duration,
}

impl Transducer {
    pub fn new(setup: &mut Setup<'_>, parameters: &mut Parameters) -> Self {
        let [frecuence, frequence, unit] = ["frecuence", "frequence", "timeUnit"].map(|name| {
            let time = parameters.time(name);
            if time.is_some_and(|time| time.is_zero()) {
                parameters.reject(name, "must be longer than zero");
            }
            time
        });
        let [frequence, unit] =
            [frecuence.or(frequence), unit].map(|time| time.unwrap_or(Duration::from_secs(60)));
        let (arrive, _solved) = (setup.input("arrived"), setup.input("solved"));
        Self {
            arrive,
            throughput: setup.output("throughput"),
            usage: setup.output("cpuusage"),
            frequence,
            unit,
            arrived: 0,
            solved: 0,
            load: 0,
            last: Duration::ZERO,
            next_report: frequence,
        }
    }

    fn load_at(&self, age: Duration) -> u128 {
        let unsolved = self.arrived.saturating_sub(self.solved);
        self.load + u128::from(unsolved) * (age - self.last).as_nanos()
    }

    fn pass(&mut self, elapsed: Duration) {
        self.load = self.load_at(self.last + elapsed);
        self.last += elapsed;
    }
}

impl Atomic for Transducer {
    fn start(&mut self, cx: &mut Context<'_>) {
        cx.hold(self.frequence);
    }

    fn output(&self, outputs: &mut Outputs<'_>) {
        let age = self.next_report;
        outputs.send(self.throughput, self.solved as f64 / age.div_duration_f64(self.unit));
        outputs.send(self.usage, self.load_at(age) as f64 / age.as_nanos() as f64);
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.pass(cx.elapsed());
        self.next_report += self.frequence;
        cx.hold(self.frequence);
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        self.pass(cx.elapsed());
        for (port, _) in bag.iter() {
            *if port == self.arrive { &mut self.arrived } else { &mut self.solved } += 1;
        }
    }

    fn describe(&self) -> String {
        format!("{} arrived, {} solved", self.arrived, self.solved)
    }
}
