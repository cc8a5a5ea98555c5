//! The reference solver against closed forms, so that neither can be wrong unnoticed.

use crate::problems::signals::bell;
use crate::problems::{Problem, closed, evenly, unforced};

/// Asserts that two solutions differ by no more than they claim to.
#[track_caller]
fn assert_agree(first: Problem, second: Problem) {
    let (mut miss, mut norm) = (0.0, 0.0);
    for x in evenly(first.grid[0]) {
        let value = first.exact[0].1(&[x]);
        miss += (second.exact[0].1(&[x]) - value).norm_sqr();
        norm += value.norm_sqr();
    }
    let (distance, claim) = ((miss / norm).sqrt(), first.uncertainty + second.uncertainty);
    assert!(distance <= claim, "{distance:e} is above {claim:e}");
}

#[test]
fn the_reference_solver_agrees_with_closed_forms() {
    let (data, obstacle) = (bell(1.0, -2.0, 1.3), bell(0.8, 5.0, 0.7));
    assert_agree(
        unforced::leaky_drift(data, 3.0, 0.0, obstacle, 4.0, 1e-8),
        closed::absorber(data, 3.0, obstacle, 4.0),
    );
    assert_agree(
        unforced::leaky_drift(data, 1.0, 0.4, bell(0.0, 0.0, 1.0), 4.0, 1e-8),
        closed::heat(data, 1.0, 0.4, 4.0),
    );
    assert_agree(
        unforced::shedding_soliton(1.0, 1.0, 1e-8),
        closed::bright_soliton(1.0, 0.0, 0.0, 1.0),
    );
    let (packet, barrier) = (bell(1.0, 0.0, 2.0), bell(50.0, 20.0, 0.8));
    assert_agree(
        unforced::scattering(packet, 50.0, barrier, false, 0.8, 1e-9),
        closed::fast_packet(packet, 50.0, barrier, 0.8),
    );
}
