# Values and integrals of the solution.

"The same memory as C counts it: a complex number is two doubles."
doubles(array::Array) = reinterpret(Float64, vec(array))

"""
An array of size `extents` that `call(out, out_len)` has filled. If the expression has a value for
each member of an array of fields, the members are a further dimension.
"""
collect_values(call, s::Solver, extents::Tuple) = @held fill_values(call, s, extents)

function fill_values(call, s::Solver{T}, extents::Tuple) where {T}
    result = Array{T}(undef, extents)
    status = call(doubles(result), length(doubles(result)))
    if status == AhsC.AHS_ERROR_LENGTH
        result = Array{T}(undef, (extents..., get_int(s.handle, "members")))
        status = call(doubles(result), length(doubles(result)))
    end
    check(s, status)
    return result
end

function check_dimension(s::Solver, given::Integer)
    given == s.dimension && return nothing
    throw(DimensionMismatch("the solver has $(s.dimension) coordinates, not $given"))
end

"The values of an expression at `points`: a row for each point, or a vector in one dimension."
function evaluate(s::Solver, expression::AbstractString, points::AbstractVecOrMat{<:Real})
    check_dimension(s, size(points, 2))
    places = convert(Array{Float64}, points)
    return collect_values(s, (size(places, 1),)) do out, out_len
        AhsC.ahs_evaluate(s.handle, expression, size(places, 1), places, out, out_len)
    end
end

"`evaluate_grid(s, expression, xs, ys, ...)` gives the values on a tensor grid, as an array."
function evaluate_grid(s::Solver, expression::AbstractString, grid::AbstractVector{<:Real}...)
    check_dimension(s, length(grid))
    counts = Int64[length(line) for line in grid]
    coordinates = Float64[x for line in grid for x in line]
    return collect_values(s, map(length, grid)) do out, out_len
        AhsC.ahs_evaluate_grid(s.handle, expression, counts, coordinates, out, out_len)
    end
end

number_or_members(result::Array) = length(result) == 1 ? result[1] : vec(result)

"The integral of an expression over all space."
function integrate(s::Solver, expression::AbstractString)
    result = collect_values(s, (1,)) do out, out_len
        AhsC.ahs_integrate(s.handle, expression, out, out_len)
    end
    return number_or_members(result)
end

"The L2 norm of the part of an expression that the present basis cannot hold."
function projection_error(s::Solver, expression::AbstractString)
    missed = Ref(0.0)
    @held check(s, AhsC.ahs_projection_error(s.handle, expression, missed))
    return missed[]
end

struct Solution{T} <: Function
    solver::Solver{T}
    expression::String
end

"""
    u = solution(s, "u")

A function `u(x, y, ...)` that gives the expression at the solver's present time, whatever that is
when `u` is called. For many points, `evaluate` and `evaluate_grid` are much faster.
"""
solution(s::Solver{T}, expression::AbstractString) where {T} = Solution{T}(s, String(expression))

function (u::Solution)(point::Real...)
    places = reshape(Float64[point...], 1, :)
    return number_or_members(evaluate(u.solver, u.expression, places))
end
