# Time steps and the basis.

function take_steps(call, s::Solver)
    was_stepping = s.handle.is_stepping
    s.handle.is_stepping = true
    try
        return check(s, call())
    finally
        s.handle.is_stepping = was_stepping
    end
end

"Steps and adapts until exactly time `t`. Ctrl-C stops it after the present step."
advance!(s::Solver, t::Real) = @held take_steps(() -> AhsC.ahs_advance(s.handle, t), s)

"Goes `dt` forward on the present basis."
step!(s::Solver, dt::Real) = @held take_steps(() -> AhsC.ahs_step(s.handle, dt), s)

"Lets the controller change the basis while time stands, and says whether it did."
function adapt!(s::Solver)
    changed = Ref{Int32}(0)
    @held check(s, AhsC.ahs_adapt(s.handle, changed))
    return changed[] != 0
end

# The message of the C call would count from 0.
function c_axis(s::Solver, axis::Integer)
    axis in 1:s.dimension || throw(ArgumentError("axis $axis is not in 1:$(s.dimension)"))
    return axis - 1
end

function axis_basis(order, frame)
    center, scale, wavenumber, chirp = frame
    return (; order = Int(order), center, scale, wavenumber, chirp)
end

"The `order`, `center`, `scale`, `wavenumber` and `chirp` of an axis, as a named tuple."
function basis(s::Solver, axis::Integer = 1)
    order = Ref{Int64}(0)
    center, scale, wavenumber, chirp = Ref(0.0), Ref(0.0), Ref(0.0), Ref(0.0)
    k = c_axis(s, axis)
    @held check(s, AhsC.ahs_get_basis(s.handle, k, order, center, scale, wavenumber, chirp))
    return axis_basis(order[], (center[], scale[], wavenumber[], chirp[]))
end

"Before the initial data, says where to look; after it, projects the solution onto this basis."
function set_basis!(
    s::Solver,
    axis::Integer = 1;
    order::Integer,
    center::Real = 0.0,
    scale::Real = 1.0,
    wavenumber::Real = 0.0,
    chirp::Real = 0.0,
)
    k = c_axis(s, axis)
    return @held check(s, AhsC.ahs_set_basis(s.handle, k, order, center, scale, wavenumber, chirp))
end

const EVENT_KINDS = Dict(
    AhsC.AHS_EVENT_MOVE => :move,
    AhsC.AHS_EVENT_SCALE => :scale,
    AhsC.AHS_EVENT_REFINE => :refine,
    AhsC.AHS_EVENT_COARSEN => :coarsen,
    AhsC.AHS_EVENT_WAVENUMBER => :wavenumber,
    AhsC.AHS_EVENT_CHIRP => :chirp,
)

"The adaptations that are still remembered, oldest first, as named tuples."
function history(s::Solver)
    t, from, to, indicator, loss = Ref(0.0), Ref(0.0), Ref(0.0), Ref(0.0), Ref(0.0)
    axis, kind = Ref{Int32}(0), Ref{Int32}(0)
    oldest, total = get_int(s.handle, "history.first"), get_int(s.handle, "history.count")
    return map(oldest:(total-1)) do k
        @held check(s, AhsC.ahs_get_event(s.handle, k, t, axis, kind, from, to, indicator, loss))
        return (
            t = t[],
            axis = axis[] + 1,
            kind = get(EVENT_KINDS, kind[], :other),
            from = from[],
            to = to[],
            indicator = indicator[],
            loss = loss[],
        )
    end
end
