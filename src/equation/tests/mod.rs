//! Texts are compiled and run, and compared with the same mathematics written in Rust.

mod limits;
mod models;
mod places;
mod programs;
mod spellings;

use super::*;
use crate::field::Sampler;
use crate::host::Batch;
use crate::linalg::{Pool, padded};
use num_complex::Complex64;
use std::rc::Rc;

const I: Complex64 = Complex64::I;

fn real(coordinates: &str, unknowns: &str) -> Names {
    Names::declare(coordinates, unknowns, false).unwrap()
}

fn complex(coordinates: &str, unknowns: &str) -> Names {
    Names::declare(coordinates, unknowns, true).unwrap()
}

fn with_parameters(mut names: Names, parameters: &[(&str, f64)]) -> Names {
    names.parameters.extend(
        parameters
            .iter()
            .map(|&(name, value)| (name.into(), value.into())),
    );
    names
}

fn bind(names: &mut Names, name: &str, callback: impl Fn(&Batch<'_>, &mut [f64]) -> i32 + 'static) {
    names.functions.push(Binding {
        name: name.into(),
        steady: false,
        callback: Some(Rc::new(callback)),
    });
}

/// Binds a real function of the first coordinate and the first argument (0 if there is none).
fn bind_pointwise(names: &mut Names, name: &str, function: fn(f64, f64) -> f64) {
    bind(names, name, move |batch, out| {
        for (k, out) in out.iter_mut().enumerate() {
            *out = function(batch.points[k], batch.args.get(k).copied().unwrap_or(0.0));
        }
        0
    });
}

/// The first field of the initial data `text` at `points`.
fn sample(names: &Names, text: &str, t: f64, points: &[f64]) -> Vec<Complex64> {
    let mut formula =
        compile_initial(names, text).unwrap_or_else(|error| panic!("{text}: {}", error.message));
    let count = points.len() / names.coordinates.len();
    let mut out = vec![0.0; padded(count) * 2 * names.unknowns.len()];
    formula
        .at(t, &Pool::default())
        .at_points(count, points, true, &mut out)
        .unwrap();
    (0..count)
        .map(|k| {
            Complex64::new(
                out[k],
                if names.complex {
                    out[padded(count) + k]
                } else {
                    0.0
                },
            )
        })
        .collect()
}

fn model(names: &Names, text: &str) -> Model {
    compile_equation(names, text).unwrap_or_else(|error| panic!("{text}: {}", error.message))
}

fn passes(model: &Model) -> Vec<&Pass> {
    model
        .stages
        .iter()
        .filter_map(|stage| {
            if let Stage::Nodal(pass) = stage {
                Some(pass)
            } else {
                None
            }
        })
        .collect()
}

#[track_caller]
fn assert_close(
    found: impl Into<Complex64>,
    wanted: impl Into<Complex64>,
    tolerance: f64,
    what: &str,
) {
    let (found, wanted) = (found.into(), wanted.into());
    assert!(
        (found - wanted).norm() <= tolerance * wanted.norm(),
        "{what}: {found} is not {wanted}"
    );
}

#[track_caller]
fn assert_refused<T>(result: crate::error::Result<T>, fragment: &str) {
    let message = result
        .err()
        .unwrap_or_else(|| panic!("no error with '{fragment}'"))
        .message;
    assert!(message.contains(fragment), "'{message}' lacks '{fragment}'");
}

/// A seeded stream of numbers below `bound`.
fn random(state: &mut u64, bound: usize) -> usize {
    *state = state
        .wrapping_mul(6364136223846793005)
        .wrapping_add(1442695040888963407);
    (*state >> 33) as usize % bound
}
