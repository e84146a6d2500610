//! The files that the manual prints.

use devsgw_engine::Events;

use crate::support::*;

const MANUAL: &str = include_str!("../../../docs/cdpp-files.md");

#[test]
fn the_examples_of_the_manual_run() {
    let blocks = MANUAL.split("```").skip(1).step_by(2);
    let blocks: Vec<_> = blocks.map(|block| block.split_once('\n').unwrap().1).collect();
    let shop = ma(blocks[0], &[("doubler.cdd", blocks[1])]).unwrap();
    let (rows, _) = execute(run(shop, "").until(ms(4000))).unwrap();
    assert_eq!(rows, ["00:00:01:250 done 0", "00:00:03:250 done 2"]);
    assert_eq!(Events::parse(blocks[2]).unwrap().iter().len(), 3);
}
