/* Exact flows and the tilted frame: what more shear or more turns cost, and what the tilt saves. */
#include "problems.h"

#define PUFFS "u = exp(-x^2 - y^2) + 0.5*exp(-2*(x - 1)^2 - (y - 0.5)^2)"
#define SQUEEZED "u = exp(-2*(x - 1)^2 - y^2/8)"
#define TRAP "i*u_t = -lap(u)/2 + (x^2 + y^2)/2*u + 0.7i*(x*u_y - y*u_x)"

static Problem plane(const char *name, int32_t scalar, const char *equation, const char *initial,
                     double end, double tolerance) {
    return (Problem){name, "x y", scalar, equation, initial, 0, end, tolerance, .exact = NULL};
}

static void tenfold(Problem once, Problem more) {
    double first = best_seconds(&once, once.tolerance, 0.3);
    printf("%s: %.2f ms, and %.2f times that for %s\n", once.name, 1e3 * first,
           best_seconds(&more, more.tolerance, 0.3) / first, more.name);
}

static void against_no_tilt(Problem p) {
    double tilted = best_seconds(&p, p.tolerance, 0.3), start = now();
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, p.coordinates, "u", p.scalar));
    check(s, ahs_set_real(s, "tolerance", p.tolerance));
    check(s, ahs_set_int(s, "tilt", 0));
    check(s, ahs_set_equation(s, p.equation));
    check(s, ahs_set_initial(s, p.start, p.initial));
    check(s, ahs_advance(s, p.end));
    printf("%s: %.1f ms, and %.0f times that with tilt = 0\n", p.name, 1e3 * tilted,
           (now() - start) / tilted);
    ahs_destroy(s);
}

static void sweep(void) {
    enum { RUNS = 1000 };
    Problem p = plane("", AHS_REAL, "u_t = -y*u_x + 0.001*lap(u)", PUFFS, 100, 1e-8);
    ahs_solver *s = solve(&p, p.tolerance);
    double start = now();
    for (int run = 0; run < RUNS; run++) {
        check(s, ahs_set_parameter(s, "shear", 1 + 1e-3 * run, 0));
        check(s, ahs_set_equation(s, "u_t = -shear*y*u_x + 0.001*lap(u)"));
        check(s, ahs_set_initial(s, 0, PUFFS));
        check(s, ahs_advance(s, 100));
    }
    printf("a sweep over the shear on one handle: %.2f ms a run\n", 1e3 * (now() - start) / RUNS);
    ahs_destroy(s);
}

int main(void) {
    tenfold(plane("shear", AHS_REAL, "u_t = -y*u_x + 0.001*lap(u)", PUFFS, 100, 1e-8),
            plane("ten times the shear", AHS_REAL, "u_t = -10*y*u_x + 0.001*lap(u)", PUFFS, 100, 1e-8));
    tenfold(plane("rotating trap", AHS_COMPLEX, TRAP, SQUEEZED, 20, 1e-8),
            plane("ten times the turns", AHS_COMPLEX, TRAP, SQUEEZED, 200, 1e-8));
    against_no_tilt(plane("sheared plume with a weak reaction", AHS_REAL,
                          "u_t = -y*u_x + 0.001*lap(u) + 0.01*u*(1 - u)", "u = exp(-x^2 - y^2)", 30, 1e-6));
    against_no_tilt(plane("slightly anharmonic rotating trap", AHS_COMPLEX, TRAP " + 1e-4*x^4*u", SQUEEZED, 20, 1e-6));
    sweep();
}
