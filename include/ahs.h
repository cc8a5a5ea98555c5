/*
 * ahs: adaptive Hermite spectral solver for time-dependent PDEs on all of R^D.
 *
 * This header is the specification. The conventions of all calls stand at `ahs_solver`.
 */

#ifndef AHS_H
#define AHS_H

/* Generated from src/ffi by build.rs. Do not edit. */

#include <stdint.h>

/**
 * The version of this interface: major * 10000 + minor * 100 + patch.
 */
#define AHS_VERSION_NUMBER 10000

/**
 * The only success. Every other status is a failure.
 */
#define AHS_OK 0

/**
 * An argument is NULL, not finite or out of range.
 */
#define AHS_ERROR_ARGUMENT 1

/**
 * The call needs something that has not been given yet, such as initial data.
 */
#define AHS_ERROR_SEQUENCE 2

/**
 * A text or a name cannot be understood. The message gives the place.
 */
#define AHS_ERROR_TEXT 3

/**
 * A key is unknown, read only, or of another type.
 */
#define AHS_ERROR_KEY 4

/**
 * An array has the wrong length. The message gives the right one.
 */
#define AHS_ERROR_LENGTH 5

/**
 * A callback failed, gave a value that is not finite, or has not been bound.
 */
#define AHS_ERROR_CALLBACK 6

/**
 * The monitor cancelled the run. It can go on.
 */
#define AHS_ERROR_CANCELLED 7

/**
 * The solution needs an order above the key `order.max`.
 */
#define AHS_ERROR_ORDER_LIMIT 8

/**
 * The call needs more memory than the key `max_memory` allows.
 */
#define AHS_ERROR_MEMORY_LIMIT 9

/**
 * Data or an integrand does not decay far out, or decays too slowly.
 */
#define AHS_ERROR_NO_DECAY 10

/**
 * The data was zero wherever the library looked. `ahs_set_basis` tells it where to look.
 */
#define AHS_ERROR_NOT_FOUND 11

/**
 * The solution blows up, or a formula is not finite.
 */
#define AHS_ERROR_DIVERGED 12

/**
 * The call used up the key `max_steps`. The run can go on.
 */
#define AHS_ERROR_STEP_LIMIT 13

/**
 * The result cannot be vouched for to the tolerance.
 */
#define AHS_ERROR_ACCURACY 14

/**
 * A file cannot be read or written.
 */
#define AHS_ERROR_FILE 15

/**
 * A checkpoint is cut short, altered, or from a newer format.
 */
#define AHS_ERROR_CHECKPOINT 16

/**
 * The handle is in use: the call came from one of its callbacks, or from a second thread.
 */
#define AHS_ERROR_BUSY 17

/**
 * A defect in the library. It was contained; please report the message.
 */
#define AHS_ERROR_INTERNAL 18

/**
 * Scalar: the unknowns are real.
 */
#define AHS_REAL 0

/**
 * Scalar: the unknowns are complex.
 */
#define AHS_COMPLEX 1

/**
 * Flag: the bound function or operator does not depend on t.
 */
#define AHS_STEADY 1

/**
 * Outside its grid, a table is zero.
 */
#define AHS_OUTSIDE_ZERO 0

/**
 * Outside its grid, a table has the value at the nearest point of the grid's edge.
 */
#define AHS_OUTSIDE_EDGE 1

/**
 * Form of a state: values at the nodes of `ahs_get_nodes`.
 */
#define AHS_VALUES 0

/**
 * Form of a state: coefficients in the basis of `ahs_get_basis`.
 */
#define AHS_COEFFICIENTS 1

/**
 * Reduction: the sum over the ranks.
 */
#define AHS_SUM 0

/**
 * Reduction: the largest value on any rank.
 */
#define AHS_MAX 1

/**
 * Describing a key: its name.
 */
#define AHS_KEY_NAME 0

/**
 * Describing a key: "real", "int" or "string".
 */
#define AHS_KEY_TYPE 1

