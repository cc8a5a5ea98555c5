/* Memory is refused to one of two ranks, or while a handle works on two threads. */
#include "refusing.h"
#include <sys/socket.h>

#define BURGERS "exp(-x^2/(t + 1))/sqrt(pi*(t + 1))/(1 + erfc(x/sqrt(t + 1)))"

static _Atomic long countdown;
static size_t least_bytes;

static int is_due(size_t bytes) { return bytes >= least_bytes && countdown-- == 0; }

static void refuse_after(long allocations, size_t least) {
    countdown = allocations;
    least_bytes = least;
    is_chosen = is_due;
}

/* Whether the countdown ran out. */
static int stop_refusing(void) {
    is_chosen = NULL;
    lift_limit();
    return countdown < 0;
}

static int32_t reduce(int32_t operation, int64_t count, double *values, void *user) {
    int partner = *(int *)user;
    double theirs[4096];
    ssize_t bytes = count * (ssize_t)sizeof *values;
    REQUIRE(send(partner, values, (size_t)bytes, 0) == bytes);
    REQUIRE(recv(partner, theirs, sizeof theirs, 0) == bytes);
    for (int64_t j = 0; j < count; j++)
        values[j] = operation == AHS_SUM ? values[j] + theirs[j] : fmax(values[j], theirs[j]);
    return 0;
}

static void as_rank(int rank, int partner, const char *stepper) {
    alarm(PATIENCE);
    ahs_solver *s = gaussian("u_t = u_xx/4 - u*u_x");
    OK(ahs_set_real(s, "tolerance", 1e-4));
    OK(ahs_set_string(s, "stepper", stepper));
    OK(ahs_set_reduction(s, reduce, &partner));
    int failures = 0;
    for (long allocations = 0;; allocations += 1 + allocations / 4) {
        OK(ahs_set_initial(s, 0, "u = " BURGERS));
        if (rank == 1) refuse_after(allocations, 1024);
        int32_t status = ahs_advance(s, 3);
        double outcome[] = {stop_refusing(), status, -status};
        reduce(AHS_MAX, 3, outcome, &partner);
        REQUIRE(outcome[1] == -outcome[2]);
        REQUIRE(error_against(s, BURGERS) < 1e-4);
        if (status != AHS_OK) {
            int64_t size;
            GIVES(AHS_ERROR_MEMORY_LIMIT, status);
            GIVES(AHS_ERROR_SEQUENCE, ahs_advance(s, 3));
            GIVES(AHS_ERROR_SEQUENCE, ahs_save_buffer(s, NULL, 0, &size));
            failures++;
        }
        if (!outcome[0]) break;
    }
    REQUIRE(failures >= 5);
    ahs_destroy(s);
}

static void two_ranks(const char *stepper) {
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) == 0);
    countdown = 0;
    pid_t child = fork();
    close(ends[child != 0]);
    as_rank(child == 0, ends[child == 0], stepper);
    if (child == 0) _exit(0);
    require_success(child);
    close(ends[0]);
}

static void two_threads(void) {
    ahs_solver *s = on_two_threads();
    int failures = 0;
    for (long allocations = 0; allocations < 12; allocations++) {
        double end = get(s, "time") + 0.01;
        /* This drops the operator's buffers, so that there is something to allocate. */
        OK(ahs_set_equation(s, allocations % 2 ? "u_t = -u_x" : "u_t = -u_x + u^2/1e9"));
        refuse_after(allocations, 1024);
        int32_t status = ahs_advance(s, end);
        stop_refusing();
        failures += status == AHS_ERROR_MEMORY_LIMIT;
        OK(status == AHS_ERROR_MEMORY_LIMIT ? ahs_advance(s, end) : status);
    }
    double x = 0.3, value;
    OK(ahs_evaluate(s, "u[1] - exp(-(x - t - 1/4000)^2)/sqrt(pi)", 1, &x, &value, 1));
    REQUIRE(failures >= 3 && fabs(value) < 1e-3);
    ahs_destroy(s);
}

int main(int argc, char **argv) {
    (void)argc;
    prepare_for_refusals(argv);
    alarm(PATIENCE);
    two_ranks("explicit");
    two_ranks("multistep");
    two_threads();
    return 0;
}
