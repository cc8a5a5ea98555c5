//! Random problems of many families, each in random units and cut into random calls.
//!
//! `AHS_RANDOM_PROBLEMS` sets how many are run, and `AHS_RANDOM_FIRST` the first seed.
//! `AHS_RANDOM_FAMILY` keeps to the seeds of the families whose names hold that text, or one of
//! several texts between commas.

mod features;
mod generator;
mod growth;
mod manufactured;
mod rings;
mod settings;
mod summary;
mod terms;
mod tilted;
mod waves;

use crate::problems::Problem;
use crate::problems::verdict::Verdict;
use generator::Random;
use std::sync::atomic::{AtomicUsize, Ordering};
use summary::Summary;

struct Family {
    name: &'static str,
    /// Makes a problem whose reference can judge the given tolerance.
    draw: fn(&mut Random, f64) -> Problem,
    /// Beyond this tolerance the run or its reference costs too much, or doubles do not suffice.
    tightest: f64,
    calls: &'static [usize],
}

const fn family(
    name: &'static str,
    draw: fn(&mut Random, f64) -> Problem,
    tightest: f64,
) -> Family {
    Family {
        name,
        draw,
        tightest,
        calls: &[1, 1, 1, 1, 7, 40],
    }
}

/// The seeds go through the families in turn.
const FAMILIES: &[Family] = &[
    family("manufactured", manufactured::forced, 1e-10),
    family("linear-flows", manufactured::linear_flow, 1e-10),
    family("absorbers", features::absorbers, 1e-10),
    family("barriers", features::barriers, 1e-8),
    family("narrow-wells", features::narrow_wells, 1e-8),
    family("moving-sources", features::moving_sources, 1e-8),
    family("pulses", features::pulses, 1e-10),
    family("kinks", features::kinks, 1e-10),
    family("fronts", growth::fronts, 1e-8),
    family("double-wells", growth::wells, 1e-8),
    family("bands", growth::bands, 1e-8),
    family("sinks", growth::sinks, 1e-8),
    family("seeds", growth::seeds, 1e-8),
    family("sech-tails", waves::sech_tails, 1e-10),
    family("systems", waves::systems, 1e-10),
    family("surfaces", waves::surfaces, 1e-8),
    family("nonlocal", terms::nonlocal, 1e-8),
    family("backgrounds", terms::backgrounds, 1e-8),
    family("formulas", terms::formulas, 1e-10),
    // No grid holds a jump an instant after the start, so such a call is rightly refused.
    Family {
        calls: &[1],
        ..family("rough-starts", terms::rough_starts, 1e-8)
    },
    family("tilted", tilted::quadratic, 1e-8),
    family("tilted-growth", tilted::reactions, 1e-10),
    family("plane", settings::plane, 1e-8),
    family("space", settings::space, 1e-6),
    family("callbacks", settings::callbacks, 1e-10),
    family("long-runs", settings::long_runs, 1e-8),
    family("late-starts", settings::late_starts, 1e-10),
    family("harmonics", waves::harmonics, 1e-8),
    family("periodic", rings::periodic, 1e-8),
    family("tables", rings::tables, 1e-8),
    family("chosen-methods", settings::chosen_methods, 1e-8),
    Family {
        calls: &[20, 100, 300],
        ..family("many-calls", settings::ordinary, 1e-10)
    },
];

/// Far more than any of the problems should need; a run that uses them up counts as refused.
const MAX_STEPS: f64 = 20_000.0;

fn family_of(seed: usize) -> &'static Family {
    &FAMILIES[seed % FAMILIES.len()]
}

fn in_random_units(random: &mut Random, problem: Problem) -> Problem {
    if random.chance(0.5) || !problem.takes_units {
        return problem;
    }
    let [length, time, size] = [(); 3].map(|_| random.scale(1e-6, 1e6));
    // A power of two rounds no time, so a late run keeps its exact length.
    let is_late = problem.times.0.abs() > 1.0;
    let time = if is_late {
        time.log2().round().exp2()
    } else {
        time
    };
    problem.rescaled(length, time, size)
}

