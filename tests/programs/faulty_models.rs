//! The `devsgw` command line, with a model that misbehaves on request.

use std::time::Duration;

use devsgw::engine::{Atomic, Bag, Context, Out, Outputs, Registry};

/// Echoes a number. It panics on 13, and never returns from 99.
/// It aborts on 134, overflows its stack on 139, and exits with status 42 on 42.
struct Fragile {
    out: Out,
    number: i64,
}

fn descend(depth: i64) -> i64 {
    if depth < 0 { 0 } else { std::hint::black_box(descend(depth + 1)) }
}

impl Atomic for Fragile {
    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        for number in bag.iter().filter_map(|(_, value)| value.as_i64()) {
            match number {
                13 => panic!("an unlucky number"),
                42 => std::process::exit(42),
                134 => std::process::abort(),
                139 => self.number = descend(0),
                99 => loop {
                    std::thread::park();
                },
                _ => self.number = number,
            }
        }
        cx.hold(Duration::ZERO);
    }

    fn output(&self, outputs: &mut Outputs<'_>) {
        outputs.send(self.out, self.number);
    }
}

fn main() -> std::process::ExitCode {
    let mut registry = Registry::new();
    registry.atomic("Fragile", |setup, _| {
        setup.input("in");
        Fragile { out: setup.output("out"), number: 0 }
    });
    devsgw::main(registry)
}
