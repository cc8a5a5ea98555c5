/* A Fokker-Planck equation relaxes to its equilibrium in a tilted double well. The steep walls make
 * it stiff; the library notices, and its steps grow from thousandths to thousands. */
#include "example.h"

int main(void) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x", "u", AHS_REAL));
    check(s, ahs_set_equation(s, "u_t = dx((x^3 - 2*x + 0.3)*u) + 0.5*u_xx"));
    check(s, ahs_set_initial(s, 0.0, "u = exp(-x^2)/sqrt(pi)"));

    printf("%7s %10s %9s %12s %10s\n", "time", "left well", "step", "evaluations", "estimate");
    for (double t = 1; t <= 1e4; t *= 10) {
        check(s, ahs_advance(s, t));
        printf("%7.0f %10.6f %9.2g %12.0f %10.2e\n", t, integral(s, "step(-x)*u"),
               get(s, "dt.last"), get(s, "evaluations"), get(s, "error.estimate"));
    }

    check(s, ahs_set_parameter(s, "Z", integral(s, "exp(-(x^4/2 - 2*x^2 + 0.6*x))"), 0));
    double error = sqrt(integral(s, "(u - exp(-(x^4/2 - 2*x^2 + 0.6*x))/Z)^2") / integral(s, "u^2"));
    printf("distance from equilibrium: %.2e\n", error);
    ahs_destroy(s);
    return error <= 1e-8 ? EXIT_SUCCESS : EXIT_FAILURE;
}
