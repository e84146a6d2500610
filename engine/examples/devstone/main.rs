//! The DEVStone benchmark: `devstone HI 100 100` prints one `name value` pair a line.

mod models;

use std::error::Error;
use std::sync::atomic::Ordering;
use std::time::Instant;

use models::{Counts, DevStone, Topology};

const USAGE: &str = "usage: devstone LI|HI|HO|HOmod WIDTH DEPTH";

fn measure(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let [topology, width, depth] = arguments else { return Err(USAGE.into()) };
    let topology = match topology.to_lowercase().as_str() {
        "li" => Topology::Li,
        "hi" => Topology::Hi,
        "ho" => Topology::Ho,
        "homod" => Topology::HoMod,
        _ => return Err(USAGE.into()),
    };
    let (Ok(width @ 1..=1000), Ok(depth @ 1..)) = (width.parse(), depth.parse()) else {
        return Err("the width is from 1 to 1000, and the depth at least 1".into());
    };
    let model = DevStone { topology, width, depth, counts: Counts::default() };

    let start = Instant::now();
    let mut simulation = model.build()?;
    let built = Instant::now();
    DevStone::run(&mut simulation)?;
    let simulated = built.elapsed();
    drop(simulation);

    println!("build_seconds {:.6}", (built - start).as_secs_f64());
    println!("simulation_seconds {:.6}", simulated.as_secs_f64());
    for (name, count) in ["atomics", "internal", "external", "events"].iter().zip(&*model.counts) {
        println!("{name} {}", count.load(Ordering::Relaxed));
    }
    Ok(())
}

fn main() {
    if let Err(error) = measure(&std::env::args().skip(1).collect::<Vec<_>>()) {
        eprintln!("{error}");
        std::process::exit(2);
    }
}
