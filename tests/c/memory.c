/* Memory stays flat over a million steps, each followed by an adaptation. */
#include "check.h"
#include <malloc.h>

/* The basis breathes, and the process-wide tables may meet a new order late. */
#define SLACK (256 * 1024)

static double in_use(void) {
    struct mallinfo2 heap = mallinfo2();
    return (double)heap.uordblks + (double)heap.hblkhd;
}

static void run(const char *controller, double steps) {
    ahs_solver *s = ahs_create();
    OK(ahs_declare(s, "x", "u", AHS_REAL));
    OK(ahs_set_string(s, "controller", controller));
    OK(ahs_set_string(s, "stepper", "explicit"));
    OK(ahs_set_real(s, "tolerance", 1e-6));
    OK(ahs_set_real(s, "dt", 1e-3));
    OK(ahs_set_basis(s, 0, 20, 0, sqrt(2), 0, 0));
    OK(ahs_set_equation(s, "u_t = -3*cos(t)*u_x"));
    OK(ahs_set_initial(s, 0, "u = exp(-x^2)"));

    double settled = 0;
    for (int part = 1; part <= 100; part++) {
        OK(ahs_advance(s, 1e-5 * steps * part));
        /* A new text each time, so that the cache of queries is tried too. */
        char text[32];
        double value;
        snprintf(text, sizeof text, "%d*u", part);
        OK(ahs_integrate(s, text, &value, 1));
        if (part == 25) settled = in_use();
    }
    printf("%s: %.0f steps, %.0f events; %.0f bytes after a quarter, %.0f at the end\n", controller,
           get(s, "steps"), get(s, "history.count"), settled, in_use());
    REQUIRE(get(s, "steps") >= steps && in_use() <= settled + SLACK);
    REQUIRE(error_against(s, "exp(-(x - 3*sin(t))^2)") < 1e-6);
    ahs_destroy(s);
}

int main(void) {
    run("tolerance", under_valgrind() ? 1e3 : 1e6);
    run("threshold", under_valgrind() ? 1e2 : 1e5);
    return 0;
}