/**
 * Describing a key: "read-write" or "read-only", then ", per axis" or ", per unknown" if it takes
 * that suffix.
 */
#define AHS_KEY_ACCESS 2

/**
 * Describing a key: its default, or "" if it is read only.
 */
#define AHS_KEY_DEFAULT 3

/**
 * Describing a key: what it means.
 */
#define AHS_KEY_MEANING 4

/**
 * Event: the center moved.
 */
#define AHS_EVENT_MOVE 0

/**
 * Event: the scale changed.
 */
#define AHS_EVENT_SCALE 1

/**
 * Event: the order rose.
 */
#define AHS_EVENT_REFINE 2

/**
 * Event: the order fell.
 */
#define AHS_EVENT_COARSEN 3

/**
 * Event: the wavenumber changed.
 */
#define AHS_EVENT_WAVENUMBER 4

/**
 * Event: the chirp changed.
 */
#define AHS_EVENT_CHIRP 5

/**
 * One problem and its solution, made by `ahs_create`.
 *
 * These conventions hold for every call.
 *
 * - A call returns `AHS_OK` or an `AHS_ERROR_*` status. A failed call says why in
 *   `ahs_last_error`, and leaves the handle as it was, or at the last accepted step. The library
 *   never prints, exits or unwinds into the host.
 * - If the system refuses memory, a call gives `AHS_ERROR_MEMORY_LIMIT`, and may be made again.
 * - Strings are UTF-8 and end in a zero byte. Strings and arrays are copied, never kept.
 * - Lengths count doubles. An output may be longer than needed; an input must fit exactly. A
 *   pointer may be NULL only where that is said. Any other must be valid for its length.
 * - Axes count from 0. The first index runs fastest. Complex numbers are interleaved pairs.
 * - A state holds `size` numbers, real or complex: axis 0 runs fastest, then the other axes, then
 *   the member of an array such as `f[100]`, then the unknown.
 * - Handles are independent. Each may be used from any thread, but from one at a time.
 * - Callbacks run on the caller's thread and must return normally, though a task or fiber may
 *   return on another thread. They may use other handles. On their own handle only
 *   `ahs_last_error` works; other calls give `AHS_ERROR_BUSY`.
 * - A thread with a stack of 128 KB can make any call. That leaves 16 KB for a callback.
 * - The host's floating-point traps, rounding, flush-to-zero mode and flags are set aside during a
 *   call and restored after it. Callbacks run in the host's mode.
 */
typedef struct ahs_solver ahs_solver;

/**
 * A function of place and time, called on a batch of `count` points.
 *
 * `points` holds all x, then all y. `args` holds one block of `count` values for each argument
 * that the text passes, and is NULL if it passes none. `out` receives `count` values. In a complex
 * solver `args` and `out` are complex; `points` never is.
 *
 * Return 0, or 1 to have the step retried smaller, or a negative number to stop. A NaN in `out`
 * counts as a failure. While looking for data the library also asks for points very far out; it
 * masks floating-point traps for those calls.
 */
typedef int32_t (*ahs_function)(double t,
                                int64_t count,
                                const double *points,
                                const double *args,
                                double *out,
                                void *user);

/**
 * A linear operator on the coefficients of one unknown.
 *
 * `orders` holds the order of each of the `dimension` axes, and `frames` the center, scale,
 * wavenumber and chirp of axis 0, then of axis 1, and so on. Both differ from call to call: the
 * frame moves within a step, and errors are measured on more and on fewer modes than the solution
 * has. `input` and `out` hold `len` doubles each, laid out as a state.
 *
 * Write to `out[m]` the inner product of basis function m with the operator's result.
 * Return as an `ahs_function` does.
 */
typedef int32_t (*ahs_operator)(double t,
                                int32_t dimension,
                                const int64_t *orders,
                                const double *frames,
                                int64_t len,
                                const double *input,
                                double *out,
                                void *user);

/**
 * Hears of each accepted step: the time reached, the step's length and `error.estimate`.
 * Return 0 to go on, or anything else to cancel.
 */
