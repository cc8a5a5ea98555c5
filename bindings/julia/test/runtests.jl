using AHS
using AHS: AhsC
using Test

const XS = [-1.0, 0.5, 2.0]

# Values are of order 1, and the default tolerance is 1e-8 in the L2 norm.
near(a, b) = maximum(abs, a .- b) < 2e-8

gaussian(; keywords...) = Solver("x", "u"; initial = "u = exp(-x^2/2)", keywords...)

# The solution of u_t = u_xx from that data.
heat(t, x) = exp(-x^2 / (2 + 4 * t)) / sqrt(1 + 2 * t)

function status_of(call)
    try
        call()
    catch failure
        return failure.status
    end
    return AhsC.AHS_OK
end

@testset "version" begin
    @test AHS.library_version().major == 1
    @test AHS.check_version(v"1.3.0", v"1.2.5") === nothing
    @test_throws ErrorException AHS.check_version(v"1.1.0", v"1.2.0")
    @test_throws ErrorException AHS.check_version(v"2.2.0", v"1.2.0")
end

@testset "keys" begin
    s = Solver("x y", "u"; controller = :threshold, max_steps = 77, scale_enabled = false)
    s["move.max.y"] = 0.25
    @test s["controller"] == "threshold"
    @test s["max_steps"] === 77
    @test s["scale.enabled.x"] === 0
    @test s["move.max.y"] === 0.25
    @test_throws "tolerance" set!(s; tolerence = 1e-6)
    @test status_of(() -> s["no.such.key"]) == AhsC.AHS_ERROR_KEY
end

@testset "closing" begin
    s = Solver(identity, "x", "u")
    @test !isopen(s)
    @test close(s) === nothing
    @test_throws ArgumentError advance!(s, 1)

    s = gaussian(equation = "u_t = u_xx")
    set_monitor!((_t, _dt, _estimate) -> close(s), s)
    @test status_of(() -> advance!(s, 1)) == AhsC.AHS_ERROR_BUSY
    @test isopen(s)
    @test_throws ArgumentError deepcopy(s)
end

@testset "real values" begin
    s = gaussian(equation = "u_t = d*u_xx", parameters = (d = 2,))
    u = solution(s, "u")
    advance!(add_stop!(s, 0.25), 0.5)
    @test near(u.(XS), heat.(1, XS))
    @test near(evaluate(s, "u", 0:2), heat.(1, 0:2))
    @test integrate(s, "u") ≈ sqrt(2 * pi) rtol = 1e-7
    @test projection_error(s, "exp(-(x - 100)^2/2)") ≈ pi^0.25 rtol = 1e-6
    @test_throws DimensionMismatch u(1, 2)
    @test_throws ArgumentError basis(s, 0)
end

@testset "complex values" begin
    initial = "u = pi^(-0.25) * exp(-x^2/2 + 5im*x)"
    s = Solver{ComplexF64}("x", "u"; equation = "i*u_t = -u_xx/2", initial)
    u = solution(advance!(s, 10), "u")
    @test near(u(50), 0.040441881127137964 - 0.23345966685234684im)
end

@testset "grids and members" begin
    s = Solver("x y", "f[2]"; initial = "f = index*x*exp(-x^2 - 2*y^2)")
    exact = [x * exp(-x^2 - 2 * y^2) for x in XS, y in 0:1]
    @test size(evaluate_grid(s, "f", XS, 0:1)) == (3, 2, 2)
    @test near(evaluate_grid(s, "f[1]", XS, 0:1), exact)
    @test near(integrate(s, "x*f"), [0, pi / sqrt(8)])
end

