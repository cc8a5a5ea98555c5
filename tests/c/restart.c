/* A run resumed from a file, and a save that fails halfway. */
#include "check.h"
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

static void value_at_50(ahs_solver *s, double value[2]) {
    double x = 50;
    OK(ahs_advance(s, 10));
    OK(ahs_evaluate(s, "u", 1, &x, value, 2));
}

int main(void) {
    char folder[] = "build/restart_XXXXXX", path[64];
    REQUIRE(mkdtemp(folder) != NULL);
    snprintf(path, sizeof path, "%s/wave.ahs", folder);

    ahs_solver *s = ahs_create();
    OK(ahs_declare(s, "x", "u", AHS_COMPLEX));
    OK(ahs_set_equation(s, "i*u_t = -u_xx/2"));
    OK(ahs_set_initial(s, 0, "u = exp(-x^2/2 + 5i*x)/pi^0.25"));
    OK(ahs_advance(s, 5));
    OK(ahs_save(s, path));
    double paused[2], resumed[2];
    value_at_50(s, paused);
    REQUIRE(hypot(paused[0] - 0.040441881127137964, paused[1] + 0.23345966685234684) < 1e-8);

    /* A limit on this process's file size acts as a disk that fills up. */
    struct rlimit usual, full;
    REQUIRE(getrlimit(RLIMIT_FSIZE, &usual) == 0);
    full = (struct rlimit){100, usual.rlim_max};
    signal(SIGXFSZ, SIG_IGN);
    REQUIRE(setrlimit(RLIMIT_FSIZE, &full) == 0);
    int32_t status = ahs_save(s, path);
    REQUIRE(setrlimit(RLIMIT_FSIZE, &usual) == 0);
    REQUIRE(status == AHS_ERROR_FILE && strstr(ahs_last_error(s), path));
    ahs_destroy(s);

    s = ahs_create();
    OK(ahs_load(s, path));
    REQUIRE(get(s, "time") == 5);
    value_at_50(s, resumed);
    REQUIRE(memcmp(paused, resumed, sizeof paused) == 0);
    ahs_destroy(s);

    /* The folder can be removed only if no temporary file was left in it. */
    REQUIRE(unlink(path) == 0 && rmdir(folder) == 0);
    return 0;
}
