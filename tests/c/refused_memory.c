/* The system refuses each allocation in turn, and the run goes on when memory is back.
 *
 * The process forks at every allocation that it has not yet reached by the same chain of calls. The
 * child is refused, and the parent goes on. `refused_memory N` tells chains apart by N calls. */
#include "refusing.h"
#include <execinfo.h>

#define KB 1024
#define MB (1024 * 1024)
#define TOLERANCE 1e-4
#define LONGEST_CHAIN 64
#define SLOTS (1 << 18)

static int chain_length = 8, is_child, refusals;
static size_t least_bytes;
static long standing_reserve;

/* The solution at any time, and the latest time that a step was seen to reach. */
static const char *exact;
static double seen_time;

/* Large problems only show that no large allocation counts on the standing reserve. */
static int is_large;

static int is_new_chain(size_t bytes) {
    static uint64_t known[SLOTS];
    void *chain[LONGEST_CHAIN];
    if (bytes < least_bytes) return 0;
    int length = backtrace(chain, chain_length);
    uint64_t hash = 1 + (uint64_t)is_large;
    for (int j = 0; j < length; j++) hash = (hash ^ (uintptr_t)chain[j]) * 0x9e3779b97f4a7c15u;
    size_t slot = (hash >> 32) % SLOTS;
    while (known[slot] && known[slot] != hash) slot = (slot + 1) % SLOTS;
    if (known[slot]) return 0;
    known[slot] = hash;
    pid_t child = fork();
    if (child == 0) {
        alarm(PATIENCE);
        return is_child = 1;
    }
    int status;
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child);
    if (status != 0) {
        fprintf(stderr, "after a refusal of %zu bytes, asked for by\n", bytes);
        backtrace_symbols_fd(chain, backtrace(chain, LONGEST_CHAIN), STDERR_FILENO);
        exit(EXIT_FAILURE);
    }
    refusals++;
    return 0;
}

static int32_t monitor(double t, double dt, double estimate, void *user) {
    (void)dt, (void)estimate, (void)user;
    seen_time = t;
    return 0;
}

/* The solutions have a height of about 1. */
static void require_exact(ahs_solver *s) {
    char text[512];
    double points[] = {-0.7, 0.2, 1.1, 0.3, -0.4, 0.5, 0.1, 0.2, 0.3}, errors[6] = {0};
    snprintf(text, sizeof text, "u - (%s)", exact);
    OK(ahs_evaluate(s, text, 3, points, errors, 6));
    for (int j = 0; j < 6; j++) REQUIRE(fabs(errors[j]) < 5 * TOLERANCE);
}

static void require_intact(ahs_solver *s) {
    double time = NAN;
    REQUIRE(is_limited && strstr(ahs_last_error(s), "the system refused") != NULL);
    int32_t status = ahs_get_real(s, "time", &time);
    REQUIRE(seen_time == 0 || (status == AHS_OK && time > 0 && time >= seen_time));
    lift_limit();
    if (time > 0 && exact && !is_large) require_exact(s);
}

static void check_reserve(void) {
    if (!is_child || !is_large) return;
    REQUIRE(!drew_on_reserve || mapped_at_refusal - standing_reserve >= (long)refused_bytes);
    _exit(0);
}

/* A call that is refused memory is made again. */
#define TRY(call) \
    do { \
        int32_t first = (call); \
        if (first == AHS_ERROR_MEMORY_LIMIT) require_intact(s); \
        check_reserve(); \
        if (first == AHS_ERROR_MEMORY_LIMIT) OK(call); \
        else OK(first); \
    } while (0)

static ahs_solver *declared(const char *coordinates, const char *unknowns, int32_t scalar) {
    ahs_solver *s = ahs_create();
    OK(ahs_declare(s, coordinates, unknowns, scalar));
    OK(ahs_set_real(s, "tolerance", TOLERANCE));
    exact = NULL;
    seen_time = 0;
    is_chosen = is_new_chain;
    return s;
}

