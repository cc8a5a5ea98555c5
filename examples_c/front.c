/* A front of Nagumo's equation, by which the state 1 invades the state 0:
 *
 *     u_t = u_xx + u (1 - u) (u - a)
 *
 * The solution does not vanish on the left, so the program says what it tends to. A steep start
 * relaxes to a known wave, whose speed is (1 - 2a) / sqrt(2). */
#include "example.h"

#define TOLERANCE 1e-8

/* How far the front has come. */
static double position(ahs_solver *s) { return integral(s, "u - (1 - tanh(x))/2"); }

int main(void) {
    const double a = 0.25, exact_speed = (1 - 2 * a) / sqrt(2);
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x", "u", AHS_REAL));
    check(s, ahs_set_real(s, "tolerance", TOLERANCE));
    check(s, ahs_set_parameter(s, "a", a, 0));
    check(s, ahs_set_background(s, "u = (1 - tanh(x))/2"));
    check(s, ahs_set_equation(s, "u_t = u_xx + u*(1 - u)*(u - a)"));
    check(s, ahs_set_initial(s, 0.0, "u = erfc(2*x)/2"));

    double place = 0, speed = 0;
    printf("%5s %10s %11s %7s %10s\n", "time", "position", "speed", "points", "estimate");
    for (double t = 10; t <= 80; t += 10) {
        check(s, ahs_advance(s, t));
        speed = (position(s) - place) / 10;
        place = position(s);
        printf("%5.0f %10.5f %11.8f %7.0f %10.2e\n", t, place, speed, get(s, "size.active"),
               get(s, "error.estimate"));
    }

    check(s, ahs_set_parameter(s, "place", place, 0));
    double miss = sqrt(integral(s, "(u - (1 - tanh((x - place)/sqrt(8)))/2)^2"));
    printf("the wave's speed is %.8f; its shape is missed by %.1e\n", exact_speed, miss);
    ahs_destroy(s);
    return fabs(speed - exact_speed) < TOLERANCE && miss < 10 * TOLERANCE ? EXIT_SUCCESS : EXIT_FAILURE;
}
