/* A two-dimensional Bose-Einstein condensate is cooled to its ground state, then released:
 *
 *     i u_t = -Laplace(u) / 2 + V u + g |u|^2 u,   V = (x^2 + 4 y^2) / 2, then 0
 *
 * It expands fastest where it was squeezed most, so the cloud turns from wide to tall. In two
 * dimensions its mean square radius grows by exactly 2 E t^2, which checks the result. */
#include "example.h"

#define TOLERANCE 1e-6

int main(void) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x y", "u", AHS_COMPLEX));
    check(s, ahs_set_real(s, "tolerance", TOLERANCE));
    check(s, ahs_set_parameter(s, "g", 10, 0));
    check(s, ahs_set_initial(s, -6.0, "u = exp(-(x^2 + 2*y^2)/2) * (2/pi^2)^0.25"));

    /* Imaginary time: subtracting the chemical potential keeps the norm. */
    check(s, ahs_set_equation(s, "V = (x^2 + 4*y^2)/2 + g*abs2(u);"
                                 "mu = integral((abs2(u_x) + abs2(u_y))/2 + V*abs2(u))"
                                 "     / integral(abs2(u));"
                                 "u_t = lap(u)/2 - V*u + mu*u"));
    check(s, ahs_advance(s, 0.0));

    check(s, ahs_set_equation(s, "i*u_t = -lap(u)/2 + g*abs2(u)*u"));
    double energy = integral(s, "(abs2(u_x) + abs2(u_y))/2 + g*abs2(u)^2/2");
    double start = integral(s, "(x^2 + y^2)*abs2(u)"), worst = 0;

    printf("%5s %8s %8s %7s %10s %10s\n", "time", "width x", "width y", "modes", "estimate", "check");
    for (double t = 0; t <= 8; t += 1) {
        check(s, ahs_advance(s, t));
        double xx = integral(s, "x^2*abs2(u)"), yy = integral(s, "y^2*abs2(u)");
        double miss = fabs((xx + yy) / (start + 2 * energy * t * t) - 1);
        printf("%5.1f %8.3f %8.3f %7.0f %10.2e %10.2e\n", t, sqrt(xx), sqrt(yy), get(s, "size"),
               get(s, "error.estimate"), miss);
        worst = fmax(worst, miss);
    }
    ahs_destroy(s);
    return worst <= TOLERANCE ? EXIT_SUCCESS : EXIT_FAILURE;
}
