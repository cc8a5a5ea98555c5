//! An equation on a basis: the right-hand side, what spills past the order, and the matrix.
