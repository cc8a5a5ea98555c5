# Example 2 of Chou, Shao and Xia, "Adaptive Hermite spectral methods in unbounded domains":
#
#     u_t = u_xx + f,   u = exp(-y^2) sin y,   y = x + 4 - 2 |t - 2|
#
# The solution travels left, turns round at t = 2, and reaches x = 4 at t = 6. Only a basis that
# can move both ways keeps up with it.
using AHS

const EXACT = "y = x + 4 - 2*abs(t - 2); exact = exp(-y^2)*sin(y);"
const SOURCE = "v = 2 - 4*step(t - 2); f = exp(-y^2)*((3 - 2*y*(v + 2*y))*sin(y) + (v + 4*y)*cos(y));"

function shuttle(move_direction)
    return Solver("x", "u"; equation = EXACT * SOURCE * "u_t = u_xx + f") do s
        set!(s; controller = :threshold, stepper = :exponential, dt = 1e-3)
        set!(s; scale_enabled = false, order_enabled = false)
        set!(s; move_direction, move_threshold = 1.0005, move_step = 0.0005, move_max = 0.2)
        set_basis!(s; order = 24, center = 0, scale = 1.2)
        set_initial!(s, EXACT * "u = exact")
        advance!(s, 6)
        squared = integrate(s, EXACT * "(u - exact)^2") / integrate(s, EXACT * "exact^2")
        return (; move_direction, center = basis(s).center, error = sqrt(squared))
    end
end

both, others... = map(shuttle, (:both, :right, :none, :left))
foreach(println, (both, others...))
(both.error <= 1e-6 && abs(both.center - 4) <= 0.1) || error("the basis fell behind")
all(other -> other.error >= 100 * both.error, others) || error("a one-sided run kept up")
