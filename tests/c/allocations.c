/* Once their buffers exist, the stages of a step do not allocate. Only the checks between steps do,
 * and those are made now and then. */
#include "refusing.h"

static long allocations, steps, allocating_steps;

static int count(size_t bytes) {
    (void)bytes;
    allocations++;
    return 0;
}

static int32_t monitor(double t, double dt, double estimate, void *user) {
    (void)t, (void)dt, (void)estimate, (void)user;
    steps++;
    allocating_steps += allocations > 0;
    allocations = 0;
    return 0;
}

static void run(const char *stepper, const char *equation, long most) {
    ahs_solver *s = gaussian(equation);
    OK(ahs_set_string(s, "stepper", stepper));
    OK(ahs_set_real(s, "tolerance", 1e-6));
    OK(ahs_set_real(s, "dt", 1e-3));
    OK(ahs_set_monitor(s, monitor, NULL));
    OK(ahs_advance(s, 0.1));
    steps = allocating_steps = 0;
    is_chosen = count;
    OK(ahs_advance(s, 1.1));
    is_chosen = NULL;
    printf("%s, %s: %ld of %ld steps allocate\n", stepper, equation, allocating_steps, steps);
    REQUIRE(steps >= 1000 && 0 < allocating_steps && allocating_steps <= most);
    ahs_destroy(s);
}

int main(void) {
    const char *linear = "u_t = u_xx/4 - sech(x)*u", *nonlinear = "u_t = u_xx/2 + dx(x*u) - u^3";
    run("explicit", linear, 100);
    run("explicit", nonlinear, 100);
    run("multistep", nonlinear, 370);
    run("splitting", linear, 370);
    return 0;
}
