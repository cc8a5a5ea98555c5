/* A handle with threads goes on in a child of fork(), in a child of that, and in the parent. */
#include "process.h"

static void advance_and_check(ahs_solver *s, double t) {
    double mean;
    alarm(PATIENCE);
    OK(ahs_advance(s, t));
    OK(ahs_integrate(s, "x*u[2000]", &mean, 1));
    REQUIRE(fabs(mean - 0.5 - t) < 1e-3);
}

static void go_on_in_children(ahs_solver *s, int generations) {
    if (generations == 0) return;
    pid_t child = fork();
    if (child == 0) {
        advance_and_check(s, get(s, "time") + 0.01);
        REQUIRE(process_status("Threads:") >= 2);
        go_on_in_children(s, generations - 1);
        ahs_destroy(s);
        _exit(0);
    }
    require_success(child);
}

static void destroy_in_child(ahs_solver *s) {
    pid_t child = fork();
    if (child == 0) {
        alarm(PATIENCE);
        ahs_destroy(s);
        _exit(0);
    }
    require_success(child);
}

int main(int argc, char **argv) {
    (void)argc;
    restart_without_openblas_threads(argv);
    ahs_solver *s = on_two_threads();
    go_on_in_children(s, 2);
    destroy_in_child(s);
    advance_and_check(s, 0.02);
    ahs_destroy(s);
    return 0;
}