@testset "callbacks" begin
    g = (_t, _x, u, u_x) -> -u / 2 - u_x
    s = gaussian(equation = "u_t = u_xx + g(u, u_x)", functions = (; g))
    GC.gc()
    @test near(evaluate(advance!(s, 1), "u", XS), exp(-0.5) .* heat.(1, XS .- 1))

    bind_function!((_arguments...) -> throw(DomainError(0)), s, :g)
    @test_throws DomainError advance!(s, 2)
    @test s["time"] == 1
    bind_function!(g, s, :g)
    set_monitor!((_t, _dt, _estimate) -> :cancel, s)
    @test status_of(() -> advance!(s, 2)) == AhsC.AHS_ERROR_CANCELLED
    set_monitor!(nothing, s)
    @test near(evaluate(advance!(s, 2), "u", XS), exp(-1) .* heat.(2, XS .- 2))

    s = Solver{ComplexF64}("x", "u")
    operations = Any[]
    set_reduction!((_values, op) -> push!(operations, op), s)
    bind_operator!((output, input, _t, _axes) -> (output .= im .* input), s, "turn")
    set_initial!(set_equation!(s, "u_t = turn(u)"), "u = exp(-x^2/2)")
    @test near(evaluate(advance!(s, 1), "u", XS), cis(1) .* heat.(0, XS))
    @test (+) in operations
end

@testset "Ctrl-C" begin
    Base.exit_on_sigint(false)
    armed = Ref(false)
    function calm(_t, _x)
        if armed[]
            armed[] = false
            ccall(:kill, Cint, (Cint, Cint), getpid(), 2)
            Libc.systemsleep(0.2)
        end
        return 0.0
    end
    s = advance!(gaussian(equation = "u_t = u_xx + calm", functions = (; calm)), 0.01)
    armed[] = true
    @test_throws InterruptException advance!(s, 1)
    @test 0.01 < s["time"] < 1
    @test near(evaluate(advance!(s, 1), "u", XS), heat.(1, XS))
end

@testset "a host's own loop" begin
    s = Solver("x", "u"; equation = "u_t = (u_xx - x^2*u)/2", controller = :off)
    set_initial!(set_basis!(s; order = 9), "u = exp(-x^2/2)")
    nodes, weights = quadrature(s)
    u = state(s)
    @test u ≈ heat.(0, nodes)
    @test sum(weights .* u .^ 2) ≈ sqrt(pi)
    @test rhs(s, 0, u) ≈ -u / 2
    @test matrix(s, 0)[10, 10] ≈ 9.5

    c = state(step!(set_state!(s, 2, 3 * u), 0.5), :coefficients)
    @test c[1] ≈ 3 * pi^0.25 * exp(-0.25) rtol = 1e-7
    @test !adapt!(s)
    set_basis!(s; order = 11)
    @test carry(s, hcat(c, c), :coefficients)[:, 2] ≈ vcat(c, 0, 0)
    @test any(event -> event.kind === :refine && event.axis == 1 && event.to == 11, history(s))
end

@testset "checkpoints" begin
    s = advance!(gaussian(equation = "u_t = u_xx"), 0.5)
    path = joinpath(mktempdir(), "run.ahs")
    AHS.save(s, path)
    restarts = (AHS.load(path), AHS.load(AHS.save(s)))
    expected = state(advance!(s, 1))
    @test all(restart -> state(advance!(restart, 1)) == expected, restarts)
    @test status_of(() -> AHS.load(UInt8[1, 2, 3])) == AhsC.AHS_ERROR_CHECKPOINT
end

@testset "a background" begin
    front = "u = -tanh(x/2)"
    s = Solver("x", "u"; equation = "u_t + u*u_x = u_xx", background = "u = -tanh(x)", initial = front)
    @test evaluate(advance!(s, 1), "u", XS) ≈ -tanh.(XS ./ 2) atol = 1e-7
end

@testset "a table" begin
    s = Solver("x", "u"; equation = "u_t = u_xx")
    nodes = -8:0.125:8
    set_initial!(bind_table!(s, "f", (nodes,), heat.(0, nodes)), "u = f")
    @test near(evaluate(advance!(s, 1), "u", XS), heat.(1, XS))
    @test status_of(() -> bind_table!(s, "f", ([1, 0],), [1, 1])) == AhsC.AHS_ERROR_ARGUMENT
end
