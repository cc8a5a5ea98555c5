//! Reads the input as an equation, as initial data and as a query, and runs whatever compiles.

#![no_main]

mod common;

use ahs::*;
use common::{check, prepare};
use std::ffi::CString;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = CString::new(bytes) else {
        return;
    };
    let (text, state, mut out) = (text.as_ptr(), [0.5; 8], [0.0; 8]);
    // The length picks the kind of solver, so that seeds can be plain text.
    let (scalar, is_plane) = ((bytes.len() % 2) as i32, bytes.len() % 4 >= 2);
    let len = 4 << scalar;
    unsafe {
        let s = ahs_create();
        ahs_declare(
            s,
            if is_plane { c"x y" } else { c"x" }.as_ptr(),
            c"u".as_ptr(),
            scalar,
        );
        ahs_set_parameter(s, c"c".as_ptr(), 0.5, 0.0);
        prepare(s);
        ahs_set_real(s, c"tolerance".as_ptr(), 1e-2);
        ahs_set_basis(s, 0, if is_plane { 1 } else { 3 }, 0.5, 2.0, 0.0, 0.0);
        ahs_set_basis(s, 1, 1, 0.0, 1.0, 0.0, 0.0);
        assert_eq!(
            ahs_set_state(s, 0.0, AHS_COEFFICIENTS, state.as_ptr(), len),
            AHS_OK
        );

        if check(
            s,
            ahs_evaluate(s, text, 2, state.as_ptr(), out.as_mut_ptr(), 8),
        ) && !is_plane
        {
            check(s, ahs_integrate(s, text, out.as_mut_ptr(), 8));
        }
        if check(s, ahs_set_equation(s, text)) {
            check(
                s,
                ahs_apply_rhs(s, 0.0, AHS_VALUES, state.as_ptr(), len, out.as_mut_ptr(), 8),
            );
            check(s, ahs_advance(s, 1e-3));
        }
        check(s, ahs_set_initial(s, 0.0, text));
        ahs_destroy(s);

        let s = ahs_create();
        check(s, ahs_declare(s, c"x".as_ptr(), text, scalar));
        check(s, ahs_set_real(s, text, 1.0));
        ahs_destroy(s);
    }
});
