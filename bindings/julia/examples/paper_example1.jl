# Example 1 of Chou, Shao and Xia, "Adaptive Hermite spectral methods in unbounded domains":
#
#     u_t = u_xx + f
#
# The basis must move, scale and grow. The defaults of the threshold controller are this example's.
# The solution and the source are Julia functions here; they could as well be text.
using AHS

exact(t, x) = exp(im * (t + 1) * x - (x - 2 * t)^2 / (4 * (t + 1))) / sqrt(t + 1)
f(t, x) = exact(t, x) * ((x - 2 * t) + (t + 1)^3 + 2im * (x - t) * (t + 1)) / (t + 1)

relative_error(s) = sqrt(real(integrate(s, "abs2(u - exact)") / integrate(s, "abs2(exact)")))

options = (controller = :threshold, stepper = :exponential, dt = 2e-4)
Solver{ComplexF64}("x", "u"; functions = (; exact, f), equation = "u_t = u_xx + f", options...) do s
    set_basis!(s; order = 40, center = 0, scale = 1)
    set_initial!(s, "u = exact")
    for t in 0:0.25:2
        advance!(s, t)
        (; center, scale, order) = basis(s)
        println((; t, center, scale, order, error = relative_error(s)))
    end
    for technique in ("move", "scale", "coarsen")
        println((; technique, bound = s["bound.$technique"], loss = s["loss.$technique"]))
    end
    relative_error(s) <= 1e-8 || error("the error is too large")
end