static void finish(ahs_solver *s, const char *name) {
    is_chosen = NULL;
    lift_limit();
    if (exact && !is_large) require_exact(s);
    if (is_child) _exit(0);
    printf("%4d refusals: %s\n", refusals, name);
    fflush(stdout);
    refusals = 0;
    ahs_destroy(s);
}

typedef struct {
    const char *coordinates;
    int32_t scalar;
    const char *key, *value, *equation, *exact;
    double end;
} Problem;

#define HEAT "exp(-x^2/(1 + 4*t))/sqrt(1 + 4*t)"
#define TWO_BUMPS "(exp(-((x - t)^2 + y^2)/(1 + t)) + exp(-((x - t - 1)^2 + y^2)/(1 + t)))/(1 + t)"
#define BURGERS "exp(-x^2/(t + 1))/sqrt(pi*(t + 1))/(1 + erfc(x/sqrt(t + 1)))"
#define BREATHER \
    "4*exp(i*t/2)*(cosh(3*x) + 3*exp(4*i*t)*cosh(x))/(cosh(4*x) + 4*cosh(2*x) + 3*cos(4*t))"

static const Problem problems[] = {
    {"x y", AHS_REAL, "stepper", "explicit", "u_t = lap(u)/4 - u_x", TWO_BUMPS, 0.3},
    {"x y", AHS_REAL, "stepper", "exponential", "u_t = lap(u)/4 - u_x", TWO_BUMPS, 1},
    {"x y", AHS_REAL, "stepper", "multistep", "u_t = lap(u)/4 - u_x", TWO_BUMPS, 3},
    {"x", AHS_REAL, "stepper", "exponential", "u_t = u_xx/4 - u*u_x", BURGERS, 20},
    {"x", AHS_REAL, "stepper", "multistep", "u_t = u_xx/4 - u*u_x", BURGERS, 20},
    {"x", AHS_COMPLEX, "stepper", "auto", "i*u_t = -u_xx/2 - abs2(u)*u", BREATHER, 0.6},
    {"x", AHS_REAL, "stepper", "splitting", "u_t = u_xx/2 + dx(x*u)", "exp(-(x - exp(-t))^2)", 1},
    {"x", AHS_REAL, "stepper", "auto", "u_t = -integral(u)*u", "exp(-x^2)/(1 + sqrt(pi)*t)", 1},
    {"x", AHS_REAL, "stepper", "auto", "u_t = -u^7", "(exp(6*x^2) + 6*t)^(-1/6)", 0.2},
    {"x", AHS_REAL, "stepper", "auto", "u_t = -u_x + exp(-x^2)",
     "exp(-(x - t)^2) + sqrt(pi)*(erf(x) - erf(x - t))/2", 3},
    {"x", AHS_REAL, "stepper", "auto",
     "u_t = u_xx + convolve(exp(-x^2), u) - sqrt(pi/(2 + 4*t))*exp(-x^2/(2 + 4*t))", HEAT, 0.2},
};

static void solve(const Problem *problem) {
    char initial[256];
    ahs_solver *s = declared(problem->coordinates, "u", problem->scalar);
    exact = problem->exact;
    snprintf(initial, sizeof initial, "u = %s", exact);
    TRY(ahs_set_monitor(s, monitor, NULL));
    TRY(ahs_set_string(s, problem->key, problem->value));
    TRY(ahs_set_equation(s, problem->equation));
    TRY(ahs_set_initial(s, 0, initial));
    TRY(ahs_advance(s, problem->end));
    finish(s, problem->equation);
}

/* A flow moves its coefficients at the end of a call, so the monitor may have seen later times. */
static void tilted(const char *equation, const char *solution) {
    ahs_solver *s = declared("x y", "u", AHS_REAL);
    double size;
    exact = solution;
    TRY(ahs_set_equation(s, equation));
    TRY(ahs_set_initial(s, 0, "u = (1 + x^4/20)*exp(-x^2 - y^2)"));
    TRY(ahs_advance(s, 3));
    TRY(ahs_advance(s, 4));
    TRY(ahs_get_real(s, "size", &size));
    finish(s, equation);
}

