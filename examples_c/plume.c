/* A puff of pollutant in a sheared, veering wind, on the whole plane:
 *
 *     u_t + (2 + y/2) u_x + cos(t) u_y = 0.1 u_xx + 0.05 u_yy
 *
 * It travels 20 units and grows tenfold. The program gives the equation, the initial data and a
 * tolerance; the library finds the basis and keeps it on the solution. */
#include <ahs.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define PI 3.14159265358979323846
#define TOLERANCE 1e-8
#define GRID 160

static void check(ahs_solver *s, int32_t status) {
    if (status == AHS_OK) return;
    fprintf(stderr, "plume: %s\n", ahs_last_error(s));
    exit(EXIT_FAILURE);
}

/* A normal density stays one. This one starts at (x0, y0) with variance v in every direction. */
static double puff(double t, double x, double y, double x0, double y0, double v) {
    double dx = x - (x0 + (2 + y0 / 2) * t + (1 - cos(t)) / 2);
    double dy = y - (y0 + sin(t));
    double xx = v + 0.2 * t + v * t * t / 4 + t * t * t / 120;
    double xy = v * t / 2 + t * t / 40;
    double yy = v + 0.1 * t;
    double det = xx * yy - xy * xy;
    return exp(-(yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / (2 * det)) / (2 * PI * sqrt(det));
}

/* The relative L2 error, on a uniform grid that covers the exact solution. */
static double true_error(ahs_solver *s, double t) {
    static double u[GRID * GRID];
    double axes[2 * GRID], *x = axes, *y = axes + GRID;
    for (int i = 0; i < GRID; i++) {
        double place = 2.0 * i / (GRID - 1) - 1;
        x[i] = 2 * t + place * (4 + 2.8 * t);
        y[i] = sin(t) + place * (3 + 0.7 * t);
    }
    const int64_t counts[2] = {GRID, GRID};
    check(s, ahs_evaluate_grid(s, "u", counts, axes, u, GRID * GRID));

    double difference = 0, norm = 0;
    for (int j = 0; j < GRID; j++) {
        for (int i = 0; i < GRID; i++) {
            double exact = puff(t, x[i], y[j], 0, 0, 0.09) + puff(t, x[i], y[j], 0.6, 0.4, 0.0625) / 2;
            difference += pow(u[i + GRID * j] - exact, 2);
            norm += exact * exact;
        }
    }
    return sqrt(difference / norm);
}

int main(void) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x y", "u", AHS_REAL));
    check(s, ahs_set_real(s, "tolerance", TOLERANCE));
    check(s, ahs_set_equation(s, "u_t = 0.1*u_xx + 0.05*u_yy - (2 + y/2)*u_x - cos(t)*u_y"));
    check(s, ahs_set_initial(s, 0.0,
                             "a = exp(-(x^2 + y^2)/0.18) / (0.18*pi);"
                             "b = exp(-((x - 0.6)^2 + (y - 0.4)^2)/0.125) / (0.125*pi);"
                             "u = a + b/2"));

    printf("%5s %17s %15s %9s %10s %11s\n", "time", "center", "scale", "order", "estimate",
           "true error");
    double error = 0;
    for (int t = 0; t <= 10; t++) {
        check(s, ahs_advance(s, t));

        int64_t order[2];
        double center[2], scale[2], estimate;
        for (int axis = 0; axis < 2; axis++)
            check(s, ahs_get_basis(s, axis, &order[axis], &center[axis], &scale[axis], NULL, NULL));
        check(s, ahs_get_real(s, "error.estimate", &estimate));
        error = true_error(s, t);
        printf("%5d %8.3f %8.3f %7.3f %7.3f %4d %4d %10.2e %11.2e\n", t, center[0], center[1],
               scale[0], scale[1], (int)order[0], (int)order[1], estimate, error);
    }
    ahs_destroy(s);
    return error <= TOLERANCE ? EXIT_SUCCESS : EXIT_FAILURE;
}
