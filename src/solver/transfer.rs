//! Expansions to and from the host's layout.

use crate::error::{Result, fail};
use crate::field::{self, Basis, Expansion, Layout};
use crate::linalg::{Pool, large};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Values,
    Coefficients,
}

pub(super) fn import(
    basis: Basis,
    layout: Layout,
    form: Form,
    input: &[f64],
    pool: &Pool,
) -> Result<Expansion> {
    if let Some(place) = input.iter().position(|value| !value.is_finite()) {
        fail!(
            Argument,
            "input[{place}] is {}; it must be finite",
            input[place]
        );
    }
    let mut u = Expansion::zero(basis, layout);
    field::from_host(u.shape(), input, &mut u.coefficients);
    if form == Form::Values {
        u = Expansion::from_nodal_values(basis, layout, &u.coefficients, pool);
        if !u.coefficients.iter().all(|value| value.is_finite()) {
            fail!(
                Argument,
                "the input is so large that its coefficients overflow"
            );
        }
    }
    Ok(u)
}

pub(super) fn export(u: &Expansion, form: Form, pool: &Pool) -> Vec<f64> {
    let mut out = large::zeros(u.shape().host_len());
    match form {
        Form::Values => field::to_host(u.shape(), &u.nodal_values(pool), &mut out),
        Form::Coefficients => field::to_host(u.shape(), &u.coefficients, &mut out),
    }
    out
}