typedef int32_t (*ahs_monitor)(double t, double dt, double estimate, void *user);

/**
 * Replaces each of `count` values by its sum (`AHS_SUM`) or maximum (`AHS_MAX`) over all ranks,
 * as `MPI_Allreduce` does in place. Every rank must receive the same bits. Return 0 on success.
 */
typedef int32_t (*ahs_reduction)(int32_t operation, int64_t count, double *values, void *user);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Inside an `ahs_function`, the number of blocks in its `args`; elsewhere 0. A task or fiber must
 * ask before it first yields: the number stays behind on the thread that it leaves.
 */
int32_t ahs_argument_count(void);

/**
 * The `AHS_VERSION_NUMBER` of the library that is loaded.
 */
int32_t ahs_version(void);

/**
 * A new handle, to be ended with `ahs_destroy`. NULL if the system has no memory for it.
 */
ahs_solver *ahs_create(void);

/**
 * Frees the handle and all it holds. Does nothing if `s` is NULL, or if it is called from one of
 * the handle's own callbacks.
 */
void ahs_destroy(ahs_solver *s);

/**
 * Why the most recent failed call on this handle failed, or "" if none has. Never NULL, even if
 * `s` is. The text belongs to the handle and lasts until its next failed call or its end.
 */
const char *ahs_last_error(const ahs_solver *s);

/**
 * A few words on what a status means. Never NULL; the text lasts for ever.
 */
const char *ahs_status_text(int32_t status);

/**
 * Names the coordinates (1 to 6, as in "x y") and the unknowns (as in "u v"), once per handle.
 * "f[100]" declares an array of 100 fields on one basis, which the text numbers by `index`.
 * `scalar` is `AHS_REAL` or `AHS_COMPLEX`.
 */
int32_t ahs_declare(ahs_solver *s, const char *coordinates, const char *unknowns, int32_t scalar);

/**
 * Defines or changes a named constant for the texts. `im` must be 0 in a real solver. A change
 * applies to the equation from now on; initial data keeps the value it was given with.
 */
int32_t ahs_set_parameter(ahs_solver *s, const char *name, double re, double im);

/**
 * Lets the texts call `f` as `name`, or with arguments as in `name(u, u_x)`. Binding a name again
 * replaces its callback. `user` is handed to every call; `flags` is 0 or `AHS_STEADY`.
 */
int32_t ahs_bind_function(ahs_solver *s,
                          const char *name,
                          ahs_function f,
                          void *user,
                          int32_t flags);

/**
 * Lets the texts use values on a tensor grid as `name`, wherever a bound function can stand. They
 * are copied, interpolated smoothly and saved in checkpoints. Binding a name again replaces them.
 *
 * `counts`, `coordinates` and `values` are laid out as in `ahs_evaluate_grid`. Coordinates ascend,
 * evenly spaced or not. The table does not vary along an axis whose count is 1. A complex solver
 * takes real or complex values, as `values_len` tells. `name(x - t)` reads the table elsewhere.
 *
 * `outside` is `AHS_OUTSIDE_ZERO` or `AHS_OUTSIDE_EDGE`. A table that ends within 1e-4 of its
 * height from zero, or from a level, joins the outside smoothly, without a jump or a kink. A table
 * that fills the period of its axis repeats.
 */
int32_t ahs_bind_table(ahs_solver *s,
                       const char *name,
                       const int64_t *counts,
                       const double *coordinates,
                       const double *values,
                       int64_t values_len,
                       int32_t outside);

/**
 * Lets the equation apply the linear operator `f` as `name(u)`. The rest is as in
 * `ahs_bind_function`.
 */
int32_t ahs_bind_operator(ahs_solver *s,
                          const char *name,
                          ahs_operator f,
                          void *user,
                          int32_t flags);

/**
 * Sets the equation, as in "u_t = u_xx - x*u_x": one statement for each unknown, on its own line
 * or after a `;`. The names it uses must exist. It may be replaced in the middle of a run.
 */
