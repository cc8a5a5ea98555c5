/* The room that the manual asks for OpenBLAS under `ulimit -v` is enough. */
#include "process.h"
#include <sys/resource.h>

#define MB (1024L * 1024)
#define OPENBLAS_BUFFER (130 * MB)
#define RESERVE (16 * MB)
#define PROBLEM (20 * MB)

int main(int argc, char **argv) {
    (void)argc;
    restart_without_openblas_threads(argv);
    long at_start = process_status("VmSize:") * 1024;
    struct rlimit limit;
    REQUIRE(getrlimit(RLIMIT_AS, &limit) == 0);
    limit.rlim_cur = (rlim_t)(at_start + OPENBLAS_BUFFER + RESERVE + PROBLEM);
    REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
    alarm(PATIENCE);

    /* The exponentials of these steps go through BLAS. */
    ahs_solver *s = ahs_create();
    OK(ahs_declare(s, "x y", "u", AHS_REAL));
    OK(ahs_set_string(s, "controller", "off"));
    OK(ahs_set_string(s, "stepper", "exponential"));
    for (int axis = 0; axis < 2; axis++) OK(ahs_set_basis(s, axis, 127, 0, 1, 0, 0));
    OK(ahs_set_equation(s, "u_t = lap(u)"));
    OK(ahs_set_initial(s, 0, "u = exp(-x^2 - y^2)"));
    OK(ahs_step(s, 0.1));
    double origin[2] = {0, 0}, value;
    OK(ahs_evaluate(s, "u", 1, origin, &value, 1));
    REQUIRE(fabs(value - 1 / 1.4) < 1e-6);
    ahs_destroy(s);
    printf("address space: %ld MB at the start, %ld MB at the end\n", at_start / MB,
           process_status("VmSize:") * 1024 / MB);
    return 0;
}
