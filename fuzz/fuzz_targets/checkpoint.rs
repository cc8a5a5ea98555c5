//! Loads the input with its length and checksum put right, and uses whatever is accepted.

#![no_main]

mod common;

use ahs::*;
use common::{check, prepare};
use std::ptr::null_mut;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    let len = bytes.len();
    if len >= 24 {
        bytes[12..20].copy_from_slice(&(len as u64).to_le_bytes());
        let checksum = crc32fast::hash(&bytes[..len - 4]);
        bytes[len - 4..].copy_from_slice(&checksum.to_le_bytes());
    }
    let (mut time, mut needed, mut out) = (0.0, 0, [0.0; 64]);
    unsafe {
        let s = ahs_create();
        if check(s, ahs_load_buffer(s, bytes.as_ptr().cast(), len as i64)) {
            prepare(s);
            check(
                s,
                ahs_get_real(s, c"error.estimate".as_ptr(), out.as_mut_ptr()),
            );
            check(s, ahs_get_real(s, c"time".as_ptr(), &mut time));
            check(
                s,
                ahs_evaluate(
                    s,
                    c"u_x".as_ptr(),
                    1,
                    [0.5; 6].as_ptr(),
                    out.as_mut_ptr(),
                    64,
                ),
            );
            check(s, ahs_advance(s, time + 0.01));
            check(s, ahs_adapt(s, null_mut()));
            check(s, ahs_save_buffer(s, null_mut(), 0, &mut needed));
        }
        ahs_destroy(s);
    }
});
