//! Integrands with edges and narrow windows.
