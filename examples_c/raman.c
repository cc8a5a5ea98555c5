/* A soliton of 30 fs in a silica fibre, where part of the nonlinearity answers with a delay:
 *
 *     i u_t = -u_xx / 2 - (0.82 |u|^2 + 0.18 h * |u|^2) u
 *
 * Here t is the distance along the fibre, and x the time within the pulse. The Raman response h
 * shifts the pulse to the red. The force that it exerts must add up to the change of momentum. */
#include "example.h"

#define TOLERANCE 1e-6
#define STEPS 40
#define RESPONSE "a = 12.2/30; b = 32/30; h = step(x) * (a^2 + b^2)/(a*b^2) * exp(-x/b)*sin(x/a);"

int main(void) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x", "u", AHS_COMPLEX));
    check(s, ahs_set_real(s, "tolerance", TOLERANCE));
    check(s, ahs_set_equation(s, RESPONSE
                              "i*u_t = -u_xx/2 - (0.82*abs2(u) + 0.18*convolve(h, abs2(u)))*u"));
    check(s, ahs_set_initial(s, 0.0, "u = sech(x)"));

    const double dt = 4.0 / STEPS;
    double impulse = 0, momentum = 0, photons = 0;
    printf("%8s %8s %9s %10s\n", "distance", "delay", "red shift", "estimate");
    for (int j = 0; j <= STEPS; j++) {
        check(s, ahs_advance(s, j * dt));
        double simpson = j == 0 || j == STEPS ? 1 : j % 2 ? 4 : 2;
        impulse += simpson * dt / 3 * integral(s, RESPONSE "0.18*abs2(u)*dx(convolve(h, abs2(u)))");
        if (j % 10) continue;
        photons = integral(s, "abs2(u)");
        momentum = integral(s, "imag(conj(u)*u_x)");
        printf("%8.1f %8.4f %9.5f %10.2e\n", j * dt, integral(s, "x*abs2(u)") / photons,
               momentum / photons, get(s, "error.estimate"));
    }
    printf("momentum %.7f, impulse %.7f\n", momentum, impulse);
    ahs_destroy(s);
    int is_balanced = fabs(momentum - impulse) < 4 * TOLERANCE && fabs(photons / 2 - 1) < TOLERANCE;
    return is_balanced ? EXIT_SUCCESS : EXIT_FAILURE;
}
