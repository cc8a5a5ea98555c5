/* Handles on threads with small stacks, a handle that changes threads, and a handle's own pool. */
#include "check.h"
#include <pthread.h>

#define THREADS 4
#define STACK (128 * 1024)

typedef struct {
    ahs_solver *s;
    pthread_t caller;
    int calls, fails_at;
} Job;

/* Makes exp(-(x - t)^2) solve u_t = u_xx + f, and fails once. */
static int32_t source(double t, int64_t count, const double *x, const double *args, double *out,
                      void *user) {
    Job *job = user;
    REQUIRE(args == NULL && pthread_equal(job->caller, pthread_self()));
    REQUIRE(ahs_adapt(job->s, NULL) == AHS_ERROR_BUSY);
    ahs_destroy(job->s);
    for (int64_t j = 0; j < count; j++) {
        double y = fmax(-100, fmin(100, x[j] - t));
        out[j] = (2 * y + 2 - 4 * y * y) * exp(-y * y);
    }
    return ++job->calls == job->fails_at ? -1 : 0;
}

static void *work(void *user) {
    Job *job = user;
    ahs_solver *s = job->s;
    job->caller = pthread_self();
    OK(ahs_bind_function(s, "f", source, job, 0));
    OK(ahs_set_equation(s, "u_t = u_xx + f"));
    GIVES(AHS_ERROR_CALLBACK, ahs_advance(s, 1));
    OK(ahs_advance(s, 1));
    return NULL;
}

static void own_pool(void) {
    ahs_solver *s = ahs_create();
    double means[4000];
    OK(ahs_declare(s, "x", "u[4000]", AHS_REAL));
    OK(ahs_set_int(s, "threads", 2));
    OK(ahs_set_real(s, "tolerance", 1e-4));
    OK(ahs_set_equation(s, "u_t = -u_x"));
    OK(ahs_set_initial(s, 0, "u = exp(-(x - index/4000)^2)/sqrt(pi)"));
    OK(ahs_advance(s, 0.1));
    OK(ahs_integrate(s, "x*u", means, 4000));
    REQUIRE(fabs(means[2000] - 0.6) < 1e-3);
    ahs_destroy(s);
}

int main(void) {
    Job jobs[THREADS];
    pthread_t threads[THREADS];
    pthread_attr_t small;
    REQUIRE(pthread_attr_init(&small) == 0 && pthread_attr_setstacksize(&small, STACK) == 0);
    for (int i = 0; i < THREADS; i++) {
        ahs_solver *s = gaussian(NULL);
        OK(ahs_set_string(s, "stepper", i % 2 ? "explicit" : "exponential"));
        jobs[i] = (Job){.s = s, .fails_at = 1 + 4 * i};
        REQUIRE(pthread_create(&threads[i], &small, work, &jobs[i]) == 0);
    }
    for (int i = 0; i < THREADS; i++) {
        REQUIRE(pthread_join(threads[i], NULL) == 0);
        REQUIRE(error_against(jobs[i].s, "exp(-(x - t)^2)") < 1e-8);
        ahs_destroy(jobs[i].s);
    }
    pthread_attr_destroy(&small);
    own_pool();
    return 0;
}
