//! Nonlocal terms.
