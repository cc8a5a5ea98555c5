//! Finds where an integrand lives apart from the solution, as `exact` does in `abs2(u - exact)`.

use super::expression::Expression;
use crate::error::{Result, Status, fail};
use crate::field::{Basis, MAX_DIMENSION, Sampler, Shape};
use crate::limits::Limits;
use crate::linalg::large;
use crate::ranks::Ranks;
use crate::search::find_basis;
use crate::space::hermite::{Axis, Frame, MAX_ORDER};

/// The accuracy and the order limit of the search, which only has to place the free part.
const QUICK_SEARCH: (f64, usize) = (1e-3, 100);

/// Where the text gives no landmarks, the search is all there is, so it tries these in turn.
const OPAQUE_SEARCHES: [(f64, usize); 2] = [(1e-9, 500), (1e-3, MAX_ORDER)];

/// The same for a whole integrand, which counts as a window if it is this many times narrower than
/// the solution.
const WINDOW_SEARCH: (f64, usize) = (1e-10, 60);
const NARROW: f64 = 2.0;

/// The constants of a background cancel only to rounding, which is below this share of an integrand.
const CANCELLED: f64 = 1e-9;

/// What is known of the integrand where the unknowns are zero.
pub(super) enum FreePart {
    Zero,
    Within(Box<Basis>),
    /// Nothing of the whole integrand lies outside this basis.
    Only(Box<Basis>),
    /// It fits no basis, but it has no features away from its landmarks.
    Unplaced,
}

/// It is searched for with more care if the text `is_opaque`.
pub(super) fn find_free_part(expression: &mut Expression<'_>, is_opaque: bool) -> Result<FreePart> {
    let (basis, setup) = (*expression.scene.basis, expression.scene.setup);
    let layout = expression.layout();
    let periods = &setup.settings.period[..basis.len()];
    if periods.iter().all(|&period| period > 0.0) {
        return Ok(FreePart::Zero);
    }
    if expression.pass.is_polynomial {
        // A polynomial that vanishes at an arbitrary point vanishes everywhere.
        let arbitrary = |(index, axis): (usize, &Axis)| {
            axis.frame.center + (1.0 + index as f64).sin() / axis.frame.scale
        };
        let point: Vec<f64> = basis.iter().enumerate().map(arbitrary).collect();
        let shape = Shape::new([1], layout);
        let mut largest = |free_part: bool| {
            let mut values = large::zeros(shape.len());
            expression.free_part = free_part;
            expression.at_points(1, &point, true, &mut values)?;
            let values = values.into_iter().step_by(shape.row_len());
            Ok(values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0))
        };
        let rounding = match setup.names.background {
            Some(_) => CANCELLED * largest(false)?,
            None => 0.0,
        };
        let free = largest(true)?;
        if free > rounding || free.is_nan() {
            fail!(
                NoDecay,
                "the integrand does not decay: it is not zero where the unknowns are"
            );
        }
        return Ok(FreePart::Zero);
    }
    if periods.iter().any(|&period| period > 0.0) {
        return Ok(FreePart::Unplaced);
    }
    let has_inputs = !expression.pass.inputs.is_empty();
    let mut search = |goal| search(expression, goal);
    let found = match search(if is_opaque {
        OPAQUE_SEARCHES[0]
    } else {
        QUICK_SEARCH
    }) {
        Err(error) if is_opaque && is_rough(error.status) => search(OPAQUE_SEARCHES[1]),
        found => found,
    };
    match found {
        Ok(None) => Ok(FreePart::Zero),
        Ok(Some(found)) if has_inputs => Ok(FreePart::Within(Box::new(found))),
        Ok(Some(found)) => Ok(FreePart::Only(Box::new(found))),
        Err(error) if is_rough(error.status) && is_opaque => Err(error),
        Err(error) if is_rough(error.status) => Ok(FreePart::Unplaced),
        // As with u*log(u), which is undefined there. The sums will meet any real fault.
        Err(error) if error.status == Status::Diverged || error.retry => Ok(FreePart::Zero),
        Err(error) => Err(error),
    }
}

/// Places an integrand without a free part, if a formula confines it to a small part of the solution.
pub(super) fn find_window(expression: &mut Expression<'_>) -> Result<FreePart> {
    let (scene, mut places) = (expression.scene, Vec::new());
    let (own, periods) = (scene.basis, &scene.setup.settings.period);
    (0..own.len()).for_each(|axis| {
        expression
            .pass
            .program
            .landmarks(scene.t, axis, &mut places)
    });
    if places.is_empty() || periods[..own.len()].iter().any(|&period| period > 0.0) {
        return Ok(FreePart::Zero);
    }
    let is_narrower = |(found, own): (&Axis, &Axis)| found.frame.scale > NARROW * own.frame.scale;
    match search(expression, WINDOW_SEARCH) {
        Ok(Some(found)) if found.iter().zip(own.iter()).any(is_narrower) => {
            Ok(FreePart::Only(Box::new(found)))
        }
        Err(error) if error.status == Status::Callback && !error.retry => Err(error),
        _ => Ok(FreePart::Zero),
    }
}

fn search(
    expression: &mut Expression<'_>,
    (accuracy, order): (f64, usize),
) -> Result<Option<Basis>> {
    let (basis, setup) = (expression.scene.basis, expression.scene.setup);
    let hints: Vec<_> = basis.iter().copied().map(Some).collect();
    let floors = vec![0.0; expression.layout().fields];
    let limits = Limits {
        max_order: [order; MAX_DIMENSION],
        ..setup.limits.clone()
    };
    let alone = Ranks::default();
    let found = find_basis(
        expression,
        &hints,
        accuracy,
        &floors,
        &limits,
        &alone,
        &setup.pool,
    )?;
    Ok(found.map(|found| found.expansion.basis))
}

fn is_rough(status: Status) -> bool {
    matches!(
        status,
        Status::NoDecay | Status::OrderLimit | Status::MemoryLimit | Status::Accuracy
    )
}

/// An axis whose nodes reach as far, and lie as close, as those of both.
pub(super) fn enclosing((own, other): (&Axis, &Axis)) -> Axis {
    let (a, b) = (own.frame, other.frame);
    let (shift, other_width) = (b.center - a.center, other.radius() / b.scale);
    let detuning = b.wavenumber - a.wavenumber - a.chirp * shift;
    let other_band = other.radius() * b.scale + (b.chirp - a.chirp).abs() * other_width;
    // The middle and half the length of an interval about 0 joined with one about `offset`.
    let join = |half: f64, offset: f64, other_half: f64| {
        let (low, high) = (
            (offset - other_half).min(-half),
            (offset + other_half).max(half),
        );
        ((low + high) / 2.0, (high - low) / 2.0)
    };
    let (middle, width) = join(own.radius() / a.scale, shift, other_width);
    let (_, band) = join(own.radius() * a.scale, detuning, other_band);
    Axis {
        order: (width * band / 2.0).min(4.0 * MAX_ORDER as f64) as usize,
        frame: Frame {
            center: a.center + middle,
            scale: band.sqrt() / width.sqrt(),
            ..a
        },
    }
}