int32_t ahs_set_equation(ahs_solver *s, const char *text);

/**
 * Says what unknowns tend to far out, as in "u = tanh(x - t)": a smooth formula in the coordinates,
 * t and the parameters. Call it before the initial data. An unknown that the text leaves out tends
 * to zero, and an empty text removes the background.
 *
 * The library then expands u minus its background, and that is what a state holds. The equation,
 * the initial data and expressions still speak of u. The tolerance is relative to the norm of u over
 * the region that the basis covers. A background that leaves a remainder of the data, or of the
 * equation, that does not decay gives `AHS_ERROR_NO_DECAY`. Throughout a run it keeps the
 * parameters that `ahs_set_initial` found.
 */
int32_t ahs_set_background(ahs_solver *s,
                           const char *text);

/**
 * Starts a new run at time `t0` from data such as "u = exp(-x^2)".
 *
 * The data is projected again if the tolerance, the controller or a limit changes before the first
 * step, so options may follow this call. For the same reason large data, and data that exceeds a
 * limit, is projected only when it is first needed; that call then reports any failure. Once the
 * host has taken nodes or a state, only `ahs_advance` projects again.
 */
int32_t ahs_set_initial(ahs_solver *s, double t0, const char *text);

/**
 * Says that the data may jump at time `t`, so that no step crosses it. A step that ends there sees
 * the data from just before `t`, and the next from just after.
 */
int32_t ahs_add_stop(ahs_solver *s, double t);

/**
 * Sets an option, at any time. `ahs_describe_key` lists the keys. One that applies per axis takes
 * an optional suffix: "move.max" sets all axes, "move.max.y" one. An int key takes a whole number.
 */
int32_t ahs_set_real(ahs_solver *s, const char *key, double value);

/**
 * Sets an int option, or a real one to a whole number.
 */
int32_t ahs_set_int(ahs_solver *s, const char *key, int64_t value);

/**
 * Sets a string option, such as "controller" to "threshold".
 */
int32_t ahs_set_string(ahs_solver *s, const char *key, const char *value);

/**
 * Reads a real or int key. Without its suffix, an option per axis must be the same on all axes,
 * while an indicator or an error gives the largest over the axes or unknowns.
 */
int32_t ahs_get_real(ahs_solver *s, const char *key, double *value);

/**
 * Reads an int key, or a real one whose value is a whole number.
 */
int32_t ahs_get_int(ahs_solver *s, const char *key, int64_t *value);

/**
 * Reads a string key into `out`, which has room for `out_len` bytes, the closing zero included.
 */
int32_t ahs_get_string(ahs_solver *s, const char *key, char *out, int64_t out_len);

/**
 * Describes key number `index`, counted from 0; `what` is one of `AHS_KEY_*`. Gives NULL past the
 * last key or for an unknown `what`. The text lasts for ever.
 */
const char *ahs_describe_key(int32_t index, int32_t what);

/**
 * Steps and adapts until exactly time `t`, which must not lie in the past.
 *
 * After a failure the handle holds the last accepted step, whose time is the key `time`. Under the
 * `tolerance` controller the status is `AHS_ERROR_ACCURACY` if `error.estimate` ends above the key
 * `error.limit`, or passes it for good on the way; another call goes on regardless. The first call
 * after `ahs_set_initial` may start over, more strictly, if the equation amplifies errors.
 */
int32_t ahs_advance(ahs_solver *s, double t);

/**
 * Goes `dt` > 0 forward on the present basis. Call `ahs_adapt` between steps.
 *
 * Under the `tolerance` controller the step is divided as the tolerance demands, and is undone
 * with `AHS_ERROR_ACCURACY` if the solution outruns the basis.
 */
int32_t ahs_step(ahs_solver *s, double dt);

/**
 * Lets the controller move, scale and change the order of the basis, while time stands. It needs
 * no equation. `changed`, which may be NULL, receives 1 if the basis changed and 0 if not.
 */
