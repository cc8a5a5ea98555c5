# For a host that takes its own steps. A state has a dimension for each axis, and one more if there
# are several fields. `form` is `:values` or `:coefficients`.

function c_form(form::Symbol)
    form === :values && return AhsC.AHS_VALUES
    form === :coefficients && return AhsC.AHS_COEFFICIENTS
    throw(ArgumentError("the form is :values or :coefficients, not :$form"))
end

modes(s::Solver) = ntuple(axis -> basis(s, axis).order + 1, s.dimension)

function with_fields(extents::Tuple, total::Integer)
    fields = total ÷ prod(extents)
    return fields == 1 ? extents : (extents..., fields)
end

input_doubles(::Solver{T}, input::AbstractArray) where {T} = doubles(convert(Array{T}, input))

"The `nodes` and `weights` of an axis, as a named tuple."
function quadrature(s::Solver, axis::Integer = 1)
    nodes = zeros(basis(s, axis).order + 1)
    weights = similar(nodes)
    @held check(s, AhsC.ahs_get_nodes(s.handle, c_axis(s, axis), nodes, weights, length(nodes)))
    return (; nodes, weights)
end

"A copy of the solution."
function state(s::Solver{T}, form::Symbol = :values) where {T}
    result = Array{T}(undef, with_fields(modes(s), get_int(s.handle, "size")))
    out = doubles(result)
    @held check(s, AhsC.ahs_get_state(s.handle, c_form(form), out, length(out)))
    return result
end

"Replaces the solution and the time, on the present basis."
function set_state!(s::Solver, t::Real, input::AbstractArray, form::Symbol = :values)
    given = input_doubles(s, input)
    return @held check(s, AhsC.ahs_set_state(s.handle, t, c_form(form), given, length(given)))
end

"The equation's right-hand side at time `t` for the state `input`."
function rhs(s::Solver{T}, t::Real, input::AbstractArray, form::Symbol = :values) where {T}
    result = Array{T}(undef, size(input))
    given, out = input_doubles(s, input), doubles(result)
    kind, len = c_form(form), length(given)
    @held check(s, AhsC.ahs_apply_rhs(s.handle, t, kind, given, len, out, length(out)))
    return result
end

"The matrix A of a linear equation at time `t`, where the coefficients obey c' = -A c + F."
function matrix(s::Solver{T}, t::Real) where {T}
    rows = get_int(s.handle, "size")
    result = Matrix{T}(undef, rows, rows)
    out = doubles(result)
    @held check(s, AhsC.ahs_get_matrix(s.handle, t, out, length(out)))
    return result
end

"""
Projects `input` from the basis before the last `adapt!`, `advance!` or `set_basis!` onto the present
one. Its first dimensions are the axes; any further ones count fields.
"""
function carry(s::Solver{T}, input::AbstractArray, form::Symbol = :values) where {T}
    fields = size(input)[(s.dimension+1):end]
    result = Array{T}(undef, (modes(s)..., fields...))
    given, out = input_doubles(s, input), doubles(result)
    @held check(s, AhsC.ahs_carry(s.handle, c_form(form), given, length(given), out, length(out)))
    return result
end
