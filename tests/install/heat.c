/* Solves the heat equation through an installed library. */
#include <ahs.h>
#include <stdio.h>

int main(void) {
    const double x = 0, exact = 1.0 / 3;
    double u = 0;
    ahs_solver *s = ahs_create();
    int failed = ahs_declare(s, "x", "u", AHS_REAL) || ahs_set_equation(s, "u_t = u_xx") ||
                 ahs_set_initial(s, 0.0, "u = exp(-x^2)") || ahs_advance(s, 2.0) ||
                 ahs_evaluate(s, "u", 1, &x, &u, 1);
    printf("u(0, 2) = %.9f %s\n", u, ahs_last_error(s));
    ahs_destroy(s);
    return failed || !(u > exact - 1e-8 && u < exact + 1e-8);
}
