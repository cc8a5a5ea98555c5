/* What the C tests share. Each is a program that exits with 0 if all is well. */
#ifndef CHECK_H
#define CHECK_H

#include <ahs.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline void require_at(int holds, const char *what, const char *why, const char *file,
                              int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s\n%s\n", file, line, what, why);
    exit(EXIT_FAILURE);
}

#define REQUIRE(condition) require_at(condition, #condition, "", __FILE__, __LINE__)

/* Both report the last error of the handle named `s`. */
#define GIVES(status, call) \
    do { \
        int32_t given = (call); \
        require_at(given == (status), #call " gives " #status, ahs_last_error(s), __FILE__, __LINE__); \
    } while (0)
#define OK(call) GIVES(AHS_OK, call)

static inline int under_valgrind(void) { return getenv("AHS_TEST_VALGRIND") != NULL; }

static inline double get(ahs_solver *s, const char *key) {
    double value;
    OK(ahs_get_real(s, key, &value));
    return value;
}

/* A real problem in x and u, starting from exp(-x^2) at time 0. */
static inline ahs_solver *gaussian(const char *equation) {
    ahs_solver *s = ahs_create();
    OK(ahs_declare(s, "x", "u", AHS_REAL));
    OK(ahs_set_initial(s, 0, "u = exp(-x^2)"));
    if (equation) OK(ahs_set_equation(s, equation));
    return s;
}

/* The relative L2 error of a real solution against an expression. */
static inline double error_against(ahs_solver *s, const char *exact) {
    char text[256];
    double difference, norm;
    snprintf(text, sizeof text, "(u - (%s))^2", exact);
    OK(ahs_integrate(s, text, &difference, 1));
    OK(ahs_integrate(s, "u^2", &norm, 1));
    return sqrt(difference / norm);
}

#endif