static void rough_start(void) {
    ahs_solver *s = declared("x", "u", AHS_REAL);
    exact = "(erf((x + 1)/sqrt(4*t)) - erf((x - 1)/sqrt(4*t)))/2";
    TRY(ahs_set_equation(s, "u_t = u_xx"));
    TRY(ahs_set_initial(s, 0, "u = step(1 - x^2)"));
    TRY(ahs_advance(s, 0.2));
    finish(s, "a rough start");
}

static void front(void) {
    ahs_solver *s = declared("x", "u", AHS_REAL);
    exact = "1 - tanh(x - t)";
    TRY(ahs_set_background(s, "u = 1 - tanh(x)"));
    TRY(ahs_set_equation(s, "u_t = u_xx/2 - u*u_x"));
    TRY(ahs_set_initial(s, 0, "u = 1 - tanh(x)"));
    TRY(ahs_advance(s, 0.2));
    finish(s, "a front");
}

#define DOUBLES (1 << 21)
static double input[DOUBLES], output[DOUBLES];

static void read_and_reload(ahs_solver *s, int64_t points) {
    int64_t counts[] = {points, 2, 2}, size;
    TRY(ahs_evaluate(s, "u*u_x", points, input, output, DOUBLES));
    TRY(ahs_evaluate_grid(s, "u", counts, input, output, DOUBLES));
    TRY(ahs_integrate(s, "abs2(u)", output, DOUBLES));
    TRY(ahs_get_state(s, AHS_VALUES, output, DOUBLES));
    TRY(ahs_save_buffer(s, output, sizeof output, &size));
    TRY(ahs_load_buffer(s, output, size));
    TRY(ahs_save(s, "build/refused_memory.ahs"));
    TRY(ahs_load(s, "build/refused_memory.ahs"));
}

static void queries_and_checkpoints(const char *stepper) {
    ahs_solver *s = declared("x", "u", AHS_REAL);
    exact = HEAT;
    TRY(ahs_set_string(s, "stepper", stepper));
    TRY(ahs_set_equation(s, "u_t = u_xx"));
    TRY(ahs_set_initial(s, 0, "u = exp(-x^2)"));
    TRY(ahs_set_real(s, "tolerance", TOLERANCE / 2));
    TRY(ahs_advance(s, 0.1));
    read_and_reload(s, 1000);
    TRY(ahs_integrate(s, "abs(u - exp(-x^2))", output, 1));
    TRY(ahs_evaluate(s, "invlap(u)", 10, input, output, 10));
    TRY(ahs_projection_error(s, "sech(x)", output));
    TRY(ahs_advance(s, 0.2));
    finish(s, "queries and checkpoints");
}

static void write_state_back(ahs_solver *s) {
    int64_t size;
    TRY(ahs_get_int(s, "size", &size));
    TRY(ahs_get_state(s, AHS_VALUES, output, size));
    TRY(ahs_set_state(s, get(s, "time"), AHS_VALUES, output, size));
}

static void host_loop(const char *controller) {
    ahs_solver *s = declared("x", "u", AHS_REAL);
    exact = HEAT;
    TRY(ahs_set_string(s, "controller", controller));
    TRY(ahs_set_basis(s, 0, 30, 0, 1.2, 0, 0));
    TRY(ahs_set_parameter(s, "a", 2, 0));
    TRY(ahs_set_equation(s, "u_t = a*u_xx"));
    TRY(ahs_set_parameter(s, "a", 1, 0));
    TRY(ahs_set_initial(s, 0, "u = exp(-x^2)"));
    for (int step = 0; step < 10; step++) {
        write_state_back(s);
        TRY(ahs_step(s, 0.02));
        TRY(ahs_adapt(s, NULL));
    }
    TRY(ahs_set_basis(s, 0, 40, 0.1, 1, 0, 0));
    TRY(ahs_get_matrix(s, 0, output, DOUBLES));
    TRY(ahs_apply_rhs(s, 0, AHS_VALUES, input, 41, output, 41));
    finish(s, "a host's own loop");
}

