/* Texts at each limit, and the deepest calls, on a thread with the stack that the manual states.
 * Prints how much of it was used, with the thread-local data of OpenBLAS. */
#include "check.h"
#include <pthread.h>
#include <sys/mman.h>

#define STACK (128 * 1024)
#define FOR_CALLBACKS (16 * 1024)
#define GUARD (64 * 1024)
#define UNUSED 0xa5
#define DEPTH 200

static unsigned char *stack;
static char text[1 << 20];
static size_t length;

static void start(const char *head) { length = (size_t)sprintf(text, "%s", head); }

/* `piece` may take the number of each repetition, by %d. */
static void repeat(const char *piece, int times) {
    for (int k = 0; k < times; k++) {
        length += (size_t)snprintf(text + length, sizeof text - length, piece, k);
        REQUIRE(length < sizeof text);
    }
}

static const char *nested(const char *head, const char *open, const char *inside, const char *close,
                          int depth) {
    start(head);
    repeat(open, depth);
    repeat(inside, 1);
    repeat(close, depth);
    return text;
}

static int32_t first_argument(double t, int64_t count, const double *x, const double *args,
                              double *out, void *user) {
    (void)t, (void)x, (void)user;
    REQUIRE((uintptr_t)&count - (uintptr_t)stack >= FOR_CALLBACKS);
    memcpy(out, args, (size_t)count * sizeof *out);
    return 0;
}

/* Saves, and loads into the same handle, which compiles the texts and binds the callbacks again. */
static void reload(ahs_solver *s) {
    int64_t size;
    OK(ahs_save_buffer(s, NULL, 0, &size));
    void *bytes = malloc((size_t)size);
    OK(ahs_save_buffer(s, bytes, size, NULL));
    OK(ahs_load_buffer(s, bytes, size));
    free(bytes);
}

static void nesting(void) {
    const char *forms[][2] = {{"sin(", ")"}, {"(", ")"},      {"1^", ""},
                              {"f(", ")"},   {"max(0,", ")"}, {"1-0.5*-(", ")/2"}};
    for (size_t k = 0; k < sizeof forms / sizeof *forms; k++) {
        const char *open = forms[k][0], *close = forms[k][1];
        ahs_solver *s = gaussian(NULL);
        double x = 0.5, value;
        OK(ahs_bind_function(s, "f", first_argument, NULL, 0));
        OK(ahs_evaluate(s, nested("", open, "x", close, DEPTH), 1, &x, &value, 1));
        double expected = x;
        for (int level = 0; level < DEPTH; level++)
            expected = k == 0 ? sin(expected) : k == 2 ? 1 : k == 5 ? 1 + expected / 4 : expected;
        REQUIRE(fabs(value - expected) < 1e-12);
        GIVES(AHS_ERROR_TEXT, ahs_set_equation(s, nested("u_t = ", open, "u", close, DEPTH + 1)));
        nested("a = ", open, "t", close, DEPTH);
        repeat("; u_t = a*u", 1);
        OK(ahs_set_equation(s, text));
        nested("a = ", open, "1", close, DEPTH);
        repeat("; u = a*exp(-x^2)", 1);
        OK(ahs_set_initial(s, 0, text));
        reload(s);
        OK(ahs_advance(s, 0.01));
        ahs_destroy(s);
    }
}

static void long_texts(void) {
    ahs_solver *s = gaussian(NULL);
    OK(ahs_bind_function(s, "f", first_argument, NULL, 0));
    start("u_t = f(u");
    repeat(", u_x + %d", 255);
    repeat(")", 1);
    OK(ahs_set_equation(s, text));
    OK(ahs_step(s, 1e-3));
    OK(ahs_set_equation(s, nested("u_t = ", "dx(", "u", ")", 48)));
    start("u_t = u_");
    repeat("x", 48);
    OK(ahs_set_equation(s, text));
    start("");
    repeat("a", 255);
    OK(ahs_set_parameter(s, text, 1, 0));

    const char *chains[] = {"+%d*u", "*sin(u+%d)", "/(x^2+1+%d)", ";a=sin(a)+x", ";a=a*t+u"};
    for (size_t k = 0; k < sizeof chains / sizeof *chains; k++) {
        start("a = u");
        repeat(chains[k], 60000);
        repeat("; u_t = dx(a)", 1);
        OK(ahs_set_equation(s, text));
    }
    ahs_destroy(s);
}

static void many_unknowns(void) {
    const int count = 1024;
    ahs_solver *s = ahs_create();
    start("");
    repeat("u%d ", count);
    OK(ahs_declare(s, "x", text, AHS_COMPLEX));
    start("");
    repeat("u%d_t = i*u0_xx;", count);
    OK(ahs_set_equation(s, text));
    start("");
    repeat("u%d = exp(-x^2);", count);
    OK(ahs_set_initial(s, 0, text));
    OK(ahs_advance(s, 1e-3));
    ahs_destroy(s);
}

