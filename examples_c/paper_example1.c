/* Example 1 of Chou, Shao and Xia, "Adaptive Hermite spectral methods in unbounded domains":
 *
 *     u_t = u_xx + f,   u = exp(i (t+1) x - (x - 2t)^2 / (4 (t+1))) / sqrt(t+1)
 *
 * The solution drifts, spreads and oscillates ever faster, so the basis must move, scale and grow.
 * The defaults of the threshold controller are this example's parameters. */
#include <ahs.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define EXACT "exact = exp(i*(t+1)*x - (x - 2*t)^2/(4*(t+1))) / sqrt(t+1);"
#define SOURCE "f = exact * ((x - 2*t) + (t+1)^3 + 2*i*(x - t)*(t+1)) / (t+1);"

static void check(ahs_solver *s, int32_t status) {
    if (status == AHS_OK) return;
    fprintf(stderr, "paper_example1: %s\n", ahs_last_error(s));
    exit(EXIT_FAILURE);
}

static double get(ahs_solver *s, const char *key) {
    double value;
    check(s, ahs_get_real(s, key, &value));
    return value;
}

static double relative_error(ahs_solver *s) {
    double difference[2], norm[2];
    check(s, ahs_integrate(s, EXACT "abs2(u - exact)", difference, 2));
    check(s, ahs_integrate(s, EXACT "abs2(exact)", norm, 2));
    return sqrt(difference[0] / norm[0]);
}

int main(void) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x", "u", AHS_COMPLEX));
    check(s, ahs_set_string(s, "controller", "threshold"));
    check(s, ahs_set_string(s, "stepper", "exponential"));
    check(s, ahs_set_real(s, "dt", 2e-4));
    check(s, ahs_set_basis(s, 0, 40, 0.0, 1.0, 0.0, 0.0));
    check(s, ahs_set_equation(s, EXACT SOURCE "u_t = u_xx + f"));
    check(s, ahs_set_initial(s, 0.0, EXACT "u = exact"));

    printf("%5s %8s %7s %6s %10s %10s\n", "time", "center", "scale", "order", "frequency", "error");
    double error = 0;
    for (int quarter = 0; quarter <= 8; quarter++) {
        check(s, ahs_advance(s, quarter / 4.0));
        int64_t order;
        double center, scale;
        check(s, ahs_get_basis(s, 0, &order, &center, &scale, NULL, NULL));
        error = relative_error(s);
        printf("%5.2f %8.4f %7.4f %6d %10.2e %10.2e\n", get(s, "time"), center, scale, (int)order,
               get(s, "indicator.frequency"), error);
    }

    printf("\n%.0f steps, %.0f adaptations\n", get(s, "steps"), get(s, "history.count"));
    printf("%-10s %10s %10s\n", "", "bound", "exact loss");
    printf("%-10s %10.2e %10.2e\n", "moving", get(s, "bound.move"), get(s, "loss.move"));
    printf("%-10s %10.2e %10.2e\n", "scaling", get(s, "bound.scale"), get(s, "loss.scale"));
    printf("%-10s %10.2e %10.2e\n", "coarsening", get(s, "bound.coarsen"), get(s, "loss.coarsen"));
    ahs_destroy(s);
    return error <= 1e-8 ? EXIT_SUCCESS : EXIT_FAILURE;
}
