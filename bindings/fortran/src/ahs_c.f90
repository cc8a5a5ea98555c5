! Generated from src/ffi by build.rs. Do not edit.
!
! The C interface of ahs.h, whose conventions hold here: strings end in c_null_char,
! axes count from 0 and lengths count doubles. Module ahs is the idiomatic layer.
module ahs_c
  use, intrinsic :: iso_c_binding, only: &
    c_char, c_double, c_funptr, c_int32_t, c_int64_t, c_ptr
  implicit none
  private :: c_char, c_double, c_funptr, c_int32_t, c_int64_t, c_ptr

  integer(c_int32_t), parameter :: AHS_VERSION_NUMBER = 10000
  integer(c_int32_t), parameter :: AHS_OK = 0
  integer(c_int32_t), parameter :: AHS_ERROR_ARGUMENT = 1
  integer(c_int32_t), parameter :: AHS_ERROR_SEQUENCE = 2
  integer(c_int32_t), parameter :: AHS_ERROR_TEXT = 3
  integer(c_int32_t), parameter :: AHS_ERROR_KEY = 4
  integer(c_int32_t), parameter :: AHS_ERROR_LENGTH = 5
  integer(c_int32_t), parameter :: AHS_ERROR_CALLBACK = 6
  integer(c_int32_t), parameter :: AHS_ERROR_CANCELLED = 7
  integer(c_int32_t), parameter :: AHS_ERROR_ORDER_LIMIT = 8
  integer(c_int32_t), parameter :: AHS_ERROR_MEMORY_LIMIT = 9
  integer(c_int32_t), parameter :: AHS_ERROR_NO_DECAY = 10
  integer(c_int32_t), parameter :: AHS_ERROR_NOT_FOUND = 11
  integer(c_int32_t), parameter :: AHS_ERROR_DIVERGED = 12
  integer(c_int32_t), parameter :: AHS_ERROR_STEP_LIMIT = 13
  integer(c_int32_t), parameter :: AHS_ERROR_ACCURACY = 14
  integer(c_int32_t), parameter :: AHS_ERROR_FILE = 15
  integer(c_int32_t), parameter :: AHS_ERROR_CHECKPOINT = 16
  integer(c_int32_t), parameter :: AHS_ERROR_BUSY = 17
  integer(c_int32_t), parameter :: AHS_ERROR_INTERNAL = 18
  integer(c_int32_t), parameter :: AHS_REAL = 0
  integer(c_int32_t), parameter :: AHS_COMPLEX = 1
  integer(c_int32_t), parameter :: AHS_STEADY = 1
  integer(c_int32_t), parameter :: AHS_OUTSIDE_ZERO = 0
  integer(c_int32_t), parameter :: AHS_OUTSIDE_EDGE = 1
  integer(c_int32_t), parameter :: AHS_VALUES = 0
  integer(c_int32_t), parameter :: AHS_COEFFICIENTS = 1
  integer(c_int32_t), parameter :: AHS_SUM = 0
  integer(c_int32_t), parameter :: AHS_MAX = 1
  integer(c_int32_t), parameter :: AHS_KEY_NAME = 0
  integer(c_int32_t), parameter :: AHS_KEY_TYPE = 1
  integer(c_int32_t), parameter :: AHS_KEY_ACCESS = 2
  integer(c_int32_t), parameter :: AHS_KEY_DEFAULT = 3
  integer(c_int32_t), parameter :: AHS_KEY_MEANING = 4
  integer(c_int32_t), parameter :: AHS_EVENT_MOVE = 0
  integer(c_int32_t), parameter :: AHS_EVENT_SCALE = 1
  integer(c_int32_t), parameter :: AHS_EVENT_REFINE = 2
  integer(c_int32_t), parameter :: AHS_EVENT_COARSEN = 3
  integer(c_int32_t), parameter :: AHS_EVENT_WAVENUMBER = 4
  integer(c_int32_t), parameter :: AHS_EVENT_CHIRP = 5

  abstract interface

    ! A function of place and time, called on a batch of `count` points.
    !
    ! `points` holds all x, then all y. `args` holds one block of `count` values for each argument
    ! that the text passes, and is NULL if it passes none. `out` receives `count` values. In a complex
    ! solver `args` and `out` are complex; `points` never is.
    !
    ! Return 0, or 1 to have the step retried smaller, or a negative number to stop. A NaN in `out`
    ! counts as a failure. While looking for data the library also asks for points very far out; it
    ! masks floating-point traps for those calls.
    function ahs_function(t, count, points, args, out, user) bind(c)
      import
      real(c_double), value :: t
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(in) :: args(*)
      real(c_double), intent(inout) :: out(*)
      type(c_ptr), value :: user
      integer(c_int32_t) :: ahs_function
    end function ahs_function

    ! A linear operator on the coefficients of one unknown.
    !
    ! `orders` holds the order of each of the `dimension` axes, and `frames` the center, scale,
    ! wavenumber and chirp of axis 0, then of axis 1, and so on. Both differ from call to call: the
    ! frame moves within a step, and errors are measured on more and on fewer modes than the solution
    ! has. `input` and `out` hold `len` doubles each, laid out as a state.
    !
    ! Write to `out[m]` the inner product of basis function m with the operator's result.
    ! Return as an `ahs_function` does.
    function ahs_operator(t, dimension, orders, frames, len, input, &
        out, user) bind(c)
      import
      real(c_double), value :: t
      integer(c_int32_t), value :: dimension
      integer(c_int64_t), intent(in) :: orders(*)
      real(c_double), intent(in) :: frames(*)
      integer(c_int64_t), value :: len
      real(c_double), intent(in) :: input(*)
      real(c_double), intent(inout) :: out(*)
      type(c_ptr), value :: user
      integer(c_int32_t) :: ahs_operator
    end function ahs_operator

    ! Hears of each accepted step: the time reached, the step's length and `error.estimate`.
    ! Return 0 to go on, or anything else to cancel.
    function ahs_monitor(t, dt, estimate, user) bind(c)
      import
      real(c_double), value :: t
      real(c_double), value :: dt
      real(c_double), value :: estimate
      type(c_ptr), value :: user
      integer(c_int32_t) :: ahs_monitor
    end function ahs_monitor

    ! Replaces each of `count` values by its sum (`AHS_SUM`) or maximum (`AHS_MAX`) over all ranks,
    ! as `MPI_Allreduce` does in place. Every rank must receive the same bits. Return 0 on success.
    function ahs_reduction(operation, count, values, user) bind(c)
      import
      integer(c_int32_t), value :: operation
      integer(c_int64_t), value :: count
      real(c_double), intent(inout) :: values(*)
      type(c_ptr), value :: user
      integer(c_int32_t) :: ahs_reduction
    end function ahs_reduction

  end interface

  interface

    ! Inside an `ahs_function`, the number of blocks in its `args`; elsewhere 0. A task or fiber must
    ! ask before it first yields: the number stays behind on the thread that it leaves.
    function ahs_argument_count() bind(c)
      import
      integer(c_int32_t) :: ahs_argument_count
    end function ahs_argument_count

    ! The `AHS_VERSION_NUMBER` of the library that is loaded.
    function ahs_version() bind(c)
      import
      integer(c_int32_t) :: ahs_version
    end function ahs_version

    ! A new handle, to be ended with `ahs_destroy`. NULL if the system has no memory for it.
    function ahs_create() bind(c)
      import
      type(c_ptr) :: ahs_create
    end function ahs_create

    ! Frees the handle and all it holds. Does nothing if `s` is NULL, or if it is called from one of
    ! the handle's own callbacks.
    subroutine ahs_destroy(s) bind(c)
      import
      type(c_ptr), value :: s
    end subroutine ahs_destroy

    ! Why the most recent failed call on this handle failed, or "" if none has. Never NULL, even if
    ! `s` is. The text belongs to the handle and lasts until its next failed call or its end.
    function ahs_last_error(s) bind(c)
      import
      type(c_ptr), value :: s
      type(c_ptr) :: ahs_last_error
    end function ahs_last_error

    ! A few words on what a status means. Never NULL; the text lasts for ever.
    function ahs_status_text(status) bind(c)
      import
      integer(c_int32_t), value :: status
      type(c_ptr) :: ahs_status_text
    end function ahs_status_text

    ! Names the coordinates (1 to 6, as in "x y") and the unknowns (as in "u v"), once per handle.
    ! "f[100]" declares an array of 100 fields on one basis, which the text numbers by `index`.
    ! `scalar` is `AHS_REAL` or `AHS_COMPLEX`.
    function ahs_declare(s, coordinates, unknowns, scalar) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: coordinates(*)
      character(kind=c_char), intent(in) :: unknowns(*)
      integer(c_int32_t), value :: scalar
      integer(c_int32_t) :: ahs_declare
    end function ahs_declare

    ! Defines or changes a named constant for the texts. `im` must be 0 in a real solver. A change
    ! applies to the equation from now on; initial data keeps the value it was given with.
    function ahs_set_parameter(s, name, re, im) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: re
      real(c_double), value :: im
      integer(c_int32_t) :: ahs_set_parameter
    end function ahs_set_parameter

    ! Lets the texts call `f` as `name`, or with arguments as in `name(u, u_x)`. Binding a name again
    ! replaces its callback. `user` is handed to every call; `flags` is 0 or `AHS_STEADY`.
    function ahs_bind_function(s, name, f, user, flags) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: name(*)
      type(c_funptr), value :: f
      type(c_ptr), value :: user
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: ahs_bind_function
    end function ahs_bind_function

    ! Lets the texts use values on a tensor grid as `name`, wherever a bound function can stand. They
    ! are copied, interpolated smoothly and saved in checkpoints. Binding a name again replaces them.
    !
    ! `counts`, `coordinates` and `values` are laid out as in `ahs_evaluate_grid`. Coordinates ascend,
    ! evenly spaced or not. The table does not vary along an axis whose count is 1. A complex solver
    ! takes real or complex values, as `values_len` tells. `name(x - t)` reads the table elsewhere.
    !
    ! `outside` is `AHS_OUTSIDE_ZERO` or `AHS_OUTSIDE_EDGE`. A table that ends within 1e-4 of its
    ! height from zero, or from a level, joins the outside smoothly, without a jump or a kink. A table
    ! that fills the period of its axis repeats.
    function ahs_bind_table(s, name, counts, coordinates, values, values_len, &
        outside) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), intent(in) :: counts(*)
      real(c_double), intent(in) :: coordinates(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int64_t), value :: values_len
      integer(c_int32_t), value :: outside
      integer(c_int32_t) :: ahs_bind_table
    end function ahs_bind_table

    ! Lets the equation apply the linear operator `f` as `name(u)`. The rest is as in
    ! `ahs_bind_function`.
    function ahs_bind_operator(s, name, f, user, flags) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: name(*)
      type(c_funptr), value :: f
      type(c_ptr), value :: user
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: ahs_bind_operator
    end function ahs_bind_operator

    ! Sets the equation, as in "u_t = u_xx - x*u_x": one statement for each unknown, on its own line
    ! or after a `;`. The names it uses must exist. It may be replaced in the middle of a run.
    function ahs_set_equation(s, text) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: text(*)
      integer(c_int32_t) :: ahs_set_equation
    end function ahs_set_equation

    ! Says what unknowns tend to far out, as in "u = tanh(x - t)": a smooth formula in the coordinates,
    ! t and the parameters. Call it before the initial data. An unknown that the text leaves out tends
    ! to zero, and an empty text removes the background.
    !
    ! The library then expands u minus its background, and that is what a state holds. The equation,
    ! the initial data and expressions still speak of u. The tolerance is relative to the norm of u over
    ! the region that the basis covers. A background that leaves a remainder of the data, or of the
    ! equation, that does not decay gives `AHS_ERROR_NO_DECAY`. Throughout a run it keeps the
    ! parameters that `ahs_set_initial` found.
    function ahs_set_background(s, text) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: text(*)
      integer(c_int32_t) :: ahs_set_background
    end function ahs_set_background

    ! Starts a new run at time `t0` from data such as "u = exp(-x^2)".
    !
    ! The data is projected again if the tolerance, the controller or a limit changes before the first
    ! step, so options may follow this call. For the same reason large data, and data that exceeds a
    ! limit, is projected only when it is first needed; that call then reports any failure. Once the
    ! host has taken nodes or a state, only `ahs_advance` projects again.
    function ahs_set_initial(s, t0, text) bind(c)
      import
      type(c_ptr), value :: s
      real(c_double), value :: t0
      character(kind=c_char), intent(in) :: text(*)
      integer(c_int32_t) :: ahs_set_initial
    end function ahs_set_initial

    ! Says that the data may jump at time `t`, so that no step crosses it. A step that ends there sees
    ! the data from just before `t`, and the next from just after.
    function ahs_add_stop(s, t) bind(c)
      import
      type(c_ptr), value :: s
      real(c_double), value :: t
      integer(c_int32_t) :: ahs_add_stop
    end function ahs_add_stop

    ! Sets an option, at any time. `ahs_describe_key` lists the keys. One that applies per axis takes
    ! an optional suffix: "move.max" sets all axes, "move.max.y" one. An int key takes a whole number.
    function ahs_set_real(s, key, value) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: key(*)
      real(c_double), value :: value
      integer(c_int32_t) :: ahs_set_real
    end function ahs_set_real

    ! Sets an int option, or a real one to a whole number.
    function ahs_set_int(s, key, value) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: key(*)
      integer(c_int64_t), value :: value
      integer(c_int32_t) :: ahs_set_int
    end function ahs_set_int

    ! Sets a string option, such as "controller" to "threshold".
    function ahs_set_string(s, key, value) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: key(*)
      character(kind=c_char), intent(in) :: value(*)
      integer(c_int32_t) :: ahs_set_string
    end function ahs_set_string

    ! Reads a real or int key. Without its suffix, an option per axis must be the same on all axes,
    ! while an indicator or an error gives the largest over the axes or unknowns.
    function ahs_get_real(s, key, value) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: key(*)
      real(c_double), intent(inout) :: value
      integer(c_int32_t) :: ahs_get_real
    end function ahs_get_real

    ! Reads an int key, or a real one whose value is a whole number.
    function ahs_get_int(s, key, value) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: key(*)
      integer(c_int64_t), intent(inout) :: value
      integer(c_int32_t) :: ahs_get_int
    end function ahs_get_int

    ! Reads a string key into `out`, which has room for `out_len` bytes, the closing zero included.
    function ahs_get_string(s, key, out, out_len) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: key(*)
      character(kind=c_char), intent(inout) :: out(*)
      integer(c_int64_t), value :: out_len
      integer(c_int32_t) :: ahs_get_string
    end function ahs_get_string

    ! Describes key number `index`, counted from 0; `what` is one of `AHS_KEY_*`. Gives NULL past the
    ! last key or for an unknown `what`. The text lasts for ever.
    function ahs_describe_key(index, what) bind(c)
      import
      integer(c_int32_t), value :: index
      integer(c_int32_t), value :: what
      type(c_ptr) :: ahs_describe_key
    end function ahs_describe_key

    ! Steps and adapts until exactly time `t`, which must not lie in the past.
    !
    ! After a failure the handle holds the last accepted step, whose time is the key `time`. Under the
    ! `tolerance` controller the status is `AHS_ERROR_ACCURACY` if `error.estimate` ends above the key
    ! `error.limit`, or passes it for good on the way; another call goes on regardless. The first call
    ! after `ahs_set_initial` may start over, more strictly, if the equation amplifies errors.
    function ahs_advance(s, t) bind(c)
      import
      type(c_ptr), value :: s
      real(c_double), value :: t
      integer(c_int32_t) :: ahs_advance
    end function ahs_advance

    ! Goes `dt` > 0 forward on the present basis. Call `ahs_adapt` between steps.
    !
    ! Under the `tolerance` controller the step is divided as the tolerance demands, and is undone
    ! with `AHS_ERROR_ACCURACY` if the solution outruns the basis.
    function ahs_step(s, dt) bind(c)
      import
      type(c_ptr), value :: s
      real(c_double), value :: dt
      integer(c_int32_t) :: ahs_step
    end function ahs_step

    ! Lets the controller move, scale and change the order of the basis, while time stands. It needs
    ! no equation. `changed`, which may be NULL, receives 1 if the basis changed and 0 if not.
    function ahs_adapt(s, changed) bind(c)
      import
      type(c_ptr), value :: s
      integer(c_int32_t), intent(inout) :: changed
      integer(c_int32_t) :: ahs_adapt
    end function ahs_adapt

    ! Has `f` called after each accepted step; NULL removes it. If `f` cancels, the running call gives
    ! `AHS_ERROR_CANCELLED`, and a later one goes on from there.
    function ahs_set_monitor(s, f, user) bind(c)
      import
      type(c_ptr), value :: s
      type(c_funptr), value :: f
      type(c_ptr), value :: user
      integer(c_int32_t) :: ahs_set_monitor
    end function ahs_set_monitor

    ! Reads the basis of one axis. Any output may be NULL.
    !
    ! With y = x - center and psi_n the orthonormal Hermite function, function n = 0..order is
    ! `sqrt(scale) psi_n(scale y) exp(i (wavenumber y + chirp y^2 / 2))`.
    function ahs_get_basis(s, axis, order, center, scale, wavenumber, &
        chirp) bind(c)
      import
      type(c_ptr), value :: s
      integer(c_int32_t), value :: axis
      integer(c_int64_t), intent(inout) :: order
      real(c_double), intent(inout) :: center
      real(c_double), intent(inout) :: scale
      real(c_double), intent(inout) :: wavenumber
      real(c_double), intent(inout) :: chirp
      integer(c_int32_t) :: ahs_get_basis
    end function ahs_get_basis

    ! Sets the basis of one axis: `order` from 0 to 4096, `scale` > 0, and `wavenumber` and `chirp` 0
    ! in a real solver.
    !
    ! Before the initial data this is a hint where to look; with the `threshold` and `off` controllers
    ! it is the basis. After the initial data it projects the solution onto that basis, and what is
    ! lost counts in `error.estimate`.
    function ahs_set_basis(s, axis, order, center, scale, wavenumber, &
        chirp) bind(c)
      import
      type(c_ptr), value :: s
      integer(c_int32_t), value :: axis
      integer(c_int64_t), value :: order
      real(c_double), value :: center
      real(c_double), value :: scale
      real(c_double), value :: wavenumber
      real(c_double), value :: chirp
      integer(c_int32_t) :: ahs_set_basis
    end function ahs_set_basis

    ! Reads one adaptation from the history. `index` runs from the key `history.first` up to, but not
    ! including, `history.count`; older events have been dropped.
    !
    ! `kind` is one of `AHS_EVENT_*`; `from` and `to` are the old and new value of what changed;
    ! `indicator` is the value that prompted it; `loss` is the L2 norm of what it lost. Any output may
    ! be NULL.
    function ahs_get_event(s, index, t, axis, kind, from, &
        to, indicator, loss) bind(c)
      import
      type(c_ptr), value :: s
      integer(c_int64_t), value :: index
      real(c_double), intent(inout) :: t
      integer(c_int32_t), intent(inout) :: axis
      integer(c_int32_t), intent(inout) :: kind
      real(c_double), intent(inout) :: from
      real(c_double), intent(inout) :: to
      real(c_double), intent(inout) :: indicator
      real(c_double), intent(inout) :: loss
      integer(c_int32_t) :: ahs_get_event
    end function ahs_get_event

    ! Evaluates an expression such as "u" or "abs2(u_x) + x*v" at the present time, at `count` points
    ! anywhere in space. `points` holds all x, then all y.
    !
    ! `out` receives `count` values, complex in a complex solver even if the expression is real. With
    ! an array of fields it receives that block for each member in turn, unless the expression picks
    ! one, as "f[3]" does.
    function ahs_evaluate(s, expression, count, points, out, out_len) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: expression(*)
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(inout) :: out(*)
      integer(c_int64_t), value :: out_len
      integer(c_int32_t) :: ahs_evaluate
    end function ahs_evaluate

    ! As `ahs_evaluate`, on a tensor grid, which is much faster. `counts` holds the number of points
    ! on each axis, and `coordinates` those of x, then those of y. In `out`, x runs fastest.
    function ahs_evaluate_grid(s, expression, counts, coordinates, out, out_len) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: expression(*)
      integer(c_int64_t), intent(in) :: counts(*)
      real(c_double), intent(in) :: coordinates(*)
      real(c_double), intent(inout) :: out(*)
      integer(c_int64_t), value :: out_len
      integer(c_int32_t) :: ahs_evaluate_grid
    end function ahs_evaluate_grid

    ! Integrates an expression such as "x*u" or "abs2(u - exp(-x^2))" over all space, at the present
    ! time. `out` receives one value, laid out as by `ahs_evaluate`.
    !
    ! The quadrature is refined until it settles. An integrand that does not decay gives
    ! `AHS_ERROR_NO_DECAY`, and one too rough to reach 1e-6 or the tolerance `AHS_ERROR_ACCURACY`.
    function ahs_integrate(s, expression, out, out_len) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: expression(*)
      real(c_double), intent(inout) :: out(*)
      integer(c_int64_t), value :: out_len
      integer(c_int32_t) :: ahs_integrate
    end function ahs_integrate

    ! The absolute L2 norm of the part of an expression that the present basis cannot hold, at the
    ! present time. Given the true solution, this is the least error possible on that basis.
    function ahs_projection_error(s, expression, error) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: expression(*)
      real(c_double), intent(inout) :: error
      integer(c_int32_t) :: ahs_projection_error
    end function ahs_projection_error

    ! The order + 1 nodes of one axis in ascending order, and weights with which the sum of
    ! `weights[j] * f(nodes[j])` approximates the integral of f. Either array may be NULL. On a
    ! periodic axis they are evenly spaced, and the integral covers one period.
    function ahs_get_nodes(s, axis, nodes, weights, out_len) bind(c)
      import
      type(c_ptr), value :: s
      integer(c_int32_t), value :: axis
      real(c_double), intent(inout) :: nodes(*)
      real(c_double), intent(inout) :: weights(*)
      integer(c_int64_t), value :: out_len
      integer(c_int32_t) :: ahs_get_nodes
    end function ahs_get_nodes

    ! Copies out the solution. `form` is `AHS_VALUES` or `AHS_COEFFICIENTS`; either way it takes
    ! `size` doubles, or twice that in a complex solver.
    function ahs_get_state(s, form, out, out_len) bind(c)
      import
      type(c_ptr), value :: s
      integer(c_int32_t), value :: form
      real(c_double), intent(inout) :: out(*)
      integer(c_int64_t), value :: out_len
      integer(c_int32_t) :: ahs_get_state
    end function ahs_get_state

    ! Replaces the solution and the time, on the present basis. After `ahs_set_basis` on every axis it
    ! also serves as the initial data. `error.estimate` knows nothing of the host's own errors.
    function ahs_set_state(s, t, form, input, input_len) bind(c)
      import
      type(c_ptr), value :: s
      real(c_double), value :: t
      integer(c_int32_t), value :: form
      real(c_double), intent(in) :: input(*)
      integer(c_int64_t), value :: input_len
      integer(c_int32_t) :: ahs_set_state
    end function ahs_set_state

    ! The equation's right-hand side at time `t` for the state `input`, projected on the present
    ! basis, in the same form. The handle's own state is untouched. `out` may be `input`.
    function ahs_apply_rhs(s, t, form, input, input_len, out, &
        out_len) bind(c)
      import
      type(c_ptr), value :: s
      real(c_double), value :: t
      integer(c_int32_t), value :: form
      real(c_double), intent(in) :: input(*)
      integer(c_int64_t), value :: input_len
      real(c_double), intent(inout) :: out(*)
      integer(c_int64_t), value :: out_len
      integer(c_int32_t) :: ahs_apply_rhs
    end function ahs_apply_rhs

    ! The matrix A of a linear equation at time `t`, where the coefficients obey c' = -A c + F. It has
    ! `size` rows and columns, is stored column by column, and is complex in a complex solver.
    function ahs_get_matrix(s, t, out, out_len) bind(c)
      import
      type(c_ptr), value :: s
      real(c_double), value :: t
      real(c_double), intent(inout) :: out(*)
      integer(c_int64_t), value :: out_len
      integer(c_int32_t) :: ahs_get_matrix
    end function ahs_get_matrix

    ! Projects the host's own arrays, such as a multistep history, from the basis before the last
    ! `ahs_adapt`, `ahs_advance` or `ahs_set_basis` onto the present one.
    !
    ! `input` holds any whole number of fields on the old basis, and `out` receives as many on the
    ! new. `out` may be `input`.
    function ahs_carry(s, form, input, input_len, out, out_len) bind(c)
      import
      type(c_ptr), value :: s
      integer(c_int32_t), value :: form
      real(c_double), intent(in) :: input(*)
      integer(c_int64_t), value :: input_len
      real(c_double), intent(inout) :: out(*)
      integer(c_int64_t), value :: out_len
      integer(c_int32_t) :: ahs_carry
    end function ahs_carry

    ! Makes ranks that each hold some members of the fields take the same decisions; NULL removes it.
    !
    ! Set it before the initial data, and give all ranks the same options. They must then make these
    ! calls together: `ahs_set_initial`, `ahs_set_basis`, `ahs_set_state`, `ahs_advance`, `ahs_step`,
    ! `ahs_adapt`, `ahs_projection_error`, reading an `indicator.*` key, and, if an option changed
    ! after `ahs_set_initial`, the first call that needs the solution. If one of these fails on one
    ! rank, it fails on all.
    function ahs_set_reduction(s, f, user) bind(c)
      import
      type(c_ptr), value :: s
      type(c_funptr), value :: f
      type(c_ptr), value :: user
      integer(c_int32_t) :: ahs_set_reduction
    end function ahs_set_reduction

    ! Writes a checkpoint: texts, parameters, options, the solution and all that steers the run. The
    ! file is replaced in one move once the new one is on disk, so a failure leaves the old one whole.
    ! Links are followed, and a read-only file is refused. Each rank needs a path of its own.
    function ahs_save(s, path) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int32_t) :: ahs_save
    end function ahs_save

    ! Replaces all that the handle holds by a checkpoint; the handle may be new. With the same library
    ! on the same kind of processor, the run goes on bit for bit as if it had only paused.
    !
    ! Callbacks are not saved. The handle keeps its monitor, its reduction and what was bound to each
    ! name. Bind the others after the load; a call that needs a missing one names it.
    !
    ! Ranks that saved different members each load their own file. Their next call together gives
    ! `AHS_ERROR_CHECKPOINT` if two loaded the same one, or if the parts are not of one run and time.
    function ahs_load(s, path) bind(c)
      import
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int32_t) :: ahs_load
    end function ahs_load

    ! As `ahs_save`, into `buffer_len` bytes of memory. `needed`, which may be NULL, receives the
    ! checkpoint's length in bytes, also when the buffer is too short. To ask only for that, pass a
    ! NULL `buffer` and a `buffer_len` of 0.
    function ahs_save_buffer(s, buffer, buffer_len, needed) bind(c)
      import
      type(c_ptr), value :: s
      type(c_ptr), value :: buffer
      integer(c_int64_t), value :: buffer_len
      integer(c_int64_t), intent(inout) :: needed
      integer(c_int32_t) :: ahs_save_buffer
    end function ahs_save_buffer

    ! As `ahs_load`, from `buffer_len` bytes of memory. Bytes after the checkpoint's end are ignored.
    function ahs_load_buffer(s, buffer, buffer_len) bind(c)
      import
      type(c_ptr), value :: s
      type(c_ptr), value :: buffer
      integer(c_int64_t), value :: buffer_len
      integer(c_int32_t) :: ahs_load_buffer
    end function ahs_load_buffer

  end interface
end module ahs_c
