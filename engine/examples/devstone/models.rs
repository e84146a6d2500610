//! The four DEVStone topologies, with no work in the transitions.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use devsgw_engine::{
    Atomic, Bag, Component, Context, Coupled, LoadError, Out, Outputs, Simulation,
};

/// How a level's atomic models are coupled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topology {
    /// Each is fed from the level's input.
    Li,
    /// Each also feeds the next.
    Hi,
    /// The same chain, on a second input and output.
    Ho,
    /// A triangle of rows that feeds the level below.
    HoMod,
}

/// Atomic models, internal transitions, external transitions and events received.
/// A model adds its share when it is dropped.
pub type Counts = Arc<[AtomicU64; 4]>;

struct Stone {
    out: Out,
    internals: u64,
    externals: u64,
    events: u64,
    totals: Counts,
}

impl Atomic for Stone {
    fn output(&self, outputs: &mut Outputs<'_>) {
        outputs.send(self.out, self.events);
    }

    fn internal(&mut self, _: &mut Context<'_>) {
        self.internals += 1;
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        self.externals += 1;
        self.events += bag.iter().len() as u64;
        cx.hold(Duration::ZERO);
    }
}

impl Drop for Stone {
    fn drop(&mut self) {
        for (total, own) in self.totals.iter().zip([1, self.internals, self.externals, self.events])
        {
            total.fetch_add(own, Ordering::Relaxed);
        }
    }
}

/// One model of the benchmark.
pub struct DevStone {
    /// Its topology.
    pub topology: Topology,
    /// One more than the atomic models in a row.
    pub width: usize,
    /// Its levels.
    pub depth: usize,
    /// What its atomic models did.
    pub counts: Counts,
}

impl DevStone {
    /// Builds and flattens the model.
    pub fn build(&self) -> Result<Simulation, LoadError> {
        Simulation::build(0, |top| self.level(top, self.depth))
    }

    /// Sends one event to each input, and runs until all is passive.
    pub fn run(simulation: &mut Simulation) -> Result<(), Box<dyn std::error::Error>> {
        for port in 0..simulation.inputs().len() {
            simulation.inject(Duration::ZERO, port, 0)?;
        }
        while simulation.step()?.is_some() {}
        Ok(())
    }

    fn stone(&self, level: &mut Coupled<'_>, row: usize, column: usize) -> Component {
        level.atomic(row * self.width + column, |setup| {
            setup.input("in");
            let totals = self.counts.clone();
            Stone { out: setup.output("out"), internals: 0, externals: 0, events: 0, totals }
        })
    }

    fn level(&self, level: &mut Coupled<'_>, depth: usize) {
        level.input("in");
        level.output("out");
        if matches!(self.topology, Topology::Ho | Topology::HoMod) {
            level.input("in2");
        }
        if self.topology == Topology::Ho {
            level.output("out2");
        }
        let inner = match depth {
            0 | 1 => self.stone(level, 0, 0),
            _ => level.coupled("inner", |inner| self.level(inner, depth - 1)),
        };
        level.couple("in", (inner, "in"));
        level.couple((inner, "out"), "out");
        match self.topology {
            _ if depth <= 1 => {}
            Topology::HoMod => self.triangle(level, inner),
            _ => self.row(level, inner),
        }
    }

    fn row(&self, level: &mut Coupled<'_>, inner: Component) {
        let is_ho = self.topology == Topology::Ho;
        if is_ho {
            level.couple("in2", (inner, "in2"));
        }
        let mut previous = None;
        for column in 1..self.width {
            let stone = self.stone(level, 0, column);
            level.couple(if is_ho { "in2" } else { "in" }, (stone, "in"));
            if let Some(previous) =
                previous.replace(stone).filter(|_| self.topology != Topology::Li)
            {
                level.couple((previous, "out"), (stone, "in"));
            }
            if is_ho {
                level.couple((stone, "out"), "out2");
            }
        }
    }

    fn triangle(&self, level: &mut Coupled<'_>, inner: Component) {
        let mut above: Vec<_> =
            (1..self.width).map(|column| self.stone(level, 1, column)).collect();
        for &stone in &above {
            level.couple("in2", (stone, "in"));
            level.couple((stone, "out"), (inner, "in2"));
        }
        for row in 2..=self.width {
            let columns = 0..=self.width - row;
            let stones: Vec<_> = columns.map(|column| self.stone(level, row, column)).collect();
            level.couple("in2", (stones[0], "in"));
            for (column, &stone) in stones.iter().enumerate() {
                for &target in if row == 2 { &above[..] } else { &above[column + 1..=column + 1] } {
                    level.couple((stone, "out"), (target, "in"));
                }
            }
            above = stones;
        }
    }
}
