# Generated from src/ffi by build.rs. Do not edit.
#
# The C interface of ahs.h, whose conventions hold here: axes count from 0 and lengths count
# doubles. The package AHS is the idiomatic layer.
module AhsC

# Read at the first call, so a host may assign a path until then.
libahs::String = "libahs.so.1"

function __init__()
    global libahs = get(ENV, "AHS_LIBRARY", libahs)
    return nothing
end

const AHS_VERSION_NUMBER = Int32(10000)
const AHS_OK = Int32(0)
const AHS_ERROR_ARGUMENT = Int32(1)
const AHS_ERROR_SEQUENCE = Int32(2)
const AHS_ERROR_TEXT = Int32(3)
const AHS_ERROR_KEY = Int32(4)
const AHS_ERROR_LENGTH = Int32(5)
const AHS_ERROR_CALLBACK = Int32(6)
const AHS_ERROR_CANCELLED = Int32(7)
const AHS_ERROR_ORDER_LIMIT = Int32(8)
const AHS_ERROR_MEMORY_LIMIT = Int32(9)
const AHS_ERROR_NO_DECAY = Int32(10)
const AHS_ERROR_NOT_FOUND = Int32(11)
const AHS_ERROR_DIVERGED = Int32(12)
const AHS_ERROR_STEP_LIMIT = Int32(13)
const AHS_ERROR_ACCURACY = Int32(14)
const AHS_ERROR_FILE = Int32(15)
const AHS_ERROR_CHECKPOINT = Int32(16)
const AHS_ERROR_BUSY = Int32(17)
const AHS_ERROR_INTERNAL = Int32(18)
const AHS_REAL = Int32(0)
const AHS_COMPLEX = Int32(1)
const AHS_STEADY = Int32(1)
const AHS_OUTSIDE_ZERO = Int32(0)
const AHS_OUTSIDE_EDGE = Int32(1)
const AHS_VALUES = Int32(0)
const AHS_COEFFICIENTS = Int32(1)
const AHS_SUM = Int32(0)
const AHS_MAX = Int32(1)
const AHS_KEY_NAME = Int32(0)
const AHS_KEY_TYPE = Int32(1)
const AHS_KEY_ACCESS = Int32(2)
const AHS_KEY_DEFAULT = Int32(3)
const AHS_KEY_MEANING = Int32(4)
const AHS_EVENT_MOVE = Int32(0)
const AHS_EVENT_SCALE = Int32(1)
const AHS_EVENT_REFINE = Int32(2)
const AHS_EVENT_COARSEN = Int32(3)
const AHS_EVENT_WAVENUMBER = Int32(4)
const AHS_EVENT_CHIRP = Int32(5)

# Inside an `ahs_function`, the number of blocks in its `args`; elsewhere 0. A task or fiber must
# ask before it first yields: the number stays behind on the thread that it leaves.
function ahs_argument_count()
    return ccall(
        (:ahs_argument_count, libahs),
        Int32,
        (),
    )
end

# The `AHS_VERSION_NUMBER` of the library that is loaded.
function ahs_version()
    return ccall(
        (:ahs_version, libahs),
        Int32,
        (),
    )
end

# A new handle, to be ended with `ahs_destroy`. NULL if the system has no memory for it.
function ahs_create()
    return ccall(
        (:ahs_create, libahs),
        Ptr{Cvoid},
        (),
    )
end

# Frees the handle and all it holds. Does nothing if `s` is NULL, or if it is called from one of
# the handle's own callbacks.
function ahs_destroy(s)
    return ccall(
        (:ahs_destroy, libahs),
        Cvoid,
        (Ptr{Cvoid},),
        s,
    )
end

# Why the most recent failed call on this handle failed, or "" if none has. Never NULL, even if
# `s` is. The text belongs to the handle and lasts until its next failed call or its end.
function ahs_last_error(s)
    return ccall(
        (:ahs_last_error, libahs),
        Cstring,
        (Ptr{Cvoid},),
        s,
    )
end

# A few words on what a status means. Never NULL; the text lasts for ever.
function ahs_status_text(status)
    return ccall(
        (:ahs_status_text, libahs),
        Cstring,
        (Int32,),
        status,
    )
end

