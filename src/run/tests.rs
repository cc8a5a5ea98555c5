//! The time loop, with an engine that only keeps a log.

use super::march::march;
use crate::engine::{Counters, Engine, Leg, Outline, Variation, Verdict, shortest_step};
use crate::equation::Names;
use crate::error::{Error, Result, Status};
use crate::host::HostMonitor;
use crate::limits::Limits;
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::settings::Settings;
use crate::surroundings::Surroundings;
use std::rc::Rc;

/// Judges an attempt by its start and its length.
type Rule = fn(f64, f64) -> Result<Verdict<()>>;

const ACCEPT: Rule = |_, _| Ok(Verdict::Accepted(()));

struct Mock {
    rule: Rule,
    variation: Variation,
    next_step: f64,
    /// The length of each attempt.
    tried: Vec<f64>,
    /// For each accepted step, the first and last time at which it read the data.
    read: Vec<(f64, f64)>,
    may_grow: Vec<bool>,
    gained: f64,
    stops_passed: usize,
    recoveries: usize,
}

impl Engine for Mock {
    type Proposal = f64;
    type Step = ();

    fn begin(&mut self, _: &Leg<'_>) -> Result<Outline> {
        Ok(Outline {
            start_time: 0.0,
            variation: self.variation,
            may_jump: false,
        })
    }

    fn begin_leg(&mut self, is_at_stop: bool) {
        self.stops_passed += usize::from(is_at_stop);
    }

    fn plan(&mut self, leg: &Leg<'_>) -> Result<f64> {
        Ok(leg.step_length(self.next_step, |h| h))
    }

    fn propose(&mut self, _: &Leg<'_>, h: f64) -> Result<f64> {
        self.tried.push(h);
        Ok(h)
    }

    fn judge(&mut self, leg: &Leg<'_>, h: f64) -> Result<Verdict<()>> {
        let verdict = (self.rule)(leg.time, h)?;
        if matches!(verdict, Verdict::Shorter) {
            self.next_step = 0.5 * h;
        }
        Ok(verdict)
    }

    fn commit(&mut self, leg: &Leg<'_>, (): &()) -> Result<()> {
        let (clock, h) = (leg.clock(), self.tried[self.tried.len() - 1]);
        self.read.push((clock.at(0.0), clock.at(h)));
        Ok(())
    }

    fn review(&mut self, gained: f64) {
        self.gained += gained;
    }

    fn adapt(&mut self, _: &Leg<'_>, (): (), may_grow: bool) -> Result<()> {
        self.may_grow.push(may_grow);
        Ok(())
    }

    fn next_step(&mut self) -> &mut f64 {
        &mut self.next_step
    }

    fn estimate(&self) -> f64 {
        1e-9
    }

    fn recover(&mut self) {
        self.recoveries += 1;
    }

    fn count(&self, counters: &mut Counters) {
        counters.evaluations += self.tried.len() as u64;
    }
}

struct Bench {
    mock: Mock,
    settings: Settings,
    stops: Vec<f64>,
    monitor: Option<HostMonitor>,
    ranks: Ranks,
    time: f64,
    counters: Counters,
}

impl Bench {
    fn new(next_step: f64, rule: Rule) -> Self {
        Bench {
            mock: Mock {
                rule,
                variation: Variation::Steady,
                next_step,
                tried: Vec::new(),
                read: Vec::new(),
                may_grow: Vec::new(),
                gained: 0.0,
                stops_passed: 0,
                recoveries: 0,
            },
            settings: Settings::default(),
            stops: Vec::new(),
            monitor: None,
            ranks: Ranks::default(),
            time: 0.0,
            counters: Counters::default(),
        }
    }

    fn go(&mut self, target: f64) -> Result<()> {
        let around = Surroundings {
            settings: &self.settings,
            limits: &Limits::default(),
            names: &Names::default(),
            stops: &self.stops,
            monitor: self.monitor.as_ref(),
            ranks: &self.ranks,
            pool: &Pool::default(),
        };
        self.counters.attempts = 0;
        march(
            &mut self.mock,
            around,
            &mut self.time,
            &mut self.counters,
            target,
        )
    }
}

fn refusal() -> Error {
    Error::new(Status::Callback, "refused").retryable()
}

#[test]
fn the_last_steps_are_even_and_end_on_the_target() {
    let mut bench = Bench::new(1.0, ACCEPT);
    bench.go(4.25).unwrap();
    assert_eq!(bench.mock.tried, [1.0, 1.0, 0.75, 0.75, 0.75]);
    assert_eq!((bench.time, bench.counters.steps), (4.25, 5));
}

