//! The state behind a handle.