# Names the coordinates (1 to 6, as in "x y") and the unknowns (as in "u v"), once per handle.
# "f[100]" declares an array of 100 fields on one basis, which the text numbers by `index`.
# `scalar` is `AHS_REAL` or `AHS_COMPLEX`.
function ahs_declare(s, coordinates, unknowns, scalar)
    return ccall(
        (:ahs_declare, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Cstring, Int32),
        s, coordinates, unknowns, scalar,
    )
end

# Defines or changes a named constant for the texts. `im` must be 0 in a real solver. A change
# applies to the equation from now on; initial data keeps the value it was given with.
function ahs_set_parameter(s, name, re, im)
    return ccall(
        (:ahs_set_parameter, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Float64, Float64),
        s, name, re, im,
    )
end

# Lets the texts call `f` as `name`, or with arguments as in `name(u, u_x)`. Binding a name again
# replaces its callback. `user` is handed to every call; `flags` is 0 or `AHS_STEADY`.
function ahs_bind_function(s, name, f, user, flags)
    return ccall(
        (:ahs_bind_function, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Ptr{Cvoid}, Ptr{Cvoid}, Int32),
        s, name, f, user, flags,
    )
end

# Lets the texts use values on a tensor grid as `name`, wherever a bound function can stand. They
# are copied, interpolated smoothly and saved in checkpoints. Binding a name again replaces them.
#
# `counts`, `coordinates` and `values` are laid out as in `ahs_evaluate_grid`. Coordinates ascend,
# evenly spaced or not. The table does not vary along an axis whose count is 1. A complex solver
# takes real or complex values, as `values_len` tells. `name(x - t)` reads the table elsewhere.
#
# `outside` is `AHS_OUTSIDE_ZERO` or `AHS_OUTSIDE_EDGE`. A table that ends within 1e-4 of its
# height from zero, or from a level, joins the outside smoothly, without a jump or a kink. A table
# that fills the period of its axis repeats.
function ahs_bind_table(s, name, counts, coordinates, values, values_len, outside)
    return ccall(
        (:ahs_bind_table, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Ptr{Int64}, Ptr{Float64}, Ptr{Float64}, Int64, Int32),
        s, name, counts, coordinates, values, values_len, outside,
    )
end

# Lets the equation apply the linear operator `f` as `name(u)`. The rest is as in
# `ahs_bind_function`.
function ahs_bind_operator(s, name, f, user, flags)
    return ccall(
        (:ahs_bind_operator, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Ptr{Cvoid}, Ptr{Cvoid}, Int32),
        s, name, f, user, flags,
    )
end

# Sets the equation, as in "u_t = u_xx - x*u_x": one statement for each unknown, on its own line
# or after a `;`. The names it uses must exist. It may be replaced in the middle of a run.
function ahs_set_equation(s, text)
    return ccall(
        (:ahs_set_equation, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring),
        s, text,
    )
end

# Says what unknowns tend to far out, as in "u = tanh(x - t)": a smooth formula in the coordinates,
# t and the parameters. Call it before the initial data. An unknown that the text leaves out tends
# to zero, and an empty text removes the background.
#
# The library then expands u minus its background, and that is what a state holds. The equation,
# the initial data and expressions still speak of u. The tolerance is relative to the norm of u over
# the region that the basis covers. A background that leaves a remainder of the data, or of the
# equation, that does not decay gives `AHS_ERROR_NO_DECAY`. Throughout a run it keeps the
# parameters that `ahs_set_initial` found.
function ahs_set_background(s, text)
    return ccall(
        (:ahs_set_background, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring),
        s, text,
    )
end

# Starts a new run at time `t0` from data such as "u = exp(-x^2)".
#
# The data is projected again if the tolerance, the controller or a limit changes before the first
# step, so options may follow this call. For the same reason large data, and data that exceeds a
# limit, is projected only when it is first needed; that call then reports any failure. Once the
# host has taken nodes or a state, only `ahs_advance` projects again.
function ahs_set_initial(s, t0, text)
    return ccall(
        (:ahs_set_initial, libahs),
        Int32,
        (Ptr{Cvoid}, Float64, Cstring),
        s, t0, text,
    )
end

# Says that the data may jump at time `t`, so that no step crosses it. A step that ends there sees
# the data from just before `t`, and the next from just after.
function ahs_add_stop(s, t)
    return ccall(
        (:ahs_add_stop, libahs),
        Int32,
        (Ptr{Cvoid}, Float64),
        s, t,
    )
end