#[test]
fn a_fixed_step_keeps_its_length_until_the_last() {
    let mut bench = Bench::new(0.0, ACCEPT);
    bench.settings.dt = 1.0;
    bench.go(2.25).unwrap();
    assert_eq!(bench.mock.tried, [1.0, 1.0, 0.25]);
}

#[test]
fn each_side_of_a_stop_reads_its_own_data() {
    let mut bench = Bench::new(10.0, ACCEPT);
    bench.stops = vec![1.0, 1f64.next_up(), 5.0];
    bench.go(3.0).unwrap();
    assert_eq!(
        (&bench.mock.tried[..], bench.mock.stops_passed),
        (&[1.0, 2.0][..], 1)
    );
    let (before, after) = (bench.mock.read[0].1, bench.mock.read[1].0);
    assert!(before < 1.0 && after > 1f64.next_up() && after - before < 1e-14);
}

#[test]
fn data_that_varies_is_sampled_by_several_steps() {
    for (variation, steps) in [
        (Variation::Steady, 1),
        (Variation::Formula, 6),
        (Variation::Opaque, 20),
    ] {
        let mut bench = Bench::new(1e3, ACCEPT);
        bench.mock.variation = variation;
        bench.go(60.0).unwrap();
        assert_eq!(bench.counters.steps, steps);
    }
}

#[test]
fn rejected_attempts_are_counted_and_gain_no_time() {
    let mut bench = Bench::new(4.0, |t, h| {
        if h > 1.0 {
            Ok(Verdict::Shorter)
        } else {
            ACCEPT(t, h)
        }
    });
    bench.go(4.0).unwrap();
    let Counters {
        steps,
        rejections,
        evaluations,
        ..
    } = bench.counters;
    assert_eq!((steps, rejections, evaluations), (4, 2, 6));
    assert_eq!(bench.mock.may_grow, [false, true, true, true]);
    assert_eq!(bench.mock.gained, 4.0);
}

#[test]
fn a_retryable_error_quarters_the_step() {
    let mut bench = Bench::new(4.0, |t, h| {
        if h > 1.0 {
            Err(refusal())
        } else {
            ACCEPT(t, h)
        }
    });
    bench.go(4.0).unwrap();
    assert_eq!(bench.mock.tried, [4.0, 1.0, 1.0, 1.0, 1.0]);
    assert_eq!(bench.mock.recoveries, 1);
}

#[test]
fn retries_end_at_the_shortest_step_with_the_last_error() {
    let mut bench = Bench::new(1.0, |t, h| {
        if t < 1.0 {
            ACCEPT(t, h)
        } else {
            Err(refusal())
        }
    });
    let error = bench.go(9.0).unwrap_err();
    assert_eq!((error.status, error.retry), (Status::Callback, false));
    assert_eq!((bench.time, bench.mock.next_step), (1.0, 0.0));
    assert!(bench.mock.tried.ends_with(&[shortest_step(1.0); 3]));
}

#[test]
fn an_engine_that_is_never_satisfied_meets_the_step_limit() {
    let mut bench = Bench::new(1.0, |_, _| Ok(Verdict::NewSpace));
    assert_eq!(bench.go(1.0).unwrap_err().status, Status::StepLimit);
    assert_eq!((bench.time, bench.counters.steps), (0.0, 0));
}

#[test]
fn max_steps_holds_for_each_call() {
    let mut bench = Bench::new(1.0, ACCEPT);
    bench.settings.max_steps = 3;
    for reached in [3.0, 6.0] {
        bench.mock.next_step = 1.0;
        assert_eq!(bench.go(20.0).unwrap_err().status, Status::StepLimit);
        assert_eq!(bench.time, reached);
    }
}

#[test]
fn a_run_that_the_monitor_cancels_goes_on_undisturbed() {
    let mut bench = Bench::new(1.0, ACCEPT);
    bench.monitor = Some(Rc::new(|t, h, estimate| {
        i32::from((t, h, estimate) == (2.0, 1.0, 1e-9))
    }));
    assert_eq!(bench.go(6.0).unwrap_err().status, Status::Cancelled);
    assert_eq!(bench.time, 2.0);
    bench.go(6.0).unwrap();
    assert_eq!(
        (&bench.mock.tried[..], bench.mock.recoveries),
        (&[1.0; 6][..], 0)
    );
}

#[test]
fn a_stop_that_only_another_rank_has_ends_the_leg() {
    let mut bench = Bench::new(10.0, ACCEPT);
    let passed = std::cell::Cell::new(false);
    // The ranks take the largest of their negated ends.
    bench.ranks = Ranks(Some(Rc::new(move |_, values| {
        if values == [-3.0] && !passed.replace(true) {
            values[0] = -1.0;
        }
        0
    })));
    bench.go(3.0).unwrap();
    assert_eq!(bench.mock.tried, [1.0, 2.0]);
}