int32_t ahs_adapt(ahs_solver *s, int32_t *changed);

/**
 * Has `f` called after each accepted step; NULL removes it. If `f` cancels, the running call gives
 * `AHS_ERROR_CANCELLED`, and a later one goes on from there.
 */
int32_t ahs_set_monitor(ahs_solver *s, ahs_monitor f, void *user);

/**
 * Reads the basis of one axis. Any output may be NULL.
 *
 * With y = x - center and psi_n the orthonormal Hermite function, function n = 0..order is
 * `sqrt(scale) psi_n(scale y) exp(i (wavenumber y + chirp y^2 / 2))`.
 */
int32_t ahs_get_basis(ahs_solver *s,
                      int32_t axis,
                      int64_t *order,
                      double *center,
                      double *scale,
                      double *wavenumber,
                      double *chirp);

/**
 * Sets the basis of one axis: `order` from 0 to 4096, `scale` > 0, and `wavenumber` and `chirp` 0
 * in a real solver.
 *
 * Before the initial data this is a hint where to look; with the `threshold` and `off` controllers
 * it is the basis. After the initial data it projects the solution onto that basis, and what is
 * lost counts in `error.estimate`.
 */
int32_t ahs_set_basis(ahs_solver *s,
                      int32_t axis,
                      int64_t order,
                      double center,
                      double scale,
                      double wavenumber,
                      double chirp);

/**
 * Reads one adaptation from the history. `index` runs from the key `history.first` up to, but not
 * including, `history.count`; older events have been dropped.
 *
 * `kind` is one of `AHS_EVENT_*`; `from` and `to` are the old and new value of what changed;
 * `indicator` is the value that prompted it; `loss` is the L2 norm of what it lost. Any output may
 * be NULL.
 */
int32_t ahs_get_event(ahs_solver *s,
                      int64_t index,
                      double *t,
                      int32_t *axis,
                      int32_t *kind,
                      double *from,
                      double *to,
                      double *indicator,
                      double *loss);

/**
 * Evaluates an expression such as "u" or "abs2(u_x) + x*v" at the present time, at `count` points
 * anywhere in space. `points` holds all x, then all y.
 *
 * `out` receives `count` values, complex in a complex solver even if the expression is real. With
 * an array of fields it receives that block for each member in turn, unless the expression picks
 * one, as "f[3]" does.
 */
int32_t ahs_evaluate(ahs_solver *s,
                     const char *expression,
                     int64_t count,
                     const double *points,
                     double *out,
                     int64_t out_len);

/**
 * As `ahs_evaluate`, on a tensor grid, which is much faster. `counts` holds the number of points
 * on each axis, and `coordinates` those of x, then those of y. In `out`, x runs fastest.
 */
int32_t ahs_evaluate_grid(ahs_solver *s,
                          const char *expression,
                          const int64_t *counts,
                          const double *coordinates,
                          double *out,
                          int64_t out_len);

/**
 * Integrates an expression such as "x*u" or "abs2(u - exp(-x^2))" over all space, at the present
 * time. `out` receives one value, laid out as by `ahs_evaluate`.
 *
 * The quadrature is refined until it settles. An integrand that does not decay gives
 * `AHS_ERROR_NO_DECAY`, and one too rough to reach 1e-6 or the tolerance `AHS_ERROR_ACCURACY`.
 */
int32_t ahs_integrate(ahs_solver *s, const char *expression, double *out, int64_t out_len);

/**
 * The absolute L2 norm of the part of an expression that the present basis cannot hold, at the
 * present time. Given the true solution, this is the least error possible on that basis.
 */
int32_t ahs_projection_error(ahs_solver *s, const char *expression, double *error);

/**
 * The order + 1 nodes of one axis in ascending order, and weights with which the sum of
 * `weights[j] * f(nodes[j])` approximates the integral of f. Either array may be NULL. On a
 * periodic axis they are evenly spaced, and the integral covers one period.
 */
int32_t ahs_get_nodes(ahs_solver *s, int32_t axis, double *nodes, double *weights, int64_t out_len);

