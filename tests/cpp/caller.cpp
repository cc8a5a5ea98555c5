// The header from C++: a smart pointer owns the handle, and a lambda with state is the callback.
#include <ahs.h>

#include <cmath>
#include <complex>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <vector>

using Complex = std::complex<double>;

struct Trap {
    double stiffness;
};

int main() {
    const std::unique_ptr<ahs_solver, decltype(&ahs_destroy)> owner(ahs_create(), ahs_destroy);
    ahs_solver *s = owner.get();
    const auto check = [s](int32_t status) {
        if (status != AHS_OK) throw std::runtime_error(ahs_last_error(s));
    };

    Trap trap{1.0};
    const ahs_function potential = [](double, int64_t count, const double *x, const double *,
                                      double *out, void *user) -> int32_t {
        const double stiffness = static_cast<Trap *>(user)->stiffness;
        auto *values = reinterpret_cast<Complex *>(out);
        for (int64_t j = 0; j < count; j++) values[j] = stiffness * x[j] * x[j] / 2;
        return 0;
    };

    // After half a period the packet is its own mirror image, times -i.
    check(ahs_declare(s, "x", "u", AHS_COMPLEX));
    check(ahs_bind_function(s, "V", potential, &trap, AHS_STEADY));
    check(ahs_set_equation(s, "i*u_t = -u_xx/2 + V*u"));
    check(ahs_set_initial(s, 0.0, "u = exp(-(x - 3)^2/2)"));
    check(ahs_advance(s, std::acos(-1.0)));

    const std::vector<double> points{-4.0, -3.0, -1.5};
    std::vector<Complex> u(points.size());
    check(ahs_evaluate(s, "u", points.size(), points.data(), reinterpret_cast<double *>(u.data()),
                       2 * u.size()));
    for (size_t j = 0; j < u.size(); j++) {
        const Complex exact(0, -std::exp(-std::pow(points[j] + 3, 2) / 2));
        std::cout << u[j] << " against " << exact << '\n';
        if (!(std::abs(u[j] - exact) < 2e-8)) return 1;
    }
}
