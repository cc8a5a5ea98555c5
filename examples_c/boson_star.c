/* The ground state of the Schrodinger-Poisson equations in all of three-dimensional space:
 *
 *     mu u = -Laplace(u) / 2 + V u,   Laplace(V) = 4 pi u^2,   with the mass 1
 *
 * Imaginary time finds it. The potential falls only as 1/r, and no periodic image disturbs it. The
 * same problem on a radial mesh gives the energy to check against. */
#include "example.h"

#define TOLERANCE 1e-3
#define RADIAL_ENERGY (-0.0542564)

int main(void) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x y z", "u", AHS_REAL));
    check(s, ahs_set_real(s, "tolerance", TOLERANCE));
    check(s, ahs_set_equation(s, "V = 4*pi*invlap(u^2);"
                                 "mu = integral((u_x^2 + u_y^2 + u_z^2)/2 + V*u^2) / integral(u^2);"
                                 "u_t = lap(u)/2 - V*u + mu*u"));
    check(s, ahs_set_initial(s, 0.0, "u = exp(-(x^2 + y^2 + z^2)/28) / (14*pi)^0.75"));

    double energy = 0;
    printf("%5s %10s %10s %7s %10s\n", "time", "kinetic", "energy", "points", "estimate");
    for (double t = 0; t <= 30; t += 15) {
        check(s, ahs_advance(s, t));
        double kinetic = integral(s, "(u_x^2 + u_y^2 + u_z^2)/2");
        energy = kinetic + integral(s, "2*pi*invlap(u^2)*u^2");
        printf("%5.0f %10.6f %10.6f %7.0f %10.2e\n", t, kinetic, energy, get(s, "size.active"),
               get(s, "error.estimate"));
    }
    ahs_destroy(s);
    return fabs(energy / RADIAL_ENERGY - 1) < TOLERANCE ? EXIT_SUCCESS : EXIT_FAILURE;
}
