/* Every callback comes back on another thread, as a task of Julia or a fiber may. */
#include "check.h"
#include <fenv.h>
#include <pthread.h>
#include <semaphore.h>
#include <ucontext.h>

static ucontext_t task, schedulers[2];
static sem_t turns[2];
static int running, finished, moves;

static void move_to_the_other_thread(void) {
    REQUIRE(fegetround() == FE_UPWARD);
    moves++;
    REQUIRE(swapcontext(&task, &schedulers[running]) == 0);
}

/* Each of two threads runs the task until it moves, and then wakes the other. */
static void *schedule(void *turn) {
    int me = (int)((sem_t *)turn - turns);
    while (sem_wait(turn) == 0 && !finished) {
        running = me;
        REQUIRE(swapcontext(&schedulers[me], &task) == 0);
        REQUIRE(fegetround() == FE_TONEAREST);
        sem_post(&turns[!me]);
    }
    sem_post(&turns[!me]);
    return NULL;
}

static int32_t decay(double t, int64_t count, const double *x, const double *args, double *out,
                     void *user) {
    (void)t, (void)x, (void)user;
    REQUIRE(ahs_argument_count() == 1);
    move_to_the_other_thread();
    for (int64_t j = 0; j < count; j++) out[j] = -args[j];
    return 0;
}

static int32_t identity(double t, int32_t dimension, const int64_t *orders, const double *frames,
                        int64_t len, const double *input, double *out, void *user) {
    (void)t, (void)dimension, (void)orders, (void)frames, (void)user;
    move_to_the_other_thread();
    memcpy(out, input, (size_t)len * sizeof *out);
    return 0;
}

static int32_t monitor(double t, double dt, double estimate, void *user) {
    (void)t, (void)dt, (void)estimate, (void)user;
    move_to_the_other_thread();
    return 0;
}

static int32_t one_rank(int32_t operation, int64_t count, double *values, void *user) {
    (void)operation, (void)count, (void)values, (void)user;
    move_to_the_other_thread();
    return 0;
}

static void solve(void) {
    REQUIRE(fesetround(FE_UPWARD) == 0);
    ahs_solver *s = gaussian(NULL);
    OK(ahs_set_real(s, "tolerance", 1e-5));
    OK(ahs_bind_function(s, "decay", decay, NULL, 0));
    OK(ahs_bind_operator(s, "same", identity, NULL, 0));
    OK(ahs_set_monitor(s, monitor, NULL));
    OK(ahs_set_reduction(s, one_rank, NULL));
    OK(ahs_set_equation(s, "u_t = u_xx + 2*decay(u) + same(u)"));
    OK(ahs_advance(s, 0.1));
    REQUIRE(fegetround() == FE_UPWARD);
    REQUIRE(error_against(s, "exp(-t - x^2/(1 + 4*t))/sqrt(1 + 4*t)") < 1e-5);
    ahs_destroy(s);
    finished = 1;
    setcontext(&schedulers[running]);
}

int main(void) {
    static char stack[1 << 20];
    REQUIRE(getcontext(&task) == 0);
    task.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    makecontext(&task, solve, 0);

    pthread_t other;
    REQUIRE(sem_init(&turns[0], 0, 1) == 0 && sem_init(&turns[1], 0, 0) == 0);
    REQUIRE(pthread_create(&other, NULL, schedule, &turns[1]) == 0);
    schedule(&turns[0]);
    REQUIRE(pthread_join(other, NULL) == 0 && finished && moves > 20);
    return 0;
}
