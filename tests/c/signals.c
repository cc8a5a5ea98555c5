/* With the manual's remedy for OpenBLAS, a signal that the host blocks late still waits for it. */
#include "process.h"
#include <signal.h>

int main(int argc, char **argv) {
    (void)argc;
    restart_without_openblas_threads(argv);
    ahs_solver *s = on_two_threads();

    sigset_t wanted, before;
    sigemptyset(&wanted);
    sigaddset(&wanted, SIGUSR1);
    REQUIRE(pthread_sigmask(SIG_BLOCK, &wanted, &before) == 0);
    REQUIRE(!sigismember(&before, SIGUSR1));

    /* This ends the process if any other thread takes it. */
    REQUIRE(kill(getpid(), SIGUSR1) == 0);
    OK(ahs_advance(s, 0.02));
    int taken;
    REQUIRE(sigwait(&wanted, &taken) == 0 && taken == SIGUSR1);
    ahs_destroy(s);
    return 0;
}