# Sets an option, at any time. `ahs_describe_key` lists the keys. One that applies per axis takes
# an optional suffix: "move.max" sets all axes, "move.max.y" one. An int key takes a whole number.
function ahs_set_real(s, key, value)
    return ccall(
        (:ahs_set_real, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Float64),
        s, key, value,
    )
end

# Sets an int option, or a real one to a whole number.
function ahs_set_int(s, key, value)
    return ccall(
        (:ahs_set_int, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Int64),
        s, key, value,
    )
end

# Sets a string option, such as "controller" to "threshold".
function ahs_set_string(s, key, value)
    return ccall(
        (:ahs_set_string, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Cstring),
        s, key, value,
    )
end

# Reads a real or int key. Without its suffix, an option per axis must be the same on all axes,
# while an indicator or an error gives the largest over the axes or unknowns.
function ahs_get_real(s, key, value)
    return ccall(
        (:ahs_get_real, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Ptr{Float64}),
        s, key, value,
    )
end

# Reads an int key, or a real one whose value is a whole number.
function ahs_get_int(s, key, value)
    return ccall(
        (:ahs_get_int, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Ptr{Int64}),
        s, key, value,
    )
end

# Reads a string key into `out`, which has room for `out_len` bytes, the closing zero included.
function ahs_get_string(s, key, out, out_len)
    return ccall(
        (:ahs_get_string, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Ptr{UInt8}, Int64),
        s, key, out, out_len,
    )
end

# Describes key number `index`, counted from 0; `what` is one of `AHS_KEY_*`. Gives NULL past the
# last key or for an unknown `what`. The text lasts for ever.
function ahs_describe_key(index, what)
    return ccall(
        (:ahs_describe_key, libahs),
        Cstring,
        (Int32, Int32),
        index, what,
    )
end

# Steps and adapts until exactly time `t`, which must not lie in the past.
#
# After a failure the handle holds the last accepted step, whose time is the key `time`. Under the
# `tolerance` controller the status is `AHS_ERROR_ACCURACY` if `error.estimate` ends above the key
# `error.limit`, or passes it for good on the way; another call goes on regardless. The first call
# after `ahs_set_initial` may start over, more strictly, if the equation amplifies errors.
function ahs_advance(s, t)
    return ccall(
        (:ahs_advance, libahs),
        Int32,
        (Ptr{Cvoid}, Float64),
        s, t,
    )
end

# Goes `dt` > 0 forward on the present basis. Call `ahs_adapt` between steps.
#
# Under the `tolerance` controller the step is divided as the tolerance demands, and is undone
# with `AHS_ERROR_ACCURACY` if the solution outruns the basis.
function ahs_step(s, dt)
    return ccall(
        (:ahs_step, libahs),
        Int32,
        (Ptr{Cvoid}, Float64),
        s, dt,
    )
end

# Lets the controller move, scale and change the order of the basis, while time stands. It needs
# no equation. `changed`, which may be NULL, receives 1 if the basis changed and 0 if not.
function ahs_adapt(s, changed)
    return ccall(
        (:ahs_adapt, libahs),
        Int32,
        (Ptr{Cvoid}, Ptr{Int32}),
        s, changed,
    )
end

# Has `f` called after each accepted step; NULL removes it. If `f` cancels, the running call gives
# `AHS_ERROR_CANCELLED`, and a later one goes on from there.
function ahs_set_monitor(s, f, user)
    return ccall(
        (:ahs_set_monitor, libahs),
        Int32,
        (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}),
        s, f, user,
    )
end

# Reads the basis of one axis. Any output may be NULL.
#
# With y = x - center and psi_n the orthonormal Hermite function, function n = 0..order is
# `sqrt(scale) psi_n(scale y) exp(i (wavenumber y + chirp y^2 / 2))`.
function ahs_get_basis(s, axis, order, center, scale, wavenumber, chirp)
    return ccall(
        (:ahs_get_basis, libahs),
        Int32,
        (Ptr{Cvoid}, Int32, Ptr{Int64}, Ptr{Float64}, Ptr{Float64}, Ptr{Float64}, Ptr{Float64}),
        s, axis, order, center, scale, wavenumber, chirp,
    )
end

