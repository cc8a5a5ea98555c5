use super::*;
use crate::operator::tests::{SCALAR, line};

fn of_order(order: usize) -> Basis {
    line(order, 0.0, 1.0)
}

/// Of coefficients that halve from mode to mode.
fn halving(modes: i32) -> Energies {
    let mut energies = Energies::default();
    energies[0] = (0..modes).map(|n| 0.25f64.powi(n)).collect();
    energies
}

/// The order that follows 39 when the spill is `excess` times what is allowed.
fn grown(orders: &mut Orders, excess: f64, step: u64) -> usize {
    let mut spill = Spill::default();
    spill.axes[0] = excess;
    orders.grow(&of_order(39), &spill, 1.0, &halving(40), step)[0].order
}

#[test]
fn trimming_keeps_the_modes_above_the_loss() {
    // The tail past order n has the norm 2^-n / sqrt(3).
    let tail = 0.5f64.powi(10) / 3f64.sqrt();
    let order = |loss| trimmed(&of_order(39), &halving(40), loss)[0].order;
    assert_eq!([order(1.01 * tail), order(0.99 * tail)], [10, 11]);
}

#[test]
fn growth_adds_the_modes_that_bring_the_spill_down() {
    assert_eq!(grown(&mut Orders::default(), GROW_FROM, 10), 39);
    // Seven halvings would not quite do.
    assert_eq!(grown(&mut Orders::default(), 150.0 * GROW_TO, 10), 47);
    assert_eq!(grown(&mut Orders::default(), 1e30, 10), 39 + 24);
}

#[test]
fn growing_again_soon_doubles_the_increment() {
    let mut orders = Orders::default();
    let increments = [10, 11, 20].map(|step| grown(&mut orders, 10.0 * GROW_TO, step) - 39);
    assert_eq!(increments, [4, 8, 4]);
}

#[test]
fn fruitless_refits_are_tried_less_often() {
    let (mut orders, shape) = (Orders::default(), of_order(39).shape(SCALAR));
    let waits = [true, false, false, false, false, true].map(|fruitful| {
        orders.note_refit(&shape, 0, fruitful);
        (0..)
            .position(|step| orders.refit_is_due(&shape, step))
            .unwrap()
    });
    assert_eq!(waits, [12, 24, 48, 96, 96, 12]);
    assert!(orders.refit_is_due(&of_order(47).shape(SCALAR), 1));
}

#[test]
fn headroom_adds_widths_to_the_radius_within_the_limit() {
    // Order 40 reaches 9 widths, and order 60 reaches 11.
    let mut limits = Limits::default();
    assert_eq!(
        with_headroom(&of_order(40), 2.0, SCALAR, &limits)[0].order,
        60
    );
    limits.max_order[0] = 50;
    assert_eq!(
        with_headroom(&of_order(40), 2.0, SCALAR, &limits)[0].order,
        50
    );
}

#[test]
fn new_modes_go_to_range_or_to_detail_as_the_top_modes_ask() {
    let (basis, more, mut sizes) = (of_order(40), of_order(60), Sizes::default());
    sizes.set([1.0].into_iter());
    for (sign, scale) in [(1.0f64, 9.0 / 11.0), (-1.0, 11.0 / 9.0)] {
        let witness: Vec<f64> = (0..48).map(|n| sign.powi(n / 2)).collect();
        let found = stretched(&basis, &more, SCALAR, &witness, &sizes, &Ranks::default()).unwrap();
        assert!((found[0].frame.scale - scale).abs() < 1e-14);
    }
}
