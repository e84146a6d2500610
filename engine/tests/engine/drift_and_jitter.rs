//! Real time, on a simulated wall clock.

use std::time::Duration;

use devsgw_engine::*;

use crate::support::*;

/// Wakes as asked until `end`, and gives the wall time, model time and values of each bag.
fn drive(paced: &mut RealTime, end: Duration) -> Vec<(Duration, Duration, Vec<f64>)> {
    let mut bags = Vec::new();
    while let Some(now) = paced.next_wake().filter(|wake| *wake <= end) {
        let values = |step: Step<'_>| step.outputs.iter().filter_map(|it| it.1.as_f64()).collect();
        paced.advance(now, |step| bags.push((now, step.time, values(step)))).unwrap();
    }
    bags
}

/// The processor of Cho et al. gets a job a second over a jittery link, and needs a second for each.
fn jobs_solved(window: Duration) -> usize {
    let processor = class("Processor", &[("preparation", "1s")]).unwrap();
    let mut paced = RealTime::new(processor, Pace::default().confluent_window(window));
    let mut generator = class("Generator", &[("period", "1s")]).unwrap();
    let (mut jitter, mut solved) = (Random::new(1), 0);
    while generator.next_time() < Some(ms(200_000)) {
        let step = generator.step().unwrap().unwrap();
        for (_, job) in step.outputs {
            let arrival = step.time + Duration::from_secs_f64(jitter.uniform(0.0, 0.02));
            solved += drive(&mut paced, arrival).len();
            paced.input(arrival, 0, job.clone()).unwrap();
        }
    }
    solved + drive(&mut paced, Duration::MAX).len()
}

#[test]
fn jitter_loses_jobs_without_the_confluent_window_and_none_with_it() {
    assert!((100..160).contains(&jobs_solved(ms(0))));
    assert_eq!(jobs_solved(ms(20)), 200);
}

#[test]
fn inputs_of_one_instant_or_one_window_are_one_bag() {
    for (window, expected) in [
        (0, vec![(ms(10), ms(10), vec![10.0, 10.0]), (ms(13), ms(13), vec![13.0])]),
        (5, vec![(ms(15), ms(10), vec![10.0, 10.0, 13.0])]),
    ] {
        let mut paced = RealTime::new(scripted(echo), Pace::default().confluent_window(ms(window)));
        [10, 10, 13].into_iter().for_each(|at| paced.input(ms(at), 0, at.into()).unwrap());
        assert_eq!(drive(&mut paced, ms(100)), expected);
        assert_eq!(paced.next_wake(), None);
    }
}

#[test]
fn speed_two_is_twice_as_fast() {
    let processor = class("CPU", &[("preparation", "1s")]).unwrap();
    let mut paced = RealTime::new(processor, Pace::with_speed(2.0).unwrap());
    paced.input(ms(100), 0, 7.into()).unwrap();
    assert_eq!(drive(&mut paced, ms(9000)), [(ms(600), ms(1200), vec![7.0])]);
    assert!([0.0, -1.0, f64::NAN, f64::INFINITY].iter().all(|it| Pace::with_speed(*it).is_none()));
}

#[test]
fn a_stall_is_caught_up_in_bounded_calls_and_counted() {
    let mut paced =
        RealTime::new(class("Generator", &[("period", "1ms")]).unwrap(), Pace::default());
    let mut times = Vec::new();
    paced.advance(ms(1000), |step| times.push(step.time)).unwrap();
    assert_eq!(times.len(), 255);
    while paced.next_wake() <= Some(ms(1000)) {
        paced.advance(ms(1000), |step| times.push(step.time)).unwrap();
    }
    assert_eq!(times, (0..=1000).map(ms).collect::<Vec<_>>());
    assert_eq!(paced.next_wake(), Some(ms(1001)));
    let lag = paced.lag();
    assert_eq!((lag.steps, lag.late_steps, lag.worst, lag.last), (1001, 999, ms(1000), ms(0)));
}

#[test]
fn an_input_stamped_before_the_last_step_is_not_lost() {
    let mut paced = RealTime::new(scripted(echo), Pace::default());
    paced.input(ms(10), 0, 1.into()).unwrap();
    drive(&mut paced, ms(10));
    paced.input(ms(8), 0, 2.into()).unwrap();
    assert_eq!(drive(&mut paced, ms(11)), [(ms(8), ms(10), vec![2.0])]);
}

#[test]
fn inputs_that_cannot_be_taken_are_refused() {
    let mut paced = RealTime::new(scripted(echo), Pace::default());
    assert_eq!(paced.input(ms(0), 1, 1.into()), Err(InputError::NoSuchPort(1)));
    assert_eq!(paced.input(ms(0), 0, "1".into()), Err(InputError::NotNumeric));
    let taken = (0..100_000).take_while(|_| paced.input(ms(0), 0, 1.into()).is_ok()).count();
    assert_eq!(taken, 65_536);
}

#[test]
fn the_system_clock_waits_out_the_run() {
    let start = std::time::Instant::now();
    let mut clock = SystemClock::new().spin(Duration::from_micros(100));
    let generator = class("Generator", &[("period", "10ms")]).unwrap();
    let run = run(generator, "").until(ms(35)).on_clock(&mut clock, Pace::default());
    assert_eq!(execute(run).unwrap().0.last().unwrap(), "00:00:00:030 out 3");
    assert!(start.elapsed() >= ms(35));
}