# Sets the basis of one axis: `order` from 0 to 4096, `scale` > 0, and `wavenumber` and `chirp` 0
# in a real solver.
#
# Before the initial data this is a hint where to look; with the `threshold` and `off` controllers
# it is the basis. After the initial data it projects the solution onto that basis, and what is
# lost counts in `error.estimate`.
function ahs_set_basis(s, axis, order, center, scale, wavenumber, chirp)
    return ccall(
        (:ahs_set_basis, libahs),
        Int32,
        (Ptr{Cvoid}, Int32, Int64, Float64, Float64, Float64, Float64),
        s, axis, order, center, scale, wavenumber, chirp,
    )
end

# Reads one adaptation from the history. `index` runs from the key `history.first` up to, but not
# including, `history.count`; older events have been dropped.
#
# `kind` is one of `AHS_EVENT_*`; `from` and `to` are the old and new value of what changed;
# `indicator` is the value that prompted it; `loss` is the L2 norm of what it lost. Any output may
# be NULL.
function ahs_get_event(s, index, t, axis, kind, from, to, indicator, loss)
    return ccall(
        (:ahs_get_event, libahs),
        Int32,
        (Ptr{Cvoid}, Int64, Ptr{Float64}, Ptr{Int32}, Ptr{Int32}, Ptr{Float64}, Ptr{Float64}, Ptr{Float64}, Ptr{Float64}),
        s, index, t, axis, kind, from, to, indicator, loss,
    )
end

# Evaluates an expression such as "u" or "abs2(u_x) + x*v" at the present time, at `count` points
# anywhere in space. `points` holds all x, then all y.
#
# `out` receives `count` values, complex in a complex solver even if the expression is real. With
# an array of fields it receives that block for each member in turn, unless the expression picks
# one, as "f[3]" does.
function ahs_evaluate(s, expression, count, points, out, out_len)
    return ccall(
        (:ahs_evaluate, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Int64, Ptr{Float64}, Ptr{Float64}, Int64),
        s, expression, count, points, out, out_len,
    )
end

# As `ahs_evaluate`, on a tensor grid, which is much faster. `counts` holds the number of points
# on each axis, and `coordinates` those of x, then those of y. In `out`, x runs fastest.
function ahs_evaluate_grid(s, expression, counts, coordinates, out, out_len)
    return ccall(
        (:ahs_evaluate_grid, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Ptr{Int64}, Ptr{Float64}, Ptr{Float64}, Int64),
        s, expression, counts, coordinates, out, out_len,
    )
end

# Integrates an expression such as "x*u" or "abs2(u - exp(-x^2))" over all space, at the present
# time. `out` receives one value, laid out as by `ahs_evaluate`.
#
# The quadrature is refined until it settles. An integrand that does not decay gives
# `AHS_ERROR_NO_DECAY`, and one too rough to reach 1e-6 or the tolerance `AHS_ERROR_ACCURACY`.
function ahs_integrate(s, expression, out, out_len)
    return ccall(
        (:ahs_integrate, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Ptr{Float64}, Int64),
        s, expression, out, out_len,
    )
end

# The absolute L2 norm of the part of an expression that the present basis cannot hold, at the
# present time. Given the true solution, this is the least error possible on that basis.
function ahs_projection_error(s, expression, error)
    return ccall(
        (:ahs_projection_error, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring, Ptr{Float64}),
        s, expression, error,
    )
end

# The order + 1 nodes of one axis in ascending order, and weights with which the sum of
# `weights[j] * f(nodes[j])` approximates the integral of f. Either array may be NULL. On a
# periodic axis they are evenly spaced, and the integral covers one period.
function ahs_get_nodes(s, axis, nodes, weights, out_len)
    return ccall(
        (:ahs_get_nodes, libahs),
        Int32,
        (Ptr{Cvoid}, Int32, Ptr{Float64}, Ptr{Float64}, Int64),
        s, axis, nodes, weights, out_len,
    )
end

# Copies out the solution. `form` is `AHS_VALUES` or `AHS_COEFFICIENTS`; either way it takes
# `size` doubles, or twice that in a complex solver.
function ahs_get_state(s, form, out, out_len)
    return ccall(
        (:ahs_get_state, libahs),
        Int32,
        (Ptr{Cvoid}, Int32, Ptr{Float64}, Int64),
        s, form, out, out_len,
    )
end

