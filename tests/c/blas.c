/* The library calls BLAS, and only for products that OpenBLAS keeps on the calling thread.
 * This program's cblas_dgemm is found before that of OpenBLAS: it counts, and passes the call on. */
#define _GNU_SOURCE
#include "check.h"
#include <dlfcn.h>
#include <strings.h>

#define main plume_example
#include "../../examples_c/plume.c"
#undef main

#define MOST_VOLUME 262144

typedef void Dgemm(int, int, int, int, int, int, double, const double *, int, const double *, int,
                   double, double *, int);

static Dgemm *real_dgemm;
static long calls;

void cblas_dgemm(int order, int form_a, int form_b, int m, int n, int k, double alpha,
                 const double *a, int lda, const double *b, int ldb, double beta, double *c, int ldc) {
    REQUIRE((double)m * n * k <= MOST_VOLUME);
    calls++;
    real_dgemm(order, form_a, form_b, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);
}

/* Only with these are small products within a tenth of the library's own. Valgrind hides them. */
static int has_avx512_kernels(void) {
    const char *(*corename)(void) = dlsym(RTLD_NEXT, "openblas_get_corename");
    REQUIRE(corename != NULL);
    return !strcasecmp(corename(), "SkylakeX") || !strcasecmp(corename(), "Cooperlake") ||
           !strcasecmp(corename(), "SapphireRapids");
}

/* The exponentials along each axis go through BLAS on every processor. */
static void exponential_steps(void) {
    ahs_solver *s = ahs_create();
    OK(ahs_declare(s, "x y", "u", AHS_REAL));
    OK(ahs_set_string(s, "controller", "threshold"));
    OK(ahs_set_string(s, "stepper", "exponential"));
    OK(ahs_set_real(s, "dt", 0.05));
    for (int axis = 0; axis < 2; axis++) OK(ahs_set_basis(s, axis, 71, 0, 1, 0, 0));
    OK(ahs_set_equation(s, "u_t = lap(u)"));
    OK(ahs_set_initial(s, 0, "u = exp(-x^2 - y^2)"));
    calls = 0;
    OK(ahs_advance(s, 0.1));
    printf("exponential steps: %ld calls\n", calls);
    REQUIRE(calls > 0);
    REQUIRE(error_against(s, "exp(-(x^2 + y^2)/1.4)/1.4") < 1e-8);
    ahs_destroy(s);
}

int main(void) {
    real_dgemm = dlsym(RTLD_NEXT, "cblas_dgemm");
    if (!real_dgemm) {
        /* Make passes the variables of its command line on. */
        const char *openblas = getenv("OPENBLAS");
        REQUIRE(openblas && strcmp(openblas, "1"));
        puts("skipped: the library was built without OpenBLAS");
        return 0;
    }
    if (has_avx512_kernels()) {
        REQUIRE(plume_example() == EXIT_SUCCESS);
        printf("examples_c/plume.c: %ld calls\n", calls);
        REQUIRE(calls > 0);
    }
    exponential_steps();
    return 0;
}
