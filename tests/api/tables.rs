//! Data on the host's own grid.
