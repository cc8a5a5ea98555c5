/*
 * ahs: adaptive Hermite spectral solver for time-dependent PDEs on all of R^D.
 *
 * Conventions
 *
 * - A call that returns a status returns AHS_OK or a failure. After a failure ahs_last_error says
 *   why, and the handle is as it was, or at the last accepted step. The library never prints,
 *   exits or unwinds into the host.
 * - Strings are UTF-8 and end in a zero byte. Arrays and strings are copied, never kept.
 * - The first index of an array runs fastest: `points` holds all x, then all y. Complex numbers
 *   are interleaved pairs. The length of an array of doubles counts doubles. Axes count from 0.
 * - Basis function n of an axis, for n = 0..order and y = x - center, is
 *   sqrt(scale) psi_n(scale y) exp(i (wavenumber y + chirp y^2 / 2)), where psi_n is the
 *   orthonormal Hermite function. Wavenumber and chirp are 0 in a real solver.
 * - Callbacks run on the caller's thread, and must not call the handle that called them.
 * - A handle serves one thread at a time. Different handles are independent.
 */

#ifndef AHS_H
#define AHS_H

/* Generated from src/ffi by build.rs. Do not edit. */

#include <stdint.h>

#endif  /* AHS_H */
