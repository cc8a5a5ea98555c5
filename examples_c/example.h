/* What the examples share: stopping at the first failure, and reading one number. */
#include <ahs.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static inline void check(ahs_solver *s, int32_t status) {
    if (status == AHS_OK) return;
    fprintf(stderr, "%s\n", ahs_last_error(s));
    exit(EXIT_FAILURE);
}

static inline double get(ahs_solver *s, const char *key) {
    double value;
    check(s, ahs_get_real(s, key, &value));
    return value;
}

/* The real part of the integral over all space. */
static inline double integral(ahs_solver *s, const char *expression) {
    double value[2];
    check(s, ahs_integrate(s, expression, value, 2));
    return value[0];
}
