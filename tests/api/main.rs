//! Tests through the C ABI, in one binary so that it links once.

mod support;
