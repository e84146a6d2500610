//! The `devsgw` command line, with a model that misbehaves on request.

use std::time::Duration;

use devsgw::engine::{Atomic, Bag, Context, Out, Outputs, Registry};

/// Echoes a number. It panics on 13, and never returns from 99.
struct Fragile {
    out: Out,
    number: i64,
}

impl Atomic for Fragile {
    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        for number in bag.iter().filter_map(|(_, value)| value.as_i64()) {
            match number {
                13 => panic!("an unlucky number"),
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