static void table_on_a_period(int64_t points) {
    ahs_solver *s = declared("x", "u", AHS_REAL);
    exact = "sin(x - t)";
    for (int64_t j = 0; j < points; j++) output[j] = sin(input[j] = 2 * M_PI * j / points);
    TRY(ahs_bind_table(s, "f", &points, input, output, points, AHS_OUTSIDE_ZERO));
    TRY(ahs_set_real(s, "period", 2 * M_PI));
    TRY(ahs_set_equation(s, "u_t = -u_x"));
    TRY(ahs_set_initial(s, 0, "u = f"));
    TRY(ahs_advance(s, 0.1));
    write_state_back(s);
    read_and_reload(s, points);
    finish(s, "a table on a period");
}

/* Each copy of the state takes more than a megabyte. */
static void large_run(const char *unknowns, const char *stepper, const char *equation,
                      const char *initial) {
    ahs_solver *s = declared(strchr(unknowns, '[') ? "x" : "x y z", unknowns, AHS_REAL);
    TRY(ahs_set_string(s, "stepper", stepper));
    TRY(ahs_set_equation(s, equation));
    TRY(ahs_set_initial(s, 0, initial));
    TRY(ahs_advance(s, 1e-5));
    read_and_reload(s, 10);
    finish(s, equation);
}

static void large_matrices(int dimension, int64_t order, const char *equation) {
    ahs_solver *s = declared(dimension == 1 ? "x" : "x y", "u", AHS_REAL);
    TRY(ahs_set_string(s, "controller", "off"));
    TRY(ahs_set_string(s, "stepper", "exponential"));
    for (int axis = 0; axis < dimension; axis++) TRY(ahs_set_basis(s, axis, order, 0, 1, 0, 0));
    TRY(ahs_set_equation(s, equation));
    TRY(ahs_set_initial(s, 0, dimension == 1 ? "u = exp(-x^2)" : "u = exp(-x^2 - y^2)"));
    TRY(ahs_step(s, 1));
    finish(s, equation);
}

static void long_text(void) {
    char *text = (char *)output;
    int length = sprintf(text, "u_t = u");
    for (int k = 0; k < 15000; k++) length += sprintf(text + length, "*sin(u + %d)", k);
    ahs_solver *s = declared("x", "u", AHS_REAL);
    TRY(ahs_set_equation(s, text));
    finish(s, "a long text");
}

int main(int argc, char **argv) {
    prepare_for_refusals(argv);
    if (argc > 1) chain_length = atoi(argv[1]);
    REQUIRE(0 < chain_length && chain_length <= LONGEST_CHAIN);
    ahs_destroy(ahs_create());
    standing_reserve = mapped;

    least_bytes = KB;
    for (size_t k = 0; k < sizeof problems / sizeof *problems; k++) solve(&problems[k]);
    tilted("u_t = -y*u_x", "(1 + (x - t*y)^4/20)*exp(-(x - t*y)^2 - y^2)");
    tilted("u_t = -y*u_x - u^2/100", "1/(exp((x - t*y)^2 + y^2)/(1 + (x - t*y)^4/20) + t/100)");
    rough_start();
    front();
    queries_and_checkpoints("explicit");
    queries_and_checkpoints("multistep");
    host_loop("tolerance");
    host_loop("threshold");
    table_on_a_period(200);

    is_large = 1;
    least_bytes = MB;
    table_on_a_period(150000);
    long_text();
    large_run("u[8000]", "explicit", "u_t = u_xx - u*integral(u)", "u = exp(-(x - index/8000)^2)");
    large_run("u", "splitting", "u_t = lap(u) - sech(x*y)*u", "u = sech(x)*sech(y)*sech(z)");
    large_run("u", "multistep", "u_t = lap(u) + u*invlap(u)", "u = exp(-x^4 - y^4 - z^4)");
    large_matrices(2, 400, "u_t = lap(u)");
    large_matrices(2, 150, "u_t = lap(u) + u_xy");
    large_matrices(1, 400, "u_t = dx((2 + sech(x))*u_x)");
    return unlink("build/refused_memory.ahs");
}
