/* For the tests that look at their own process. */
#ifndef PROCESS_H
#define PROCESS_H

#include "check.h"
#include <sys/wait.h>
#include <unistd.h>

/* Only a test that would hang waits this many seconds. */
#define PATIENCE 120

/* A number from /proc/self/status, such as that after "Threads:". */
static inline long process_status(const char *label) {
    char line[256];
    long value = -1;
    FILE *status = fopen("/proc/self/status", "r");
    REQUIRE(status != NULL);
    while (fgets(line, sizeof line, status))
        if (!strncmp(line, label, strlen(label))) value = atol(line + strlen(label));
    fclose(status);
    REQUIRE(value >= 0);
    return value;
}

static inline void require_success(pid_t child) {
    int status;
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child);
    REQUIRE(WIFEXITED(status) && WEXITSTATUS(status) == 0);
}

/* OpenBLAS reads its variable when it is loaded, so the program has to start again. */
static inline void restart_without_openblas_threads(char **argv) {
    const char *threads = getenv("OPENBLAS_NUM_THREADS");
    if (threads && !strcmp(threads, "1")) return;
    REQUIRE(setenv("OPENBLAS_NUM_THREADS", "1", 1) == 0 && execv(argv[0], argv) == 0);
}

/* A problem large enough to be shared between two threads. */
static inline ahs_solver *on_two_threads(void) {
    ahs_solver *s = ahs_create();
    OK(ahs_declare(s, "x", "u[4000]", AHS_REAL));
    OK(ahs_set_int(s, "threads", 2));
    OK(ahs_set_real(s, "tolerance", 1e-4));
    OK(ahs_set_equation(s, "u_t = -u_x"));
    OK(ahs_set_initial(s, 0, "u = exp(-(x - index/4000)^2)/sqrt(pi)"));
    OK(ahs_advance(s, 0.01));
    return s;
}

#endif