static void solve(const char *coordinates, const char *stepper, const char *equation,
                  const char *initial) {
    ahs_solver *s = ahs_create();
    double value;
    OK(ahs_declare(s, coordinates, "u", AHS_REAL));
    OK(ahs_set_real(s, "tolerance", 1e-3));
    OK(ahs_set_string(s, "stepper", stepper));
    OK(ahs_bind_function(s, "f", first_argument, NULL, 0));
    OK(ahs_set_equation(s, equation));
    OK(ahs_set_initial(s, 0, initial));
    reload(s);
    OK(ahs_advance(s, 0.01));
    OK(ahs_integrate(s, "u^2", &value, 1));
    REQUIRE(value > 0);
    ahs_destroy(s);
}

/* The kernels of OpenBLAS keep buffers on the stack, and these steps reach them. */
static void large_products(void) {
    ahs_solver *s = ahs_create();
    OK(ahs_declare(s, "x y", "u", AHS_REAL));
    OK(ahs_set_string(s, "controller", "off"));
    OK(ahs_set_string(s, "stepper", "exponential"));
    for (int axis = 0; axis < 2; axis++) OK(ahs_set_basis(s, axis, 127, 0, 1, 0, 0));
    OK(ahs_set_equation(s, "u_t = lap(u)"));
    OK(ahs_set_initial(s, 0, "u = exp(-x^2 - y^2)"));
    OK(ahs_step(s, 0.1));
    OK(ahs_advance(s, 0.2));
    ahs_destroy(s);

    /* So do the search for data and for a source, and the changes of basis, at a high order. */
    s = ahs_create();
    OK(ahs_declare(s, "x", "u[64]", AHS_REAL));
    OK(ahs_set_equation(s, "u_t = u_xx/1000 + step(t - 0.01)*exp(-(x - 9)^2)"));
    OK(ahs_set_initial(s, 0, "u = exp(-x^2/4)*cos(50*x + index)"));
    OK(ahs_set_real(s, "tolerance", 1e-5));
    OK(ahs_advance(s, 0.02));
    int64_t order;
    OK(ahs_get_basis(s, 0, &order, NULL, NULL, NULL, NULL));
    REQUIRE(order > 256);
    ahs_destroy(s);
}

static void *work(void *unused) {
    nesting();
    long_texts();
    many_unknowns();
    solve("x", "exponential", "u_t = u_xx - u^3 + f(exp(-x^2))", "u = f(sech(x))");
    large_products();
    solve("x y", "splitting", "u_t = lap(u) + dx(x^3*u) - f(y^2)*u", "u = sech(x*x + y*y)*cos(9*x)");
    solve("x y", "multistep", "u_t = lap(u) - u*u_x + f(exp(-x^2 - y^2))", "u = f(sech(x)*sech(y))");
    solve("x y", "exponential", "u_t = lap(u) - sech(x*y)*u", "u = exp(-x^2 - y^2 - x*y)");
    solve("x", "auto", "u_t = u_xx - f(u)*u", "u = step(1 - x^2)");
    solve("x y", "auto", "u_t = lap(u) - u*convolve(exp(-x^2 - y^2), u)", "u = f(exp(-x^2 - y^2))");
    solve("x y", "exact", "u_t = lap(u) - cos(t)*y*u_x - u^2/100", "u = exp(-30*(x - y)^2 - y^2)");
    solve("x y z p q r", "auto", "u_t = lap(u) - cos(t)*r*u_x", "u = exp(-x^2-y^2-z^2-p^2-q^2-r^2)");
    solve("x y z p q r", "explicit", "u_t = lap(u)", "u = exp(-x^2-y^2-z^2-p^2-q^2-r^2)");
    return unused;
}

int main(void) {
    unsigned char *guard = mmap(NULL, GUARD + STACK, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    stack = guard + GUARD;
    REQUIRE(guard != MAP_FAILED && mprotect(stack, STACK, PROT_READ | PROT_WRITE) == 0);
    memset(stack, UNUSED, STACK);

    pthread_t thread;
    pthread_attr_t small;
    REQUIRE(pthread_attr_init(&small) == 0 && pthread_attr_setstack(&small, stack, STACK) == 0);
    REQUIRE(pthread_create(&thread, &small, work, NULL) == 0 && pthread_join(thread, NULL) == 0);
    pthread_attr_destroy(&small);

    int spare = 0;
    while (stack[spare] == UNUSED) spare++;
    printf("%d of %d KB used\n", (STACK - spare + 1023) / 1024, STACK / 1024);
    return 0;
}
