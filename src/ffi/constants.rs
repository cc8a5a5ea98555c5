//! The numbers of the interface. They are literals so that cbindgen can read them.

/// The version of this interface: major * 10000 + minor * 100 + patch.
pub const AHS_VERSION_NUMBER: i32 = 10000;

/// The only success. Every other status is a failure.
pub const AHS_OK: i32 = 0;
/// An argument is NULL, not finite or out of range.
pub const AHS_ERROR_ARGUMENT: i32 = 1;
/// The call needs something that has not been given yet, such as initial data.
pub const AHS_ERROR_SEQUENCE: i32 = 2;
/// A text or a name cannot be understood. The message gives the place.
pub const AHS_ERROR_TEXT: i32 = 3;
/// A key is unknown, read only, or of another type.
pub const AHS_ERROR_KEY: i32 = 4;
/// An array has the wrong length. The message gives the right one.
pub const AHS_ERROR_LENGTH: i32 = 5;
/// A callback failed, gave a value that is not finite, or has not been bound.
pub const AHS_ERROR_CALLBACK: i32 = 6;
/// The monitor cancelled the run. It can go on.
pub const AHS_ERROR_CANCELLED: i32 = 7;
/// The solution needs an order above the key `order.max`.
pub const AHS_ERROR_ORDER_LIMIT: i32 = 8;
/// The call needs more memory than the key `max_memory` allows.
pub const AHS_ERROR_MEMORY_LIMIT: i32 = 9;
/// Data or an integrand does not decay far out, or decays too slowly.
pub const AHS_ERROR_NO_DECAY: i32 = 10;
/// The data was zero wherever the library looked. `ahs_set_basis` tells it where to look.
pub const AHS_ERROR_NOT_FOUND: i32 = 11;
/// The solution blows up, or a formula is not finite.
pub const AHS_ERROR_DIVERGED: i32 = 12;
/// The call used up the key `max_steps`. The run can go on.
pub const AHS_ERROR_STEP_LIMIT: i32 = 13;
/// The result cannot be vouched for to the tolerance.
pub const AHS_ERROR_ACCURACY: i32 = 14;
/// A file cannot be read or written.
pub const AHS_ERROR_FILE: i32 = 15;
/// A checkpoint is cut short, altered, or from a newer format.
pub const AHS_ERROR_CHECKPOINT: i32 = 16;
/// The handle is in use: the call came from one of its callbacks, or from a second thread.
pub const AHS_ERROR_BUSY: i32 = 17;
/// A defect in the library. It was contained; please report the message.
pub const AHS_ERROR_INTERNAL: i32 = 18;

/// Scalar: the unknowns are real.
pub const AHS_REAL: i32 = 0;
/// Scalar: the unknowns are complex.
pub const AHS_COMPLEX: i32 = 1;

/// Flag: the bound function or operator does not depend on t.
pub const AHS_STEADY: i32 = 1;

/// Outside its grid, a table is zero.
pub const AHS_OUTSIDE_ZERO: i32 = 0;
/// Outside its grid, a table has the value at the nearest point of the grid's edge.
pub const AHS_OUTSIDE_EDGE: i32 = 1;

/// Form of a state: values at the nodes of `ahs_get_nodes`.
pub const AHS_VALUES: i32 = 0;
/// Form of a state: coefficients in the basis of `ahs_get_basis`.
pub const AHS_COEFFICIENTS: i32 = 1;

/// Reduction: the sum over the ranks.
pub const AHS_SUM: i32 = 0;
/// Reduction: the largest value on any rank.
pub const AHS_MAX: i32 = 1;

/// Describing a key: its name.
pub const AHS_KEY_NAME: i32 = 0;
/// Describing a key: "real", "int" or "string".
pub const AHS_KEY_TYPE: i32 = 1;
/// Describing a key: "read-write" or "read-only", then ", per axis" or ", per unknown" if it takes
/// that suffix.
pub const AHS_KEY_ACCESS: i32 = 2;
/// Describing a key: its default, or "" if it is read only.
pub const AHS_KEY_DEFAULT: i32 = 3;
/// Describing a key: what it means.
pub const AHS_KEY_MEANING: i32 = 4;

/// Event: the center moved.
pub const AHS_EVENT_MOVE: i32 = 0;
/// Event: the scale changed.
pub const AHS_EVENT_SCALE: i32 = 1;
/// Event: the order rose.
pub const AHS_EVENT_REFINE: i32 = 2;
/// Event: the order fell.
pub const AHS_EVENT_COARSEN: i32 = 3;
/// Event: the wavenumber changed.
pub const AHS_EVENT_WAVENUMBER: i32 = 4;
/// Event: the chirp changed.
pub const AHS_EVENT_CHIRP: i32 = 5;
