/* Ranks, played by threads, that load parts which do and do not belong together. */
#include "check.h"
#include <pthread.h>
#include <unistd.h>

#define RANKS 4

static char folder[] = "build/parts_XXXXXX";
static pthread_barrier_t barrier;
static const double *offered[RANKS];
static int64_t counts[RANKS];

static int32_t reduce(int32_t operation, int64_t count, double *values, void *user) {
    double *result = malloc((size_t)count * sizeof *result);
    offered[*(int *)user] = values;
    counts[*(int *)user] = count;
    pthread_barrier_wait(&barrier);
    for (int rank = 0; rank < RANKS; rank++) {
        REQUIRE(counts[rank] == count);
        for (int64_t j = 0; j < count; j++) {
            double theirs = offered[rank][j];
            if (rank == 0) result[j] = theirs;
            else result[j] = operation == AHS_SUM ? result[j] + theirs : fmax(result[j], theirs);
        }
    }
    pthread_barrier_wait(&barrier);
    memcpy(values, result, (size_t)count * sizeof *result);
    free(result);
    return 0;
}

static const char *path(const char *name, int rank) {
    static _Thread_local char text[64];
    snprintf(text, sizeof text, "%s/%s.%d", folder, name, rank);
    return text;
}

static void run_and_save(ahs_solver *s, double center, double t, const char *name, int rank) {
    OK(ahs_set_parameter(s, "center", center, 0));
    OK(ahs_set_initial(s, 0, "u = exp(-(x - center)^2)"));
    OK(ahs_advance(s, t));
    OK(ahs_save(s, path(name, rank)));
    pthread_barrier_wait(&barrier);
}

static void require_refused(ahs_solver *s, const char *words) {
    double time = get(s, "time"), indicator;
    GIVES(AHS_ERROR_CHECKPOINT, ahs_advance(s, 1));
    REQUIRE(strstr(ahs_last_error(s), words) != NULL);
    GIVES(AHS_ERROR_CHECKPOINT, ahs_step(s, 0.01));
    GIVES(AHS_ERROR_CHECKPOINT, ahs_adapt(s, NULL));
    GIVES(AHS_ERROR_CHECKPOINT, ahs_get_real(s, "indicator.frequency", &indicator));
    REQUIRE(get(s, "time") == time);
}

static void require_goes_on(ahs_solver *s, double center) {
    double mean;
    OK(ahs_advance(s, 0.03));
    OK(ahs_integrate(s, "x*u/sqrt(pi)", &mean, 1));
    REQUIRE(fabs(mean - center) < 1e-3);
}

static void *work(void *user) {
    const int rank = *(int *)user;
    ahs_solver *s = gaussian("u_t = u_xx");
    OK(ahs_set_real(s, "tolerance", 1e-4));
    OK(ahs_set_reduction(s, reduce, user));
    run_and_save(s, 0, 0.01, "equal", rank);
    run_and_save(s, 0.1 * rank, 0.02, "later", rank);
    run_and_save(s, 0.1 * rank, 0.01, "own", rank);

    /* One rank alone may go back to the state that the others are still in. */
    if (rank == 1) OK(ahs_load(s, path("own", rank)));
    require_goes_on(s, 0.1 * rank);

    run_and_save(s, 0.1 * rank, 0.01, "one", 0);
    OK(ahs_load(s, path("one", 0)));
    require_refused(s, "same file");
    for (int twice = 0; twice < RANKS; twice++) {
        OK(ahs_load(s, path("own", rank == (twice + 1) % RANKS ? twice : rank)));
        require_refused(s, "same file");
    }
    OK(ahs_load(s, path(rank == 2 ? "later" : "own", rank)));
    require_refused(s, "do not belong together");
    OK(ahs_load(s, path(rank == 2 ? "equal" : "own", rank)));
    require_refused(s, "do not belong together");

    /* New initial data and the right parts are both a way out. */
    OK(ahs_set_initial(s, 0, "u = exp(-x^2)"));
    require_goes_on(s, 0);
    OK(ahs_load(s, path("own", rank)));
    require_goes_on(s, 0.1 * rank);
    OK(ahs_load(s, path("equal", rank)));
    require_goes_on(s, 0);

    /* So is one file that is nobody's own part: of ranks that were alike, or of a lone handle. */
    OK(ahs_load(s, path("equal", 0)));
    require_goes_on(s, 0);
    OK(ahs_load(s, path("lone", 0)));
    OK(ahs_set_parameter(s, "speed", 1 + rank, 0));
    require_goes_on(s, 0.02 * (1 + rank));

    ahs_destroy(s);
    REQUIRE(!unlink(path("own", rank)) && !unlink(path("later", rank)));
    REQUIRE(!unlink(path("equal", rank)));
    return NULL;
}

int main(void) {
    int ranks[RANKS];
    pthread_t threads[RANKS];
    REQUIRE(mkdtemp(folder) != NULL && pthread_barrier_init(&barrier, NULL, RANKS) == 0);
    ahs_solver *s = gaussian(NULL);
    OK(ahs_set_real(s, "tolerance", 1e-4));
    OK(ahs_set_parameter(s, "speed", 0, 0));
    OK(ahs_set_equation(s, "u_t = u_xx - speed*u_x"));
    OK(ahs_advance(s, 0.01));
    OK(ahs_save(s, path("lone", 0)));
    ahs_destroy(s);
    for (int rank = 0; rank < RANKS; rank++) {
        ranks[rank] = rank;
        REQUIRE(pthread_create(&threads[rank], NULL, work, &ranks[rank]) == 0);
    }
    for (int rank = 0; rank < RANKS; rank++) REQUIRE(pthread_join(threads[rank], NULL) == 0);
    REQUIRE(!unlink(path("one", 0)) && !unlink(path("lone", 0)) && rmdir(folder) == 0);
    return 0;
}
