# The solver, the statement of its problem, and checkpoints.

"""
    Solver(coordinates, unknowns; equation, background, initial, t0, parameters, functions, options...)
    Solver{ComplexF64}(coordinates, unknowns; ...)

A problem and its solution. `parameters` and `functions` are named tuples or dictionaries. Any other
keyword is an option, as in [`set!`](@ref). `close` frees the solver at once; so does the end of
`Solver(...) do s ... end`, and otherwise the garbage collector.
"""
struct Solver{T<:Union{Float64,ComplexF64}}
    handle::Handle
    dimension::Int
end

function Solver{T}(
    coordinates::AbstractString,
    unknowns::AbstractString;
    equation = nothing,
    background = nothing,
    initial = nothing,
    t0 = 0.0,
    parameters = (;),
    functions = (;),
    options...,
) where {T<:Union{Float64,ComplexF64}}
    handle = Handle()
    scalar = T <: Complex ? AhsC.AHS_COMPLEX : AhsC.AHS_REAL
    @held check(handle, AhsC.ahs_declare(handle, coordinates, unknowns, scalar))
    s = Solver{T}(handle, get_int(handle, "dimension"))
    set_monitor!(nothing, s)
    set!(s; options...)
    for (name, value) in pairs(parameters)
        set_parameter!(s, name, value)
    end
    for (name, f) in pairs(functions)
        bind_function!(f, s, name)
    end
    background === nothing || set_background!(s, background)
    equation === nothing || set_equation!(s, equation)
    initial === nothing || set_initial!(s, initial; t0)
    return s
end

function Solver{T}(
    body::Function,
    coordinates::AbstractString,
    unknowns::AbstractString;
    keywords...,
) where {T<:Union{Float64,ComplexF64}}
    s = Solver{T}(coordinates, unknowns; keywords...)
    try
        return body(s)
    finally
        close(s)
    end
end

function Solver(coordinates::AbstractString, unknowns::AbstractString; keywords...)
    return Solver{Float64}(coordinates, unknowns; keywords...)
end

function Solver(body::Function, coordinates::AbstractString, unknowns::AbstractString; keywords...)
    return Solver{Float64}(body, coordinates, unknowns; keywords...)
end

function check(s::Solver, status::Int32)
    check(s.handle, status)
    return s
end

Base.isopen(s::Solver) = s.handle.address != C_NULL
Base.broadcastable(s::Solver) = Ref(s)

# A copy of the fields would share the C handle.
function Base.deepcopy_internal(::Solver, ::IdDict)
    throw(ArgumentError("copy a solver with AHS.load(AHS.save(s))"))
end

function Base.close(s::Solver)
    isopen(s) || return nothing
    # Any call is refused inside the solver's own callback, where it must not be freed.
    get_int(s.handle, "dimension")
    @held release(s.handle)
    empty!(s.handle.callbacks)
    return nothing
end

function Base.show(io::IO, s::Solver{T}) where {T}
    return print(io, "Solver{", T, "} on R^", s.dimension, isopen(s) ? "" : " (closed)")
end

"Defines or changes a named constant for the texts."
function set_parameter!(s::Solver, name, value::Number)
    return @held check(s, AhsC.ahs_set_parameter(s.handle, string(name), real(value), imag(value)))
end

"""
    bind_table!(s, name, (xs, ys, ...), values; outside = :zero)

Lets the texts use `values`, an array on that grid, as `name`. `outside` is `:zero` or `:edge`.
"""
function bind_table!(s::Solver, name, grid::Tuple, values::AbstractArray; outside::Symbol = :zero)
    check_dimension(s, length(grid))
    size(values) == map(length, grid) || throw(DimensionMismatch("values do not fit the grid"))
    outside in (:zero, :edge) || throw(ArgumentError("outside must be :zero or :edge"))
    choice = outside === :edge ? AhsC.AHS_OUTSIDE_EDGE : AhsC.AHS_OUTSIDE_ZERO
    counts = Int64[length(line) for line in grid]
    nodes = Float64[x for line in grid for x in line]
    parts = eltype(values) <: Real ? (real,) : (real, imag)
    flat = Float64[part(value) for value in values for part in parts]
    word, len = string(name), length(flat)
    return @held check(s, AhsC.ahs_bind_table(s.handle, word, counts, nodes, flat, len, choice))
end

"Sets the equation, as in `\"u_t = u_xx - x*u_x\"`."
function set_equation!(s::Solver, text::AbstractString)
    return @held check(s, AhsC.ahs_set_equation(s.handle, text))
end

"Says what unknowns tend to far out, as in `\"u = tanh(x)\"`. Call it before the initial data."
function set_background!(s::Solver, text::AbstractString)
    return @held check(s, AhsC.ahs_set_background(s.handle, text))
end

"Starts a new run at time `t0` from data such as `\"u = exp(-x^2)\"`."
function set_initial!(s::Solver, text::AbstractString; t0::Real = 0.0)
    return @held check(s, AhsC.ahs_set_initial(s.handle, t0, text))
end

"Says that the data may jump at time `t`, so that no step crosses it."
add_stop!(s::Solver, t::Real) = @held check(s, AhsC.ahs_add_stop(s.handle, t))

"Writes a checkpoint to `path`, or without a path returns it as bytes."
save(s::Solver, path::AbstractString) = @held check(s, AhsC.ahs_save(s.handle, path))

function save(s::Solver)
    needed = Ref{Int64}(0)
    @held check(s, AhsC.ahs_save_buffer(s.handle, C_NULL, 0, needed))
    bytes = Vector{UInt8}(undef, needed[])
    @held check(s, AhsC.ahs_save_buffer(s.handle, bytes, length(bytes), needed))
    return bytes
end

"A new solver from a checkpoint, given as a path or as bytes. Bind its callbacks again."
function load(checkpoint::Union{AbstractString,Vector{UInt8}})
    handle = Handle()
    if checkpoint isa AbstractString
        @held check(handle, AhsC.ahs_load(handle, checkpoint))
    else
        @held check(handle, AhsC.ahs_load_buffer(handle, checkpoint, length(checkpoint)))
    end
    T = get_int(handle, "scalar") == AhsC.AHS_COMPLEX ? ComplexF64 : Float64
    return set_monitor!(nothing, Solver{T}(handle, get_int(handle, "dimension")))
end
