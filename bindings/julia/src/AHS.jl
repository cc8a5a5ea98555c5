"""
Time-dependent PDEs on all of R^D, by adaptive Hermite spectral methods.

```julia
s = Solver("x", "u"; equation = "u_t = u_xx", initial = "u = exp(-x^2)", tolerance = 1e-10)
advance!(s, 2.0)
u = solution(s, "u")
u(0.5)
```
"""
module AHS

export Solver, AhsError, Retry
export set!, set_parameter!, set_equation!, set_background!, set_initial!, add_stop!
export bind_function!, bind_table!, bind_operator!, set_monitor!, set_reduction!
export advance!, step!, adapt!, basis, set_basis!, history
export solution, evaluate, evaluate_grid, integrate, projection_error
export quadrature, state, set_state!, rhs, matrix, carry

include("ahs_c.jl")
include("handle.jl")
include("solver.jl")
include("keys.jl")
include("callbacks.jl")
include("stepping.jl")
include("results.jl")
include("host_loop.jl")

# Where the library lies, seen from this file, in an installed tree and in a checkout.
const NEARBY_LIBRARIES = ("../../../../lib/libahs.so.1", "../../../target/release/libahs.so.1")

version_of(number) = VersionNumber(number ÷ 10000, number ÷ 100 % 100, number % 100)

"The version of the C library that is loaded."
library_version() = version_of(AhsC.ahs_version())

function check_version(found, needed)
    if found.major != needed.major || found.minor < needed.minor
        error("AHS needs libahs $needed or a later $(needed.major).x, but found $found")
    end
    return nothing
end

function __init__()
    if !haskey(ENV, "AHS_LIBRARY")
        nearby = filter(isfile, [normpath(@__DIR__, path) for path in NEARBY_LIBRARIES])
        isempty(nearby) || setglobal!(AhsC, :libahs, first(nearby))
    end
    check_version(library_version(), version_of(AhsC.AHS_VERSION_NUMBER))
    for key in describe_keys()
        KEY_TYPES[key.name] = key.type
        KEYWORDS[Symbol(replace(key.name, '.' => '_'))] = key.name
    end
    return nothing
end

end
