//! Equation text to a typed tree, split into terms and compiled for batches of points.
