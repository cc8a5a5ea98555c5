# A puff of pollutant in a sheared, veering wind, on the whole plane:
#
#     u_t + (2 + y/2) u_x + cos(t) u_y = 0.1 u_xx + 0.05 u_yy
#
# The program gives the equation, the initial data and a tolerance; the library finds the basis.
using AHS

# A normal density stays one. This one starts at (x0, y0) with variance v in every direction.
function puff(t, x, y, x0, y0, v)
    dx = x - (x0 + (2 + y0 / 2) * t + (1 - cos(t)) / 2)
    dy = y - (y0 + sin(t))
    xx = v + 0.2 * t + v * t^2 / 4 + t^3 / 120
    xy = v * t / 2 + t^2 / 40
    yy = v + 0.1 * t
    det = xx * yy - xy^2
    return exp(-(yy * dx^2 - 2 * xy * dx * dy + xx * dy^2) / (2 * det)) / (2 * pi * sqrt(det))
end

# The relative L2 error, on a uniform grid that covers the exact solution.
function true_error(s, t)
    place = range(-1, 1; length = 160)
    xs = 2 * t .+ place .* (4 + 2.8 * t)
    ys = sin(t) .+ place .* (3 + 0.7 * t)
    exact = [puff(t, x, y, 0, 0, 0.09) + puff(t, x, y, 0.6, 0.4, 0.0625) / 2 for x in xs, y in ys]
    return sqrt(sum(abs2, evaluate_grid(s, "u", xs, ys) - exact) / sum(abs2, exact))
end

equation = "u_t = 0.1*u_xx + 0.05*u_yy - (2 + y/2)*u_x - cos(t)*u_y"
initial = """
    a = exp(-(x^2 + y^2)/0.18) / (0.18*pi)
    b = exp(-((x - 0.6)^2 + (y - 0.4)^2)/0.125) / (0.125*pi)
    u = a + b/2
    """

Solver("x y", "u"; equation, initial, tolerance = 1e-8) do s
    for t in 0:10
        advance!(s, t)
        x, y = basis(s, 1), basis(s, 2)
        center = round.((x.center, y.center); digits = 3)
        scale = round.((x.scale, y.scale); digits = 3)
        estimate, actual = round.((s["error.estimate"], true_error(s, t)); sigdigits = 3)
        println((; t, center, scale, order = (x.order, y.order), estimate, actual))
    end
    true_error(s, 10) <= s["tolerance"] || error("the tolerance was missed")
end
