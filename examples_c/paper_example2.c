/* Example 2 of Chou, Shao and Xia, "Adaptive Hermite spectral methods in unbounded domains":
 *
 *     u_t = u_xx + f,   u = exp(-y^2) sin y,   y = x + 4 - 2 |t - 2|
 *
 * The solution travels left to x = -4, turns round at t = 2, and reaches x = 4 at t = 6. Only a
 * basis that can move both ways keeps up with it. */
#include <ahs.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define EXACT "y = x + 4 - 2*abs(t - 2); exact = exp(-y^2)*sin(y);"
#define SOURCE "v = 2 - 4*step(t - 2); f = exp(-y^2)*((3 - 2*y*(v + 2*y))*sin(y) + (v + 4*y)*cos(y));"

struct outcome {
    double center, error;
};

static void check(ahs_solver *s, int32_t status) {
    if (status == AHS_OK) return;
    fprintf(stderr, "paper_example2: %s\n", ahs_last_error(s));
    exit(EXIT_FAILURE);
}

static struct outcome run(const char *direction) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x", "u", AHS_REAL));
    check(s, ahs_set_string(s, "controller", "threshold"));
    check(s, ahs_set_string(s, "stepper", "exponential"));
    check(s, ahs_set_real(s, "dt", 1e-3));
    check(s, ahs_set_int(s, "scale.enabled", 0));
    check(s, ahs_set_int(s, "order.enabled", 0));
    check(s, ahs_set_string(s, "move.direction", direction));
    check(s, ahs_set_real(s, "move.threshold", 1.0005));
    check(s, ahs_set_real(s, "move.step", 0.0005));
    check(s, ahs_set_real(s, "move.max", 0.2));
    check(s, ahs_set_basis(s, 0, 24, 0.0, 1.2, 0.0, 0.0));
    check(s, ahs_set_equation(s, EXACT SOURCE "u_t = u_xx + f"));
    check(s, ahs_set_initial(s, 0.0, EXACT "u = exact"));
    check(s, ahs_advance(s, 6.0));

    struct outcome end;
    double difference, norm;
    check(s, ahs_get_basis(s, 0, NULL, &end.center, NULL, NULL, NULL));
    check(s, ahs_integrate(s, EXACT "(u - exact)^2", &difference, 1));
    check(s, ahs_integrate(s, EXACT "exact^2", &norm, 1));
    end.error = sqrt(difference / norm);
    printf("%-9s %8.4f %10.2e\n", direction, end.center, end.error);
    ahs_destroy(s);
    return end;
}

int main(void) {
    printf("%-9s %8s %10s\n", "direction", "center", "error");
    struct outcome both = run("both");
    int as_published = both.error <= 1e-6 && fabs(both.center - 4) <= 0.1;

    const char *others[] = {"right", "none", "left"};
    for (int k = 0; k < 3; k++) as_published &= run(others[k]).error >= 100 * both.error;
    return as_published ? EXIT_SUCCESS : EXIT_FAILURE;
}