/**
 * Copies out the solution. `form` is `AHS_VALUES` or `AHS_COEFFICIENTS`; either way it takes
 * `size` doubles, or twice that in a complex solver.
 */
int32_t ahs_get_state(ahs_solver *s, int32_t form, double *out, int64_t out_len);

/**
 * Replaces the solution and the time, on the present basis. After `ahs_set_basis` on every axis it
 * also serves as the initial data. `error.estimate` knows nothing of the host's own errors.
 */
int32_t ahs_set_state(ahs_solver *s,
                      double t,
                      int32_t form,
                      const double *input,
                      int64_t input_len);

/**
 * The equation's right-hand side at time `t` for the state `input`, projected on the present
 * basis, in the same form. The handle's own state is untouched. `out` may be `input`.
 */
int32_t ahs_apply_rhs(ahs_solver *s,
                      double t,
                      int32_t form,
                      const double *input,
                      int64_t input_len,
                      double *out,
                      int64_t out_len);

/**
 * The matrix A of a linear equation at time `t`, where the coefficients obey c' = -A c + F. It has
 * `size` rows and columns, is stored column by column, and is complex in a complex solver.
 */
int32_t ahs_get_matrix(ahs_solver *s, double t, double *out, int64_t out_len);

/**
 * Projects the host's own arrays, such as a multistep history, from the basis before the last
 * `ahs_adapt`, `ahs_advance` or `ahs_set_basis` onto the present one.
 *
 * `input` holds any whole number of fields on the old basis, and `out` receives as many on the
 * new. `out` may be `input`.
 */
int32_t ahs_carry(ahs_solver *s,
                  int32_t form,
                  const double *input,
                  int64_t input_len,
                  double *out,
                  int64_t out_len);

/**
 * Makes ranks that each hold some members of the fields take the same decisions; NULL removes it.
 *
 * Set it before the initial data, and give all ranks the same options. They must then make these
 * calls together: `ahs_set_initial`, `ahs_set_basis`, `ahs_set_state`, `ahs_advance`, `ahs_step`,
 * `ahs_adapt`, `ahs_projection_error`, reading an `indicator.*` key, and, if an option changed
 * after `ahs_set_initial`, the first call that needs the solution. If one of these fails on one
 * rank, it fails on all.
 */
int32_t ahs_set_reduction(ahs_solver *s, ahs_reduction f, void *user);

/**
 * Writes a checkpoint: texts, parameters, options, the solution and all that steers the run. The
 * file is replaced in one move once the new one is on disk, so a failure leaves the old one whole.
 * Links are followed, and a read-only file is refused. Each rank needs a path of its own.
 */
int32_t ahs_save(ahs_solver *s, const char *path);

/**
 * Replaces all that the handle holds by a checkpoint; the handle may be new. With the same library
 * on the same kind of processor, the run goes on bit for bit as if it had only paused.
 *
 * Callbacks are not saved. The handle keeps its monitor, its reduction and what was bound to each
 * name. Bind the others after the load; a call that needs a missing one names it.
 *
 * Ranks that saved different members each load their own file. Their next call together gives
 * `AHS_ERROR_CHECKPOINT` if two loaded the same one, or if the parts are not of one run and time.
 */
int32_t ahs_load(ahs_solver *s, const char *path);

/**
 * As `ahs_save`, into `buffer_len` bytes of memory. `needed`, which may be NULL, receives the
 * checkpoint's length in bytes, also when the buffer is too short. To ask only for that, pass a
 * NULL `buffer` and a `buffer_len` of 0.
 */
int32_t ahs_save_buffer(ahs_solver *s, void *buffer, int64_t buffer_len, int64_t *needed);

/**
 * As `ahs_load`, from `buffer_len` bytes of memory. Bytes after the checkpoint's end are ignored.
 */
int32_t ahs_load_buffer(ahs_solver *s, const void *buffer, int64_t buffer_len);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* AHS_H */
