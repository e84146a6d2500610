//! What the commands say of `.ma`, `.cdd` and `.ev` files.

use crate::harness::*;

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write(
        "line.ma",
        "[top]\ncomponents : p@CPU\nin : job\nout : done\nLink : job in@p\nLink : out@p done\nLink :",
    )
    .write("wait.cdd", "state : s\ninitial : s\ns : 0:0:1:0")
    .write("jobs.ev", "0:0:1:0 job 4\n0:1 job 5");
    lab
}

#[test]
fn check_takes_several_files_and_goes_on_after_a_bad_one() {
    let lab = lab();
    let ended = lab.run(&["check", "line.ma", "wait.cdd", "jobs.ev"]);
    ended.fails(0, &["line.ma:7:1", "wait.cdd:3:1", "jobs.ev:2:1"]);
    let expected = "line.ma: ok, 1 input and 1 output\nwait.cdd: ok, 0 inputs and 0 outputs\n\
        jobs.ev: ok, 2 events\n";
    assert_eq!(ended.stdout, expected);

    lab.write("own.ma", "[top]\ncomponents : a@Pump").write("other.ev", "0:0:1:0 jog 4");
    let ended = lab.run(&["check", "own.ma", "jobs.ev"]);
    ended.fails(2, &["own.ma:2:16", "devsgw init cdpp", "own.ma cannot be used"]);
    assert_eq!(ended.stdout, "jobs.ev: ok, 2 events\n");
    lab.run(&["check", "line.ma", "other.ev"]).fails(0, &["not fit line.ma", "mean `job`?"]);
}

#[test]
fn warnings_reach_every_command_that_loads_the_file() {
    let lab = lab();
    let warnings = ["warning: this link is empty", "line.ma:7:1", "jobs.ev:2:1"];
    let ended = lab.run(&["simulate", "line.ma", "-e", "jobs.ev"]);
    ended.fails(0, &warnings);
    assert_eq!(ended.stdout, "00:00:02:000 done 4\n00:01:01:000 done 5\n");
    let file = "version: 1
components:
  line: { model: line.ma }
  jobs: { events: jobs.ev }
couplings: [jobs.job -> line.job]";
    lab.write("g.yaml", file);
    lab.run(&["check", "g.yaml"]).fails(0, &warnings);
    lab.run(&["simulate", "g.yaml"]).fails(0, &warnings);
    lab.start(&["run", "g.yaml"]).stop().fails(0, &warnings);
}
