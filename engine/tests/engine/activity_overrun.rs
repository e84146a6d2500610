//! Activities, as twins and on threads.

use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use devsgw_engine::*;

use crate::support::*;

const PATIENCE: Duration = Duration::from_secs(30);

/// Job 1 succeeds, 2 fails, 3 panics, and 4 takes until it is cancelled.
struct Job(i64, Sender<&'static str>);

impl Activity for Job {
    fn run(self, cancel: &Cancel) -> Result<Value, String> {
        if self.0 == 4 && cancel.wait(PATIENCE) {
            self.1.send("cancelled").unwrap();
        }
        self.simulate().1.map(|_| "real".into())
    }

    fn simulate(self) -> (Duration, Result<Value, String>) {
        match self.0 {
            2 => (ms(10), Err("jammed".into())),
            3 => panic!("broken"),
            number => (ms(if number == 4 { 5000 } else { 1000 }), Ok("twin".into())),
        }
    }
}

/// Starts the job that it is sent with a deadline of a second, and cancels it on 0.
fn owner() -> (Simulation, Sender<&'static str>, Receiver<&'static str>) {
    let (sender, news) = mpsc::channel();
    let (for_jobs, mut running) = (sender.clone(), None);
    let simulation = scripted(move |cx, bag| {
        for number in bag.iter().filter_map(|it| it.1.as_i64()) {
            match running {
                Some(id) if number == 0 => cx.cancel_activity(id),
                _ => {
                    running = Some(cx.start_activity(Job(number, for_jobs.clone()), Some(ms(1000))))
                }
            }
        }
        let own = bag.finished().filter(|it| Some(it.0) == running);
        own.map(|it| it.1.clone().unwrap_or_else(|error| error.to_string().into())).collect()
    });
    (simulation, sender, news)
}

#[test]
fn in_virtual_time_the_twin_stands_in() {
    let expected = [
        "00:00:01:000 out \"twin\"",
        "00:00:02:010 out \"jammed\"",
        "00:00:03:000 out \"the activity panicked: broken\"",
        "00:00:05:000 out \"the activity missed its deadline\"",
    ];
    let events = "0s in 1\n2s in 2\n3s in 3\n4s in 4\n6s in 1\n6.5s in 0";
    assert_eq!(rows(owner().0, events), expected);
}

fn started(job: i64) -> (RealTime, Receiver<&'static str>) {
    let (simulation, sender, news) = owner();
    let waker = move || sender.send("woken").unwrap_or_default();
    let mut paced = RealTime::new(simulation, Pace::default()).with_threads(waker);
    paced.input(ms(0), 0, job.into()).unwrap();
    assert_eq!(advance(&mut paced, 0), []);
    (paced, news)
}

fn advance(paced: &mut RealTime, now: u64) -> Vec<(Duration, Value)> {
    let mut sent = Vec::new();
    paced.advance(ms(now), |step| sent.push((step.time, step.outputs[0].1.clone()))).unwrap();
    sent
}

#[test]
fn a_thread_wakes_the_driver_with_its_outcome() {
    for (job, outcome) in [(1, "real"), (2, "jammed"), (3, "the activity panicked: broken")] {
        let (mut paced, news) = started(job);
        assert_eq!(news.recv_timeout(PATIENCE), Ok("woken"));
        assert_eq!(advance(&mut paced, 70), [(ms(70), outcome.into())]);
        assert_eq!(paced.next_wake(), None);
    }
}

#[test]
fn a_thread_is_told_of_a_deadline_a_cancellation_and_the_end() {
    let (mut paced, news) = started(4);
    assert_eq!(paced.next_wake(), Some(ms(1000)));
    assert_eq!(advance(&mut paced, 1003), [(ms(1000), "the activity missed its deadline".into())]);
    assert_eq!(news.recv_timeout(PATIENCE), Ok("cancelled"));

    let (mut paced, news) = started(4);
    paced.input(ms(5), 0, 0.into()).unwrap();
    assert_eq!(advance(&mut paced, 5), []);
    assert_eq!([(); 2].map(|()| news.recv_timeout(PATIENCE)), [Ok("cancelled"), Ok("woken")]);
    assert_eq!(advance(&mut paced, 2000), []);

    let (paced, news) = started(4);
    drop(paced);
    assert_eq!(news.recv_timeout(PATIENCE), Ok("cancelled"));
}
