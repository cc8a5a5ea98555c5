use super::trial::{LOOKAHEAD, Move, Trial};
use super::*;
use crate::estimate::needed_order;
use crate::field::{Basis, Expansion, norms};
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::search::tests::{Data, Random, bump, mixture};
use crate::space::hermite::{Axis, Frame};
use num_complex::Complex64;

const LOSS: f64 = 1e-8;

fn rebase(u: &Expansion, to: &Basis) -> (Expansion, f64) {
    let (moved, lost) = u.rebase(to, &Ranks::default(), &Pool::default()).unwrap();
    (moved, lost[0])
}

fn norm(u: &Expansion) -> f64 {
    let mut norm = [0.0];
    norms(u.shape(), &u.coefficients, &Ranks::default(), &mut norm).unwrap();
    norm[0]
}

fn fit(u: &Expansion, effort: Effort) -> Basis {
    let (ranks, pool) = Default::default();
    fit_basis(u, &[norm(u).recip()], LOSS, effort, &ranks, &pool).unwrap()
}

fn random_move(random: &mut Random, size: f64, complex: bool) -> Move {
    let phase = size * f64::from(complex);
    Move {
        shift: 3.0 * random.between(-size, size),
        ln_scale: random.between(-size, size),
        boost: 3.0 * random.between(-phase, phase),
        shear: random.between(-phase, phase),
    }
}

/// The data in a poor frame, with noise a little below the loss in its top modes.
fn displaced(data: &mut Data, random: &mut Random) -> Expansion {
    let u = data.find(0.2 * LOSS).unwrap().unwrap().expansion;
    let displace = |axis: &Axis| Axis {
        order: 2 * axis.order + 40,
        frame: random_move(random, 0.25, u.layout.complex).applied(axis.frame, 1.0),
    };
    rebase(&u, &u.basis.iter().map(displace).collect()).0
}

/// The least order of a one-axis expansion that a random walk of so many `tries` from `start` finds.
fn least_order(u: &Expansion, start: Axis, tries: usize, random: &mut Random) -> usize {
    let judge = |frame, order: usize| {
        let order = order + LOOKAHEAD;
        let (moved, lost) = rebase(u, &[Axis { order, frame }].into_iter().collect());
        Trial::new(moved, lost, LOSS * norm(u))
    };
    let mut best = judge(start.frame, start.order);
    for _ in 0..tries {
        let size = random.decades(-2.0, -0.5);
        let frame = random_move(random, size, u.layout.complex).applied(best.frame(), 1.0);
        let trial = judge(frame, best.order);
        if trial.score < best.score {
            best = trial;
        }
    }
    best.order
}

#[test]
fn fits_come_close_to_the_least_order() {
    const SEEDS: u64 = 36;
    let efforts = [(Effort::Quick, 1.04), (Effort::Thorough, 1.02)];
    // The mean ratios to what a walk finds from the fit, and to what one finds without knowing it.
    let mut excesses = [[0.0; 2]; 2];
    for seed in 0..SEEDS {
        let random = &mut Random(seed);
        let u = displaced(&mut mixture(seed, 1).0, random);
        let unaided = least_order(&u, u.basis[0], 250, &mut Random(SEEDS + seed));
        for ((effort, _), excesses) in efforts.into_iter().zip(&mut excesses) {
            let basis = fit(&u, effort);
            assert!(rebase(&u, &basis).1 <= 1.01 * LOSS * norm(&u));
            let polished = least_order(&u, basis[0], 60, &mut Random(random.0));
            for (excess, least) in excesses.iter_mut().zip([polished, unaided]) {
                *excess += (basis[0].modes() + 4) as f64 / (least + 5) as f64 / SEEDS as f64;
            }
        }
    }
    println!("{excesses:?}");
    for ((_, allowed), [polished, unaided]) in efforts.into_iter().zip(excesses) {
        assert!(polished < allowed && unaided < allowed);
        assert!(unaided > 0.95, "the unaided walk is too poor to judge by");
    }
}

#[test]
fn the_sketch_predicts_the_loss_in_two_dimensions() {
    for seed in 0..24 {
        let u = displaced(&mut mixture(seed, 2).0, &mut Random(seed));
        let lost = rebase(&u, &fit(&u, Effort::Quick)).1 / norm(&u);
        assert!(lost <= 2.0 * LOSS, "seed {seed}: {lost:e}");
    }
}

#[test]
fn a_gaussian_takes_one_mode_and_then_stays() {
    let mut data = Data::complex(1, |x| Complex64::cis(x[0] * x[0]) * bump(x[0], 2.0, 0.7));
    let u = displaced(&mut data, &mut Random(1));
    let basis = fit(&u, Effort::Quick);
    assert_eq!(basis[0].order, 0);
    assert_eq!(fit(&rebase(&u, &basis).0, Effort::Thorough), basis);
}

#[test]
fn the_needed_order_leaves_at_most_the_loss() {
    let energies = [1.0, 0.0, 9e-4, 16e-4, 0.0];
    let orders = [0.0, 0.045, 0.051, 2.0].map(|loss| needed_order(&energies, loss));
    assert_eq!(orders, [3, 2, 0, 0]);
}

#[test]
fn a_cover_holds_the_top_modes_of_both() {
    for seed in 0..40 {
        let random = &mut Random(seed);
        let mut one = || -> Basis {
            let frame = random_move(random, 1.5, true).applied(Frame::default(), 1.0);
            let order = random.decades(-0.5, 1.8) as usize;
            [Axis { order, frame }].into_iter().collect()
        };
        let (a, b) = (one(), one());
        for basis in [a, b] {
            let layout = crate::field::Layout {
                fields: 1,
                members: 1,
                complex: true,
            };
            let mut u = Expansion::zero(basis, layout);
            u.coefficients[basis[0].order] = 1.0;
            let lost = rebase(&u, &cover(&a, &b)).1;
            assert!(lost < 1e-8, "seed {seed}: {lost:e}");
        }
    }
}
