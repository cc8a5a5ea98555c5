/* The host's floating-point mode does not change the result, and the library does not change it. */
#define _GNU_SOURCE
#include "check.h"
#include <fenv.h>
#include <float.h>

#ifdef __x86_64__
#include <xmmintrin.h>
static void flush_to_zero(void) { _mm_setcsr(_mm_getcsr() | 0x8040); }
#elif defined __aarch64__
static void flush_to_zero(void) { __builtin_aarch64_set_fpcr(__builtin_aarch64_get_fpcr() | 1 << 24); }
#else
static void flush_to_zero(void) {}
#endif

typedef struct {
    int traps, rounding, flushes, flags;
} Mode;

static Mode mode(void) {
    Mode seen = {fegetexcept(), fegetround(), 0, fetestexcept(FE_ALL_EXCEPT)};
    fenv_t held;
    feholdexcept(&held);
    volatile double tiny = DBL_MIN, half = tiny / 2;
    seen.flushes = half == 0;
    fesetenv(&held);
    return seen;
}

static Mode host;
static int calls_in_the_hosts_mode;

static int32_t monitor(double t, double dt, double estimate, void *user) {
    (void)t, (void)dt, (void)estimate, (void)user;
    Mode seen = mode();
    REQUIRE(memcmp(&seen, &host, sizeof seen) == 0);
    /* Whatever a callback does to the mode must not leak, either way. */
    fesetround(FE_DOWNWARD);
    return 0;
}

/* Zero everywhere, but by way of a cosh that overflows at the library's far-out probes. */
static int32_t source(double t, int64_t count, const double *x, const double *args, double *out,
                      void *user) {
    (void)t, (void)args, (void)user;
    Mode seen = mode();
    REQUIRE(seen.rounding == host.rounding && seen.flushes == host.flushes);
    calls_in_the_hosts_mode += seen.traps == host.traps;
    for (int64_t j = 0; j < count; j++) {
        volatile double large = cosh(x[j]);
        out[j] = large < 1;
    }
    return 0;
}

static double solve(void) {
    host = mode();
    calls_in_the_hosts_mode = 0;
    ahs_solver *s = gaussian(NULL);
    OK(ahs_bind_function(s, "f", source, NULL, 0));
    OK(ahs_set_monitor(s, monitor, NULL));
    OK(ahs_set_equation(s, "u_t = u_xx/4 - u_x + f"));
    OK(ahs_advance(s, 1));

    /* These overflow, divide by zero and make NaN inside the library. */
    double points[2] = {1, 1e200}, values[2];
    OK(ahs_evaluate(s, "exp(x)/u + sqrt(-x)", 2, points, values, 2));
    GIVES(AHS_ERROR_ARGUMENT, ahs_advance(s, NAN));
    GIVES(AHS_ERROR_ARGUMENT, ahs_set_real(s, "tolerance", NAN));

    OK(ahs_evaluate(s, "u", 2, points, values, 2));

    /* The library does not flush, whatever the host does. */
    const uint64_t half_the_least = (uint64_t)1 << 51;
    double least = DBL_MIN;
    OK(ahs_evaluate(s, "x/2", 1, &least, &values[1], 1));
    REQUIRE(memcmp(&values[1], &half_the_least, sizeof least) == 0);
    ahs_destroy(s);
    Mode seen = mode();
    REQUIRE(memcmp(&seen, &host, sizeof seen) == 0 && calls_in_the_hosts_mode > 0);
    return values[0];
}

int main(void) {
    feclearexcept(FE_ALL_EXCEPT);
    double plain = solve();
    REQUIRE(fabs(plain - sqrt(0.5)) < 1e-8);
    if (under_valgrind()) return 0;

    for (int choice = 1; choice < 16; choice++) {
        fesetenv(FE_DFL_ENV);
        if (choice & 1) feraiseexcept(FE_UNDERFLOW | FE_INEXACT);
        if (choice & 2) feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
        if (choice & 4) flush_to_zero();
        if (choice & 8) fesetround(FE_UPWARD);
        REQUIRE(solve() == plain);
    }
    return 0;
}
