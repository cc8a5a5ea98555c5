//! Solutions that do not vanish far out.
