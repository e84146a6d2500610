use std::ops::ControlFlow;

use devsgw_engine::*;

use crate::support::*;

fn processor() -> Simulation {
    class("Processor", &[("preparation", "1s")]).unwrap()
}

fn verdicts(run: Run<'_>) -> Vec<Verdict> {
    execute(run).unwrap().1.deadlines.results.iter().map(|it| it.verdict).collect()
}

#[test]
fn the_deadline_itself_is_in_time() {
    let mut lines = Vec::new();
    let events = "0:0:1:0 0:0:2:0 in out 1\n0:0:3:0 0:0:3:999 IN OUT 2\n0:0:5:0 in 3";
    let summary = run(processor(), events).execute(|line| {
        lines.push(line.five_columns());
        ControlFlow::Continue(())
    });
    let expected = [
        "00:00:02:000 00:00:02:000 Succeeded out 1",
        "00:00:04:000 00:00:03:999 Missed out 2",
        "00:00:06:000 No deadline out 3",
    ];
    assert_eq!(lines, expected);
    assert_eq!(summary.unwrap().deadlines.missed(), 1);
}

#[test]
fn an_output_does_not_answer_an_event_that_is_yet_to_come() {
    let events = "0:0:0:0 in 1\n0:0:5:0 0:0:5:500 in out 2";
    assert_eq!(verdicts(run(processor(), events)), [Verdict::Missed]);
}

#[test]
fn a_stopped_run_judges_only_what_it_reached() {
    let events = "0:0:1:0 0:0:1:200 in out 1\n0:0:1:0 0:0:9:0 in out 2\n0:0:8:0 0:0:9:0 in out 3";
    let cut = run(processor(), events).until(ms(1500));
    assert_eq!(verdicts(cut), [Verdict::Unanswered, Verdict::Open]);
}

#[test]
fn in_real_time_the_wall_clock_judges() {
    let mut clock = SloppyClock { now: ms(0), overshoot: ms(3) };
    let run = run(processor(), "0:0:1:0 0:0:2:2 in out 1").on_clock(&mut clock, Pace::default());
    assert_eq!(verdicts(run), [Verdict::Missed]);
}
