/* The two-stream instability of a plasma, periodic in x and unbounded in v:
 *
 *     f_t + v f_x + E f_v = 0,   E_x = (the integral of f over v) - 1
 *
 * The field grows at a rate that must solve the dispersion relation, until it traps the streams in a
 * vortex. All along, the energy is conserved. */
#include "example.h"

#define TOLERANCE 1e-4

/* Twice the energy of the field. The Gaussian has the integral 1 over v. */
#define FIELD "dx(invlap(integral(f, v)))^2 * exp(-v^2)/sqrt(pi)"

/* The dielectric function at the wavenumber 1/2, for a wave that only grows. */
#define DIELECTRIC "f0 = exp(-v^2/2)/sqrt(2*pi); (f0 - 4*f0*v^2*(2 - v^2)/(v^2 + 4*rate^2))/(4*pi)"

int main(void) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x v", "f", AHS_REAL));
    check(s, ahs_set_real(s, "tolerance", TOLERANCE));
    check(s, ahs_set_real(s, "period.x", 4 * M_PI));
    check(s, ahs_set_equation(s, "E = dx(invlap(integral(f, v))); f_t = -v*f_x - E*f_v"));
    check(s, ahs_set_initial(s, 0.0, "f = (1 + 0.001*cos(x/2)) * v^2*exp(-v^2/2)/sqrt(2*pi)"));

    double field[10], start = integral(s, "v^2*f") + integral(s, FIELD), drift = 0;
    printf("%5s %10s %9s\n", "time", "field", "energy");
    for (int j = 0; j < 10; j++) {
        check(s, ahs_advance(s, 3.0 * j));
        field[j] = integral(s, FIELD);
        double energy = integral(s, "v^2*f") + field[j];
        printf("%5d %10.2e %9.3f\n", 3 * j, field[j], energy);
        drift = fmax(drift, fabs(energy / start - 1));
    }

    /* From t = 18 to 21 the damped waves are gone, and the growing one is still small. */
    double rate = log(field[7] / field[6]) / 6;
    check(s, ahs_set_parameter(s, "rate", rate, 0));
    double residual = integral(s, DIELECTRIC);
    printf("growth rate %.3f, residual %.3f\n", rate, residual);
    ahs_destroy(s);
    return drift < TOLERANCE && fabs(residual) < 0.02 ? EXIT_SUCCESS : EXIT_FAILURE;
}
