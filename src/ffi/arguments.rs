//! Checks that turn C arguments into Rust values.
//!
//! The unsafe functions trust that a pointer that is not NULL is valid for the length given.

use super::{AHS_COEFFICIENTS, AHS_STEADY, AHS_VALUES};
use crate::error::{Error, Result, Status, fail};
use crate::linalg::subnormals::normal_or_zero;
use crate::solver::Form;
use std::borrow::Cow;
use std::ffi::{CStr, c_char};
use std::marker::PhantomData;
use std::path::Path;

/// The most doubles that an array can hold; a longer one is a mistake.
const LONGEST: usize = isize::MAX as usize / size_of::<f64>();

pub(super) fn required<T>(name: &str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| Error::new(Status::Argument, format!("{name} is NULL")))
}

pub(super) fn finite(name: &str, value: f64) -> Result<f64> {
    if !value.is_finite() {
        fail!(Argument, "{name} is {value}; it must be finite");
    }
    Ok(normal_or_zero(value))
}

pub(super) fn index(name: &str, value: i64) -> Result<usize> {
    if value < 0 {
        fail!(Argument, "{name} is {value}; it must not be negative");
    }
    Ok(usize::try_from(value).unwrap_or(usize::MAX))
}

pub(super) fn length(array: &str, len: i64) -> Result<usize> {
    match usize::try_from(len) {
        Ok(len) if len <= LONGEST => Ok(len),
        _ => fail!(
            Length,
            "the length of {array} is {len}, which no array can have"
        ),
    }
}

pub(super) fn product(factors: impl IntoIterator<Item = usize>) -> Result<usize> {
    match factors.into_iter().fold(1, usize::saturating_mul) {
        len if len <= LONGEST => Ok(len),
        _ => fail!(Argument, "there are more points than any array can hold"),
    }
}

pub(super) fn steady(flags: i32) -> Result<bool> {
    if flags & !AHS_STEADY != 0 {
        fail!(Argument, "flags is {flags}; it must be 0 or AHS_STEADY");
    }
    Ok(flags == AHS_STEADY)
}

pub(super) fn form(form: i32) -> Result<Form> {
    match form {
        AHS_VALUES => Ok(Form::Values),
        AHS_COEFFICIENTS => Ok(Form::Coefficients),
        _ => fail!(
            Argument,
            "form is {form}; it must be AHS_VALUES or AHS_COEFFICIENTS"
        ),
    }
}

fn check_pointer<T>(name: &str, pointer: *const T) -> Result<()> {
    required(name, (!pointer.is_null()).then_some(()))?;
    if !pointer.is_aligned() {
        fail!(Argument, "{name} is not aligned for its type");
    }
    Ok(())
}

/// Bytes that are not UTF-8 are replaced, so they do no harm in a comment and are shown elsewhere.
pub(super) unsafe fn string<'a>(name: &str, text: *const c_char) -> Result<Cow<'a, str>> {
    check_pointer(name, text)?;
    Ok(unsafe { CStr::from_ptr(text) }.to_string_lossy())
}

pub(super) unsafe fn path<'a>(path: *const c_char) -> Result<&'a Path> {
    use std::os::unix::ffi::OsStrExt;
    check_pointer("path", path)?;
    let bytes = unsafe { CStr::from_ptr(path) }.to_bytes();
    Ok(Path::new(std::ffi::OsStr::from_bytes(bytes)))
}

pub(super) unsafe fn input<'a, T>(name: &str, data: *const T, len: usize) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check_pointer(name, data)?;
    Ok(unsafe { std::slice::from_raw_parts(data, len) })
}

pub(super) unsafe fn exact_input<'a>(
    data: *const f64,
    len: i64,
    needed: usize,
) -> Result<&'a [f64]> {
    check_pointer("input", data)?;
    if usize::try_from(len) != Ok(needed) {
        fail!(
            Length,
            "the length of input is {len}, but a state on the present basis has {needed}"
        );
    }
    unsafe { input("input", data, needed) }
}

/// A checked place for results. It is written once, last, so it may overlap an input, and a failed
/// call leaves it alone.
pub(super) struct Output<'a, T> {
    data: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut T>,
}

impl<T: Copy> Output<'_, T> {
    pub(super) fn copy_from_slice(self, values: &[T]) {
        assert_eq!(values.len(), self.len);
        // SAFETY: `output` checked the pointer, and `values` is our own memory.
        unsafe {
            self.data
                .copy_from_nonoverlapping(values.as_ptr(), self.len)
        };
    }

    pub(super) fn write(self, value: T) {
        self.copy_from_slice(&[value]);
    }
}

pub(super) unsafe fn output<'a, T>(
    name: &str,
    data: *mut T,
    len: i64,
    needed: usize,
) -> Result<Output<'a, T>> {
    let data = if needed == 0 {
        std::ptr::dangling_mut()
    } else {
        data
    };
    check_pointer(name, data)?;
    if len < needed as i64 {
        fail!(
            Length,
            "the length of {name} is {len}, but {needed} is needed"
        );
    }
    Ok(Output {
        data,
        len: needed,
        borrow: PhantomData,
    })
}

pub(super) unsafe fn place<'a, T>(name: &str, data: *mut T) -> Result<Output<'a, T>> {
    unsafe { output(name, data, 1, 1) }
}

/// Writes an output that the host may decline with NULL.
pub(super) unsafe fn store<T>(place: *mut T, value: T) {
    if !place.is_null() {
        unsafe { place.write_unaligned(value) };
    }
}
