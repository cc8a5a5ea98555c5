# Julia functions as callbacks. C always calls `trampoline`, and `user` says what to run, so no
# closure becomes a C function (which ARM does not allow) and no exception crosses the library.

"Throw `Retry()` from a bound function or operator to have the step retried smaller."
struct Retry <: Exception end

mutable struct Callback
    # Takes the C arguments before `user`, and gives the C result.
    body::Any
    handle::Handle
    # Ranks need their reduction to agree on a failure, so it runs even after an exception.
    is_reduction::Bool
end

function trampoline(arguments...)::Int32
    callback = unsafe_pointer_to_objref(last(arguments))::Callback
    handle = callback.handle
    has_thrown = handle.thrown !== nothing
    has_thrown && !callback.is_reduction && return -1
    try
        return Int32(callback.body(Base.front(arguments)...))
    catch exception
        exception isa Retry && return 1
        has_thrown || (handle.thrown = exception)
        return -1
    end
end

const Doubles = Ptr{Float64}

function function_pointer()
    return @cfunction(trampoline, Int32, (Float64, Int64, Doubles, Doubles, Doubles, Ptr{Cvoid}))
end

function operator_pointer()
    return @cfunction(
        trampoline,
        Int32,
        (Float64, Int32, Ptr{Int64}, Doubles, Int64, Doubles, Doubles, Ptr{Cvoid})
    )
end

function monitor_pointer()
    return @cfunction(trampoline, Int32, (Float64, Float64, Float64, Ptr{Cvoid}))
end

function reduction_pointer()
    return @cfunction(trampoline, Int32, (Int32, Int64, Doubles, Ptr{Cvoid}))
end

"Hands `body` to C by `give(user)`. If C accepts, it replaces what was kept under `name`."
function register(give, s::Solver, name::String, body; is_reduction = false)
    callback = Callback(body, s.handle, is_reduction)
    return @held begin
        status = GC.@preserve callback give(pointer_from_objref(callback))
        if status == AhsC.AHS_OK
            s.handle.callbacks[name] = callback
        end
        check(s, status)
    end
end

flags(steady::Bool) = steady ? AhsC.AHS_STEADY : Int32(0)

function row(blocks::Ptr, count::Int64, j::Int64, width::Val)
    return ntuple(k -> unsafe_load(blocks, j + (k - 1) * count), width)
end

# The `Val`s make the loop specialise on the number of coordinates and arguments.
function fill_batch(f::F, t, count, points, args, out, dimension::Val, arity::Val) where {F}
    for j in 1:count
        value = f(t, row(points, count, j, dimension)..., row(args, count, j, arity)...)
        unsafe_store!(out, value, j)
    end
    return 0
end

"""
    bind_function!(f, s, name; steady = false)

Lets the texts use `name`, or `name(u, u_x)`. `f(t, x, y, ..., arguments...)` gives the value at one
point. It must accept any finite point, since the library also looks very far out.
"""
function bind_function!(f, s::Solver{T}, name; steady::Bool = false) where {T}
    dimension = Val(s.dimension)
    body = function (t, count, points, args, out)
        arity = Val(Int(AhsC.ahs_argument_count()))
        return fill_batch(f, t, count, points, Ptr{T}(args), Ptr{T}(out), dimension, arity)
    end
    return register(s, string(name), body) do user
        AhsC.ahs_bind_function(s.handle, string(name), function_pointer(), user, flags(steady))
    end
end

"""
    bind_operator!(f!, s, name; steady = false)

Lets the equation use the linear operator `name(u)`. `f!(output, input, t, axes)` receives arrays of
coefficients that are valid during the call only, and the [`basis`](@ref) of each axis.
"""
function bind_operator!(f!, s::Solver{T}, name; steady::Bool = false) where {T}
    body = function (t, dimension, orders, frames, len, input, out)
        frame = unsafe_wrap(Array, frames, (4, Int(dimension)))
        bases = [axis_basis(unsafe_load(orders, k), frame[:, k]) for k in 1:dimension]
        total = Int(len) * sizeof(Float64) ÷ sizeof(T)
        extents = with_fields(Tuple(axis.order + 1 for axis in bases), total)
        output = unsafe_wrap(Array, Ptr{T}(out), extents)
        f!(output, unsafe_wrap(Array, Ptr{T}(input), extents), t, bases)
        return 0
    end
    return register(s, string(name), body) do user
        AhsC.ahs_bind_operator(s.handle, string(name), operator_pointer(), user, flags(steady))
    end
end

"""
    set_monitor!(f, s)

Has `f(t, dt, estimate)` called after each accepted step. If it returns `:cancel`, the running call
throws, and a later one goes on from there. `set_monitor!(nothing, s)` removes it.
"""
function set_monitor!(f, s::Solver)
    # C has a monitor even without `f`. A waiting Ctrl-C is thrown here, where `trampoline` catches
    # it and cancels the run.
    body = function (t, dt, estimate)
        s.handle.is_stepping && reenable_sigint(() -> nothing)
        return f !== nothing && f(t, dt, estimate) === :cancel
    end
    return register(s, "(monitor)", body) do user
        AhsC.ahs_set_monitor(s.handle, monitor_pointer(), user)
    end
end

"""
    set_reduction!(f!, s)

`f!(values, op)` combines `values` in place over all ranks, where `op` is `+` or `max`.
`set_reduction!(nothing, s)` removes it.
"""
function set_reduction!(f!, s::Solver)
    body = function (operation, count, numbers)
        f!(unsafe_wrap(Array, numbers, count), operation == AhsC.AHS_SUM ? (+) : max)
        return 0
    end
    return register(s, "(reduction)", body; is_reduction = true) do user
        AhsC.ahs_set_reduction(s.handle, f! === nothing ? C_NULL : reduction_pointer(), user)
    end
end
