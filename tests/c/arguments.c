/* Every export with NULL, NaN, negative, huge and out-of-order arguments, and short buffers. */
#include "check.h"

#define ARGUMENT(call) GIVES(AHS_ERROR_ARGUMENT, call)
#define LENGTH(call) GIVES(AHS_ERROR_LENGTH, call)
#define ROOM 4096

static double in[ROOM], out[ROOM], real;
static int64_t whole, one = 1;
static char word[32];

static int32_t function(double t, int64_t count, const double *points, const double *args,
                        double *values, void *user) {
    (void)t, (void)count, (void)points, (void)args, (void)values, (void)user;
    return -1;
}

static int32_t operator(double t, int32_t dimension, const int64_t *orders, const double *frames,
                        int64_t len, const double *input, double *values, void *user) {
    (void)t, (void)dimension, (void)orders, (void)frames, (void)len, (void)input, (void)values;
    (void)user;
    return -1;
}

static void need_a_solution(ahs_solver *s, int32_t status) {
    GIVES(status, ahs_advance(s, 1));
    GIVES(status, ahs_step(s, 1));
    GIVES(status, ahs_adapt(s, NULL));
    GIVES(status, ahs_get_real(s, "time", &real));
    GIVES(status, ahs_get_real(s, "error.estimate", &real));
    GIVES(status, ahs_get_int(s, "size", &whole));
    GIVES(status, ahs_get_basis(s, 0, NULL, NULL, NULL, NULL, NULL));
    GIVES(status, ahs_get_event(s, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
    GIVES(status, ahs_evaluate(s, "u", 1, in, out, ROOM));
    GIVES(status, ahs_evaluate_grid(s, "u", &one, in, out, ROOM));
    GIVES(status, ahs_integrate(s, "u", out, ROOM));
    GIVES(status, ahs_projection_error(s, "u", &real));
    GIVES(status, ahs_get_nodes(s, 0, out, out, ROOM));
    GIVES(status, ahs_get_state(s, AHS_VALUES, out, ROOM));
    GIVES(status, ahs_set_state(s, 0, AHS_VALUES, in, 1));
    GIVES(status, ahs_apply_rhs(s, 0, AHS_VALUES, in, 1, out, ROOM));
    GIVES(status, ahs_get_matrix(s, 0, out, ROOM));
    GIVES(status, ahs_carry(s, AHS_VALUES, in, 1, out, ROOM));
}

static void need_a_declaration(ahs_solver *s, int32_t status) {
    need_a_solution(s, status);
    GIVES(status, ahs_set_parameter(s, "a", 1, 0));
    GIVES(status, ahs_set_equation(s, "u_t = u"));
    GIVES(status, ahs_set_background(s, "u = 1"));
    GIVES(status, ahs_bind_table(s, "f", &one, in, in, 1, AHS_OUTSIDE_ZERO));
    GIVES(status, ahs_set_initial(s, 0, "u = exp(-x^2)"));
    GIVES(status, ahs_add_stop(s, 1));
    GIVES(status, ahs_set_basis(s, 0, 10, 0, 1, 0, 0));
    GIVES(status, ahs_save(s, "build/never_written.ahs"));
    GIVES(status, ahs_save_buffer(s, NULL, 0, &whole));
}

static void null_handle(void) {
    ahs_solver *s = NULL;
    need_a_declaration(s, AHS_ERROR_ARGUMENT);
    ARGUMENT(ahs_declare(s, "x", "u", AHS_REAL));
    ARGUMENT(ahs_bind_function(s, "f", function, NULL, 0));
    ARGUMENT(ahs_bind_operator(s, "a", operator, NULL, 0));
    ARGUMENT(ahs_set_real(s, "dt", 1));
    ARGUMENT(ahs_set_int(s, "threads", 1));
    ARGUMENT(ahs_set_string(s, "stepper", "auto"));
    ARGUMENT(ahs_get_string(s, "stepper", word, sizeof word));
    ARGUMENT(ahs_set_monitor(s, NULL, NULL));
    ARGUMENT(ahs_set_reduction(s, NULL, NULL));
    ARGUMENT(ahs_load(s, "tests/fixtures/version1.ahs"));
    ARGUMENT(ahs_load_buffer(s, in, 8));
    REQUIRE(strstr(ahs_last_error(s), "NULL") != NULL);
    ahs_destroy(s);
}

static void without_a_handle(void) {
    REQUIRE(ahs_version() == AHS_VERSION_NUMBER && ahs_argument_count() == 0);
    for (int32_t status = AHS_OK; status <= AHS_ERROR_INTERNAL; status++)
        REQUIRE(strcmp(ahs_status_text(status), ahs_status_text(INT32_MIN)) != 0);
    REQUIRE(!ahs_describe_key(INT32_MAX, AHS_KEY_NAME) && !ahs_describe_key(INT32_MIN, AHS_KEY_NAME));
    REQUIRE(!ahs_describe_key(0, -1));
}

static void out_of_order(void) {
    ahs_solver *s = ahs_create();
    REQUIRE(ahs_last_error(s)[0] == 0);
    need_a_declaration(s, AHS_ERROR_SEQUENCE);
    ARGUMENT(ahs_declare(s, NULL, "u", AHS_REAL));
    ARGUMENT(ahs_declare(s, "x", NULL, AHS_REAL));
    ARGUMENT(ahs_declare(s, "x", "u", 2));
    ARGUMENT(ahs_declare(s, "a b c d e f g", "u", AHS_REAL));
    ARGUMENT(ahs_declare(s, "x", "f[99999999999999999999]", AHS_REAL));
    OK(ahs_declare(s, "x", "u", AHS_REAL));
    GIVES(AHS_ERROR_SEQUENCE, ahs_declare(s, "x", "u", AHS_REAL));
    need_a_solution(s, AHS_ERROR_SEQUENCE);
    OK(ahs_set_initial(s, 0, "u = exp(-x^2)"));
    GIVES(AHS_ERROR_SEQUENCE, ahs_advance(s, 1));
    GIVES(AHS_ERROR_SEQUENCE, ahs_step(s, 1));
    GIVES(AHS_ERROR_SEQUENCE, ahs_get_matrix(s, 0, out, ROOM));
    ahs_destroy(s);
}

static void null_pointers(ahs_solver *s, int64_t n) {
    ARGUMENT(ahs_set_parameter(s, NULL, 1, 0));
    ARGUMENT(ahs_bind_function(s, NULL, function, NULL, 0));
    ARGUMENT(ahs_bind_function(s, "f", NULL, NULL, 0));
    ARGUMENT(ahs_bind_operator(s, NULL, operator, NULL, 0));
    ARGUMENT(ahs_bind_operator(s, "a", NULL, NULL, 0));
    ARGUMENT(ahs_bind_table(s, NULL, &one, in, in, 1, AHS_OUTSIDE_ZERO));
    ARGUMENT(ahs_bind_table(s, "f", NULL, in, in, 1, AHS_OUTSIDE_ZERO));
    ARGUMENT(ahs_bind_table(s, "f", &one, NULL, in, 1, AHS_OUTSIDE_ZERO));
    ARGUMENT(ahs_bind_table(s, "f", &one, in, NULL, 1, AHS_OUTSIDE_ZERO));
    ARGUMENT(ahs_set_background(s, NULL));
    ARGUMENT(ahs_set_equation(s, NULL));
    ARGUMENT(ahs_set_initial(s, 0, NULL));
    ARGUMENT(ahs_set_real(s, NULL, 1));
    ARGUMENT(ahs_set_int(s, NULL, 1));
    ARGUMENT(ahs_set_string(s, NULL, "auto"));
    ARGUMENT(ahs_set_string(s, "stepper", NULL));
    ARGUMENT(ahs_get_real(s, NULL, &real));
    ARGUMENT(ahs_get_real(s, "time", NULL));
    ARGUMENT(ahs_get_int(s, NULL, &whole));
    ARGUMENT(ahs_get_int(s, "steps", NULL));
    ARGUMENT(ahs_get_string(s, NULL, word, sizeof word));
    ARGUMENT(ahs_get_string(s, "stepper", NULL, sizeof word));
    ARGUMENT(ahs_evaluate(s, NULL, 1, in, out, 1));
    ARGUMENT(ahs_evaluate(s, "u", 1, NULL, out, 1));
    ARGUMENT(ahs_evaluate(s, "u", 1, in, NULL, 1));
    OK(ahs_evaluate(s, "u", 0, NULL, NULL, 0));
    ARGUMENT(ahs_evaluate_grid(s, NULL, &one, in, out, 1));
    ARGUMENT(ahs_evaluate_grid(s, "u", NULL, in, out, 1));
    ARGUMENT(ahs_evaluate_grid(s, "u", &one, NULL, out, 1));
    ARGUMENT(ahs_evaluate_grid(s, "u", &one, in, NULL, 1));
    ARGUMENT(ahs_integrate(s, NULL, out, 1));
    ARGUMENT(ahs_integrate(s, "u", NULL, 1));
    ARGUMENT(ahs_projection_error(s, NULL, &real));
    ARGUMENT(ahs_projection_error(s, "u", NULL));
    OK(ahs_get_nodes(s, 0, NULL, NULL, 0));
    ARGUMENT(ahs_get_state(s, AHS_VALUES, NULL, n));
    ARGUMENT(ahs_set_state(s, 0, AHS_VALUES, NULL, n));
    ARGUMENT(ahs_apply_rhs(s, 0, AHS_VALUES, NULL, n, out, n));
    ARGUMENT(ahs_apply_rhs(s, 0, AHS_VALUES, in, n, NULL, n));
    ARGUMENT(ahs_get_matrix(s, 0, NULL, n * n));
    ARGUMENT(ahs_carry(s, AHS_VALUES, NULL, n, out, n));
    ARGUMENT(ahs_carry(s, AHS_VALUES, in, n, NULL, n));
    ARGUMENT(ahs_save(s, NULL));
    ARGUMENT(ahs_load(s, NULL));
    ARGUMENT(ahs_save_buffer(s, NULL, 0, NULL));
    ARGUMENT(ahs_save_buffer(s, NULL, ROOM, &whole));
    ARGUMENT(ahs_load_buffer(s, NULL, ROOM));
}

static void not_finite(ahs_solver *s, int64_t n, double bad) {
    ARGUMENT(ahs_set_parameter(s, "a", bad, 0));
    ARGUMENT(ahs_set_parameter(s, "a", 0, bad));
    ARGUMENT(ahs_set_initial(s, bad, "u = exp(-x^2)"));
    ARGUMENT(ahs_add_stop(s, bad));
    ARGUMENT(ahs_set_real(s, "dt", bad));
    ARGUMENT(ahs_advance(s, bad));
    ARGUMENT(ahs_step(s, bad));
    ARGUMENT(ahs_set_basis(s, 0, 10, bad, 1, 0, 0));
    ARGUMENT(ahs_set_basis(s, 0, 10, 0, bad, 0, 0));
    ARGUMENT(ahs_set_basis(s, 0, 10, 0, 1, bad, 0));
    ARGUMENT(ahs_set_basis(s, 0, 10, 0, 1, 0, bad));
    ARGUMENT(ahs_set_state(s, bad, AHS_VALUES, in, n));
    ARGUMENT(ahs_apply_rhs(s, bad, AHS_VALUES, in, n, out, n));
    ARGUMENT(ahs_get_matrix(s, bad, out, ROOM));
    in[0] = bad;
    ARGUMENT(ahs_evaluate(s, "u", 1, in, out, 1));
    ARGUMENT(ahs_evaluate_grid(s, "u", &one, in, out, 1));
    ARGUMENT(ahs_set_state(s, 0, AHS_VALUES, in, n));
    ARGUMENT(ahs_apply_rhs(s, 0, AHS_COEFFICIENTS, in, n, out, n));
    ARGUMENT(ahs_carry(s, AHS_VALUES, in, n, out, n));
    in[0] = 0;
}

static void out_of_range(ahs_solver *s, int64_t n, int32_t small, int64_t large) {
    ARGUMENT(ahs_bind_function(s, "f", function, NULL, small));
    ARGUMENT(ahs_bind_operator(s, "a", operator, NULL, small));
    ARGUMENT(ahs_set_int(s, "threads", large));
    ARGUMENT(ahs_get_basis(s, small, NULL, NULL, NULL, NULL, NULL));
    ARGUMENT(ahs_set_basis(s, small, 10, 0, 1, 0, 0));
    ARGUMENT(ahs_set_basis(s, 0, large, 0, 1, 0, 0));
    ARGUMENT(ahs_get_event(s, large, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
    ARGUMENT(ahs_evaluate(s, "u", large, in, out, large));
    ARGUMENT(ahs_evaluate_grid(s, "u", &large, in, out, large));
    ARGUMENT(ahs_get_nodes(s, small, out, NULL, ROOM));
    ARGUMENT(ahs_get_state(s, small, out, ROOM));
    ARGUMENT(ahs_set_state(s, 0, small, in, n));
    ARGUMENT(ahs_apply_rhs(s, 0, small, in, n, out, n));
    ARGUMENT(ahs_carry(s, small, in, n, out, n));
    LENGTH(ahs_set_state(s, 0, AHS_VALUES, in, large));
    LENGTH(ahs_apply_rhs(s, 0, AHS_VALUES, in, large, out, n));
    LENGTH(ahs_carry(s, AHS_VALUES, in, large, out, n));
    LENGTH(ahs_load_buffer(s, in, large));
}

static void senseless(ahs_solver *s) {
    ARGUMENT(ahs_set_parameter(s, "a", 1, 1));
    ARGUMENT(ahs_set_parameter(s, "x", 1, 0));
    ARGUMENT(ahs_set_parameter(s, "\xff\xfe", 1, 0));
    ARGUMENT(ahs_advance(s, -1));
    ARGUMENT(ahs_step(s, 0));
    ARGUMENT(ahs_step(s, -1));
    ARGUMENT(ahs_set_basis(s, 0, 4097, 0, 1, 0, 0));
    ARGUMENT(ahs_set_basis(s, 0, 10, 0, 0, 0, 0));
    ARGUMENT(ahs_set_basis(s, 0, 10, 1e308, 1, 0, 0));
    ARGUMENT(ahs_set_basis(s, 0, 10, 0, 1, 1, 0));
    GIVES(AHS_ERROR_MEMORY_LIMIT, ahs_evaluate(s, "u", INT64_C(1) << 40, in, out, INT64_MAX));
    GIVES(AHS_ERROR_KEY, ahs_set_real(s, "", 1));
    GIVES(AHS_ERROR_KEY, ahs_get_int(s, "tolerance", &whole));
    GIVES(AHS_ERROR_TEXT, ahs_set_equation(s, ""));
    GIVES(AHS_ERROR_TEXT, ahs_set_initial(s, 0, "u = \xff"));
    GIVES(AHS_ERROR_TEXT, ahs_evaluate(s, "u +", 1, in, out, 1));
    GIVES(AHS_ERROR_FILE, ahs_save(s, ""));
    GIVES(AHS_ERROR_FILE, ahs_load(s, ""));
    GIVES(AHS_ERROR_CHECKPOINT, ahs_load(s, "tests/c/check.h"));
    GIVES(AHS_ERROR_CHECKPOINT, ahs_load_buffer(s, in, 0));
}

/* `less` is how far each length falls short. Nothing may be written. */
static void short_buffers(ahs_solver *s, int64_t n, int64_t less) {
    out[0] = 7;
    LENGTH(ahs_get_string(s, "stepper", word, 5 - less));
    LENGTH(ahs_evaluate(s, "u", 3, in, out, 3 - less));
    LENGTH(ahs_evaluate_grid(s, "u", &one, in, out, 1 - less));
    LENGTH(ahs_integrate(s, "u", out, 1 - less));
    LENGTH(ahs_get_nodes(s, 0, NULL, out, n - less));
    LENGTH(ahs_get_state(s, AHS_VALUES, out, n - less));
    LENGTH(ahs_set_state(s, 0, AHS_VALUES, in, n - less));
    LENGTH(ahs_apply_rhs(s, 0, AHS_VALUES, in, n - less, out, n));
    LENGTH(ahs_apply_rhs(s, 0, AHS_VALUES, in, n, out, n - less));
    LENGTH(ahs_carry(s, AHS_VALUES, in, n - less, out, n));
    LENGTH(ahs_carry(s, AHS_VALUES, in, n, out, n - less));
    LENGTH(ahs_save_buffer(s, out, 10 - less, &whole));
    LENGTH(ahs_get_matrix(s, 0, out, n * n - less));
    snprintf(word, sizeof word, "%d is needed", (int)(n * n));
    REQUIRE(out[0] == 7 && whole > 100 && strstr(ahs_last_error(s), word));
}

static void too_large(void) {
    ahs_solver *s = ahs_create();
    OK(ahs_declare(s, "a b c d e f", "u[2000000000]", AHS_COMPLEX));
    OK(ahs_set_real(s, "max_memory", 1e300));
    for (int axis = 0; axis < 6; axis++) OK(ahs_set_basis(s, axis, 4096, 0, 1, 0, 0));
    GIVES(AHS_ERROR_MEMORY_LIMIT, ahs_set_state(s, 0, AHS_VALUES, in, ROOM));
    OK(ahs_set_initial(s, 0, "u = exp(-a^2 - b^2 - c^2 - d^2 - e^2 - f^2)"));
    GIVES(AHS_ERROR_MEMORY_LIMIT, ahs_get_int(s, "size", &whole));
    ahs_destroy(s);
}

int main(void) {
    without_a_handle();
    null_handle();
    out_of_order();
    too_large();

    const int64_t n = 30;
    ahs_solver *s = gaussian("u_t = u_xx");
    OK(ahs_set_basis(s, 0, n - 1, 0, 1.4, 0, 0));
    OK(ahs_set_basis(s, 0, n - 1, 0.1, 1.4, 0, 0)); /* so that ahs_carry also starts from n */
    static char before[1 << 16], after[1 << 16];
    OK(ahs_save_buffer(s, before, sizeof before, NULL));

    null_pointers(s, n);
    not_finite(s, n, NAN);
    not_finite(s, n, INFINITY);
    not_finite(s, n, -INFINITY);
    out_of_range(s, n, -1, -1);
    out_of_range(s, n, INT32_MIN, INT64_MIN);
    out_of_range(s, n, INT32_MAX, INT64_MAX);
    senseless(s);
    short_buffers(s, n, 1);
    short_buffers(s, n, INT64_MAX);

    /* None of this has left a trace, and an output may be as long as it likes. */
    OK(ahs_save_buffer(s, after, INT64_MAX, NULL));
    REQUIRE(memcmp(before, after, sizeof before) == 0);
    OK(ahs_advance(s, 1));
    REQUIRE(error_against(s, "exp(-x^2/5)/sqrt(5)") < 1e-8);
    ahs_destroy(s);
    return 0;
}
