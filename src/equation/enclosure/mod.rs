//! Bounds on formulas over boxes of space and time.
