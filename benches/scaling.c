/* How time and memory grow: with threads, with the size, in five dimensions, and with the wind. */
#include "problems.h"
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* A problem on a basis that stays as it is, with `modes` on each axis. */
static ahs_solver *on_fixed_basis(const char *coordinates, int dimension, int modes,
                                  const char *equation, const char *initial, double dt) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, coordinates, "u", AHS_REAL));
    check(s, ahs_set_string(s, "controller", "off"));
    check(s, ahs_set_string(s, "stepper", "explicit"));
    check(s, ahs_set_real(s, "dt", dt));
    for (int axis = 0; axis < dimension; axis++)
        check(s, ahs_set_basis(s, axis, modes - 1, 0, 1, 0, 0));
    check(s, ahs_set_equation(s, equation));
    check(s, ahs_set_initial(s, 0, initial));
    return s;
}

static double seconds_per_step(ahs_solver *s, int steps) {
    double best = INFINITY;
    for (int repeat = 0; repeat < 5; repeat++) {
        double start = now();
        check(s, ahs_advance(s, get(s, "time") + steps * get(s, "dt")));
        best = fmin(best, (now() - start) / steps);
    }
    return best;
}

static double peak_bytes(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return 1024.0 * usage.ru_maxrss;
}

static int32_t pause_after_each_step(double t, double dt, double estimate, void *user) {
    (void)t, (void)dt, (void)estimate, (void)user;
    return 1;
}

/* The peak of memory is that of a process. */
static void apart(void (*measure)(void)) {
    if (fork() == 0) {
        measure();
        exit(0);
    }
    wait(NULL);
}

/* Runs to `end`, and prints the peak in copies of the largest state, of `bytes` a number. */
static void print_peak(ahs_solver *s, const char *name, double end, double bytes) {
    double largest = 0;
    check(s, ahs_set_monitor(s, pause_after_each_step, NULL));
    while (ahs_advance(s, end) == AHS_ERROR_CANCELLED) largest = fmax(largest, get(s, "size.active"));
    check(s, ahs_advance(s, end));
    printf("%s, %.0f numbers: peak %.0f MB, which is %.1f copies + 20 MB\n", name, largest,
           peak_bytes() / 1e6, (peak_bytes() - 20e6) / (bytes * largest));
    ahs_destroy(s);
}

static ahs_solver *quench(const char *stepper, int threads) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x y z", "u", AHS_COMPLEX));
    check(s, ahs_set_real(s, "tolerance", 1e-5));
    check(s, ahs_set_string(s, "stepper", stepper));
    check(s, ahs_set_int(s, "threads", threads));
    check(s, ahs_set_equation(s, "i*u_t = -lap(u)/2 + (x^2 + 2*y^2 + 4*z^2)*u/2 + 100*abs2(u)*u"));
    check(s, ahs_set_initial(s, 0, "u = exp(-(x^2 + y^2 + z^2)/2)/pi^0.75"));
    return s;
}

static void splitting_memory(void) {
    print_peak(quench("splitting", 1), "3-D quench by splitting", 0.3, 16);
}

static void multistep_memory(void) {
    print_peak(quench("multistep", 1), "3-D quench by the multistep method", 0.1, 16);
}

static void threads_on_a_grid(void) {
    double seconds[2] = {INFINITY, INFINITY};
    for (int run = 0; run < 4; run++) {
        double start = now();
        ahs_solver *s = quench("auto", 1 + run % 2);
        check(s, ahs_advance(s, 0.3));
        ahs_destroy(s);
        seconds[run % 2] = fmin(seconds[run % 2], now() - start);
    }
    printf("3-D quench: %.2f s, %.2f s on two threads: %.2f times faster\n", seconds[0], seconds[1],
           seconds[0] / seconds[1]);
}

static void five_dimensions(void) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "a b c d e", "u", AHS_REAL));
    check(s, ahs_set_equation(s, "u_t = 0.1*lap(u) - (1 + b/5)*u_a - d*u_c/5"));
    check(s, ahs_set_initial(s, 0, "r = a^2 + b^2 + c^2 + d^2 + e^2; u = exp(-r/2) + exp(-r/3)"));
    print_peak(s, "5-D stencil run", 1, 8);
}

static void threads(void) {
    double seconds[2], value[2];
    for (int count = 1; count <= 2; count++) {
        ahs_solver *s = on_fixed_basis("x y z", 3, 64, "u_t = 0.1*lap(u) + tanh(u) - u^3",
                                       "u = exp(-(x^2 + y^2 + z^2)/2)", 0.01);
        check(s, ahs_set_int(s, "threads", count));
        seconds[count - 1] = seconds_per_step(s, 4);
        check(s, ahs_integrate(s, "u^2", &value[count - 1], 1));
        ahs_destroy(s);
    }
    printf("3-D nonlinear, 64^3 modes: %.1f ms a step, %.1f ms on two threads: %.2f times faster, "
           "answers %.0e apart\n", 1e3 * seconds[0], 1e3 * seconds[1], seconds[0] / seconds[1],
           fabs(value[1] / value[0] - 1));
}

/* From 64^2 to 203^2 modes: ten times the size, and 32 times the size times the order. */
static void tenfold(const char *kind, const char *equation, double allowed) {
    double seconds[2];
    const int modes[2] = {64, 203};
    for (int k = 0; k < 2; k++) {
        ahs_solver *s = on_fixed_basis("x y", 2, modes[k], equation, "u = exp(-(x^2 + y^2)/2)", 1e-3);
        seconds[k] = seconds_per_step(s, 20);
        ahs_destroy(s);
    }
    printf("%s, ten times the size: %.0f us a step, then %.0f us: %.1f times (proportional: %.0f)\n",
           kind, 1e6 * seconds[0], 1e6 * seconds[1], seconds[1] / seconds[0], allowed);
}

static void wind(void) {
    Problem stormy = PROBLEMS[1];
    stormy.equation = "u_t + (20 + y/2)*u_x + cos(t)*u_y = 0.1*u_xx + 0.05*u_yy";
    double calm = best_seconds(&PROBLEMS[1], 1e-8, 0.5);
    printf("plume with a wind of 20 for 2: %.2f times the time\n", best_seconds(&stormy, 1e-8, 0.5) / calm);
}

static void paper_example(void) {
    const Problem *chirp = &PROBLEMS[0];
    double start = now();
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, "x", "u", AHS_COMPLEX));
    check(s, ahs_set_string(s, "controller", "threshold"));
    check(s, ahs_set_string(s, "stepper", "exponential"));
    check(s, ahs_set_real(s, "dt", 2e-4));
    check(s, ahs_set_basis(s, 0, 40, 0, 1, 0, 0));
    check(s, ahs_set_equation(s, chirp->equation));
    check(s, ahs_set_initial(s, 0, chirp->initial));
    check(s, ahs_advance(s, 2));
    printf("the paper's Example 1: %.0f steps in %.2f s\n", get(s, "steps"), now() - start);
    ahs_destroy(s);
}

int main(void) {
    apart(five_dimensions);
    apart(splitting_memory);
    apart(multistep_memory);
    threads_on_a_grid();
    threads();
    tenfold("stencil", "u_t = 0.1*lap(u) - y*u_x", 10);
    tenfold("through the nodes", "u_t = 0.1*lap(u) - u^3", 32);
    wind();
    paper_example();
}