/// Where all calls but the last end: evenly, or unevenly and often after a tiny first one.
fn pauses(random: &mut Random, (start, end): (f64, f64), calls: usize) -> Vec<f64> {
    let mut shares: Vec<_> = (1..calls).map(|call| call as f64 / calls as f64).collect();
    if calls > 1 && random.chance(0.6) {
        shares.fill_with(|| random.unit().powi(2));
        shares[0] *= random.pick(&[1.0, 1e-6, 1e-13, 1e-100]);
        shares.sort_by(f64::total_cmp);
    }
    shares
        .iter()
        .map(|share| start + (end - start) * share)
        .collect()
}

fn trial(seed: usize) -> Verdict {
    let (random, family) = (&mut Random(seed as u64), family_of(seed));
    let mut tolerances = vec![1e-3, 1e-4, 1e-5, 1e-6, 1e-6, 1e-8, 1e-10];
    tolerances.retain(|&tolerance| tolerance >= family.tightest);
    let (tolerance, calls) = (random.pick(&tolerances), random.pick(family.calls));
    let problem = (family.draw)(random, tolerance);
    let problem = in_random_units(random, problem);
    let pauses = pauses(random, problem.times, calls);
    // Now and then a reference is too coarse for the tolerance that was drawn.
    let solver = problem.declared(tolerance.max(25.0 * problem.uncertainty));
    let verdict = problem.judge(&solver, &pauses, MAX_STEPS);
    let offences = [
        (verdict.outcome.is_err(), "refused"),
        (verdict.of_tolerance > 1.0, "above-tolerance"),
        (verdict.of_estimate > 1.0, "above-estimate"),
    ];
    let offences: Vec<_> = offences
        .iter()
        .filter(|(found, _)| *found)
        .map(|(_, word)| *word)
        .collect();
    if !offences.is_empty() {
        println!(
            "seed {seed} | {} | {} | {}",
            family.name,
            offences.join(" "),
            verdict.account
        );
    }
    verdict
}

/// The verdicts with their seeds, from as many threads as there are cores. A seed whose reference
/// panics is left out, so that the rest of a long run is not lost.
fn trials(seeds: &[usize]) -> Vec<(usize, Verdict)> {
    let next = AtomicUsize::new(0);
    let work = || {
        let turns = std::iter::from_fn(|| seeds.get(next.fetch_add(1, Ordering::Relaxed)));
        let judged = |&seed: &usize| {
            let verdict = std::panic::catch_unwind(|| trial(seed));
            Some((
                seed,
                verdict
                    .inspect_err(|_| println!("seed {seed} | not judged"))
                    .ok()?,
            ))
        };
        turns.filter_map(judged).collect::<Vec<_>>()
    };
    std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap())
            .collect()
    })
}

#[test]
fn no_random_problem_gets_a_wrong_answer() {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let filter = std::env::var("AHS_RANDOM_FAMILY").unwrap_or_default();
    let is_wanted = |family: &Family| filter.split(',').any(|part| family.name.contains(part));
    assert!(
        FAMILIES.iter().any(is_wanted),
        "no family is called {filter}"
    );
    let seeds: Vec<_> = (number("AHS_RANDOM_FIRST", 0)..)
        .filter(|&seed| is_wanted(family_of(seed)))
        .take(number("AHS_RANDOM_PROBLEMS", 150))
        .collect();
    let verdicts = trials(&seeds);
    println!("{}", Summary::HEADING);
    for family in FAMILIES.iter().filter(|family| is_wanted(family)) {
        let own = verdicts
            .iter()
            .filter(|(seed, _)| family_of(*seed).name == family.name);
        println!(
            "{:<15}{}",
            family.name,
            Summary::of(own.map(|(_, verdict)| verdict))
        );
    }
    let all = Summary::of(verdicts.iter().map(|(_, verdict)| verdict));
    println!("{:<15}{all}", "all");
    let wrong = verdicts.iter().filter(|(_, verdict)| verdict.is_wrong());
    let mut wrong: Vec<_> = wrong.map(|(seed, _)| seed).collect();
    wrong.sort();
    assert!(wrong.is_empty(), "wrong answers for the seeds {wrong:?}");
    assert_eq!(verdicts.len(), seeds.len(), "some problems were not judged");
    assert!(
        all.refused * 100 < seeds.len(),
        "a solver that refuses is not wrong, but no use either"
    );
}
