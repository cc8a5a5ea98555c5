/* A host that keeps its own equation and its own time loop. The library never sees the equation:
 * it hands out nodes and values, and moves the basis after each step.
 *
 * The equation is Burgers' in a wind, u_t + (2 + u) u_x = 0.1 u_xx, stepped by classical RK4. */
#include <ahs.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define PI 3.14159265358979323846
#define WIND 2.0
#define VISCOSITY 0.1
#define TOLERANCE 1e-8
#define DT 1e-3
#define STEPS 3000
#define MOST 256 /* nodes that the host has room for */

static int n;
static double nodes[MOST], weights[MOST], derivative[MOST][MOST];

static void check(ahs_solver *s, int32_t status) {
    if (status == AHS_OK) return;
    fprintf(stderr, "host_rk4: %s\n", ahs_last_error(s));
    exit(EXIT_FAILURE);
}

/* The differentiation matrix of Hermite functions follows from the nodes and weights alone. */
static void read_grid(ahs_solver *s) {
    int64_t size;
    check(s, ahs_get_int(s, "size", &size));
    check(s, ahs_get_nodes(s, 0, nodes, weights, MOST));
    n = (int)size;
    for (int j = 0; j < n; j++) {
        for (int k = 0; k < n; k++) {
            double sign = (j + k) % 2 ? -1 : 1;
            derivative[j][k] = j == k ? 0 : sign * sqrt(weights[k] / weights[j]) / (nodes[j] - nodes[k]);
        }
    }
}

static void differentiate(const double *u, double *out) {
    for (int j = 0; j < n; j++) {
        out[j] = 0;
        for (int k = 0; k < n; k++) out[j] += derivative[j][k] * u[k];
    }
}

static void rate(const double *u, double *out) {
    double flux[MOST];
    differentiate(u, flux);
    for (int j = 0; j < n; j++) flux[j] = VISCOSITY * flux[j] - (WIND + u[j] / 2) * u[j];
    differentiate(flux, out);
}

static void rk4(double *u) {
    static const double reach[4] = {0, 0.5, 0.5, 1}, share[4] = {1, 2, 2, 1};
    double slope[MOST] = {0}, sum[MOST] = {0}, stage[MOST] = {0};
    for (int i = 0; i < 4; i++) {
        for (int j = 0; j < n; j++) stage[j] = u[j] + DT * reach[i] * slope[j];
        rate(stage, slope);
        for (int j = 0; j < n; j++) sum[j] += share[i] * slope[j];
    }
    for (int j = 0; j < n; j++) u[j] += DT / 6 * sum[j];
}

static double exact(double t, double x) {
    double z = (x - WIND * t) / sqrt(4 * VISCOSITY * t);
    return sqrt(VISCOSITY / (PI * t)) * 5 * exp(-z * z) / (1 + 2.5 * erfc(z));
}

int main(void) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x", "u", AHS_REAL));
    check(s, ahs_set_real(s, "tolerance", TOLERANCE));
    check(s, ahs_set_int(s, "order.max", MOST - 1));

    /* The initial data: values at the nodes of a generous first basis. */
    double u[MOST], t = 1, error = 0;
    check(s, ahs_set_basis(s, 0, 120, WIND, 3, 0, 0));
    read_grid(s);
    for (int j = 0; j < n; j++) u[j] = exact(t, nodes[j]);

    printf("%5s %6s %10s %10s %10s\n", "time", "nodes", "leftmost", "rightmost", "error");
    for (int step = 1; step <= STEPS; step++) {
        rk4(u);
        t = 1 + step * DT;

        int32_t changed;
        check(s, ahs_set_state(s, t, AHS_VALUES, u, n));
        check(s, ahs_adapt(s, &changed));
        if (changed) {
            read_grid(s);
            check(s, ahs_get_state(s, AHS_VALUES, u, MOST));
        }

        if (step % 500 == 0) {
            double difference = 0, norm = 0;
            for (int j = 0; j < n; j++) {
                difference += weights[j] * pow(u[j] - exact(t, nodes[j]), 2);
                norm += weights[j] * u[j] * u[j];
            }
            error = sqrt(difference / norm);
            printf("%5.1f %6d %10.3f %10.3f %10.2e\n", t, n, nodes[0], nodes[n - 1], error);
        }
    }
    ahs_destroy(s);
    return error <= TOLERANCE ? EXIT_SUCCESS : EXIT_FAILURE;
}