# Replaces the solution and the time, on the present basis. After `ahs_set_basis` on every axis it
# also serves as the initial data. `error.estimate` knows nothing of the host's own errors.
function ahs_set_state(s, t, form, input, input_len)
    return ccall(
        (:ahs_set_state, libahs),
        Int32,
        (Ptr{Cvoid}, Float64, Int32, Ptr{Float64}, Int64),
        s, t, form, input, input_len,
    )
end

# The equation's right-hand side at time `t` for the state `input`, projected on the present
# basis, in the same form. The handle's own state is untouched. `out` may be `input`.
function ahs_apply_rhs(s, t, form, input, input_len, out, out_len)
    return ccall(
        (:ahs_apply_rhs, libahs),
        Int32,
        (Ptr{Cvoid}, Float64, Int32, Ptr{Float64}, Int64, Ptr{Float64}, Int64),
        s, t, form, input, input_len, out, out_len,
    )
end

# The matrix A of a linear equation at time `t`, where the coefficients obey c' = -A c + F. It has
# `size` rows and columns, is stored column by column, and is complex in a complex solver.
function ahs_get_matrix(s, t, out, out_len)
    return ccall(
        (:ahs_get_matrix, libahs),
        Int32,
        (Ptr{Cvoid}, Float64, Ptr{Float64}, Int64),
        s, t, out, out_len,
    )
end

# Projects the host's own arrays, such as a multistep history, from the basis before the last
# `ahs_adapt`, `ahs_advance` or `ahs_set_basis` onto the present one.
#
# `input` holds any whole number of fields on the old basis, and `out` receives as many on the
# new. `out` may be `input`.
function ahs_carry(s, form, input, input_len, out, out_len)
    return ccall(
        (:ahs_carry, libahs),
        Int32,
        (Ptr{Cvoid}, Int32, Ptr{Float64}, Int64, Ptr{Float64}, Int64),
        s, form, input, input_len, out, out_len,
    )
end

# Makes ranks that each hold some members of the fields take the same decisions; NULL removes it.
#
# Set it before the initial data, and give all ranks the same options. They must then make these
# calls together: `ahs_set_initial`, `ahs_set_basis`, `ahs_set_state`, `ahs_advance`, `ahs_step`,
# `ahs_adapt`, `ahs_projection_error`, reading an `indicator.*` key, and, if an option changed
# after `ahs_set_initial`, the first call that needs the solution. If one of these fails on one
# rank, it fails on all.
function ahs_set_reduction(s, f, user)
    return ccall(
        (:ahs_set_reduction, libahs),
        Int32,
        (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}),
        s, f, user,
    )
end

# Writes a checkpoint: texts, parameters, options, the solution and all that steers the run. The
# file is replaced in one move once the new one is on disk, so a failure leaves the old one whole.
# Links are followed, and a read-only file is refused. Each rank needs a path of its own.
function ahs_save(s, path)
    return ccall(
        (:ahs_save, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring),
        s, path,
    )
end

# Replaces all that the handle holds by a checkpoint; the handle may be new. With the same library
# on the same kind of processor, the run goes on bit for bit as if it had only paused.
#
# Callbacks are not saved. The handle keeps its monitor, its reduction and what was bound to each
# name. Bind the others after the load; a call that needs a missing one names it.
#
# Ranks that saved different members each load their own file. Their next call together gives
# `AHS_ERROR_CHECKPOINT` if two loaded the same one, or if the parts are not of one run and time.
function ahs_load(s, path)
    return ccall(
        (:ahs_load, libahs),
        Int32,
        (Ptr{Cvoid}, Cstring),
        s, path,
    )
end

# As `ahs_save`, into `buffer_len` bytes of memory. `needed`, which may be NULL, receives the
# checkpoint's length in bytes, also when the buffer is too short. To ask only for that, pass a
# NULL `buffer` and a `buffer_len` of 0.
function ahs_save_buffer(s, buffer, buffer_len, needed)
    return ccall(
        (:ahs_save_buffer, libahs),
        Int32,
        (Ptr{Cvoid}, Ptr{Cvoid}, Int64, Ptr{Int64}),
        s, buffer, buffer_len, needed,
    )
end

# As `ahs_load`, from `buffer_len` bytes of memory. Bytes after the checkpoint's end are ignored.
function ahs_load_buffer(s, buffer, buffer_len)
    return ccall(
        (:ahs_load_buffer, libahs),
        Int32,
        (Ptr{Cvoid}, Ptr{Cvoid}, Int64),
        s, buffer, buffer_len,
    )
end

end
