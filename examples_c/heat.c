/* The shortest useful program: heat spreads and drifts on the whole line. */
#include <ahs.h>
#include <stdio.h>

int main(void) {
    ahs_solver *s = ahs_create();
    double x = 30, u, estimate;
    if (ahs_declare(s, "x", "u", AHS_REAL) ||
        ahs_set_real(s, "tolerance", 1e-8) ||
        ahs_set_equation(s, "u_t = u_xx - 3*u_x") ||
        ahs_set_initial(s, 0.0, "u = exp(-x^2)") ||
        ahs_advance(s, 10.0) ||
        ahs_evaluate(s, "u", 1, &x, &u, 1) ||
        ahs_get_real(s, "error.estimate", &estimate)) {
        fprintf(stderr, "%s\n", ahs_last_error(s));
        return 1;
    }
    printf("u(30, 10) = %.9f, relative error below %.0e\n", u, estimate);
    ahs_destroy(s);
}
