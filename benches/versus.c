/* versus BASELINE NAME[/BASIS]   times the library beside the Fourier solver at BASELINE
 * versus --header                prints the titles of those columns
 * versus --sweep                 prints name, tolerance, error and seconds, for the plot
 *
 * Run it from the root of the repository, where it finds the references. */
#include "problems.h"
#include <string.h>

#define REFERENCE "benches/field/reference/%s.txt"

enum { REFERENCE_POINTS = 300 };

static _Noreturn void fail(const char *what, const char *which) {
    fprintf(stderr, "versus: %s %s\n", what, which);
    exit(EXIT_FAILURE);
}

static double error_on_grid(ahs_solver *s, const Problem *p) {
    int dimension = (int)get(s, "dimension"), parts = p->scalar == AHS_COMPLEX ? 2 : 1;
    int64_t counts[3], size = 1, filled = 0;
    static double axes[5000];
    for (int d = 0; d < dimension; d++) {
        const double *g = p->grid[d];
        size *= counts[d] = (int64_t)g[2];
        for (int k = 0; k < counts[d]; k++) axes[filled++] = g[0] + (g[1] - g[0]) * k / (g[2] - 1);
    }
    double *u = malloc(parts * size * sizeof *u), miss = 0, norm = 0;
    check(s, ahs_evaluate_grid(s, "u", counts, axes, u, parts * size));
    for (int64_t k = 0; k < size; k++) {
        double x[3];
        for (int64_t d = 0, rest = k, first = 0; d < dimension; rest /= counts[d], first += counts[d++])
            x[d] = axes[first + rest % counts[d]];
        double complex exact = p->exact(x), found = parts == 2 ? CMPLX(u[2 * k], u[2 * k + 1]) : u[k];
        miss += pow(cabs(found - exact), 2);
        norm += pow(cabs(exact), 2);
    }
    free(u);
    return sqrt(miss / norm);
}

static double error_at_reference(ahs_solver *s, const Problem *p) {
    int dimension = (int)get(s, "dimension"), parts = p->scalar == AHS_COMPLEX ? 2 : 1, read = 0;
    double points[3 * REFERENCE_POINTS], exact[2 * REFERENCE_POINTS], u[2 * REFERENCE_POINTS];
    char path[256];
    snprintf(path, sizeof path, REFERENCE, p->name);
    FILE *file = fopen(path, "r");
    if (!file || fscanf(file, "#%*[^\n]") == EOF) fail("cannot read", path);
    for (int k = 0; k < REFERENCE_POINTS; k++) {
        for (int d = 0; d < dimension; d++)
            read += fscanf(file, "%lf", &points[d * REFERENCE_POINTS + k]);
        for (int part = 0; part < parts; part++) read += fscanf(file, "%lf", &exact[parts * k + part]);
    }
    if (read != (dimension + parts) * REFERENCE_POINTS || fscanf(file, "%*s") != EOF)
        fail("wrong number of values in", path);
    fclose(file);
    check(s, ahs_evaluate(s, "u", REFERENCE_POINTS, points, u, parts * REFERENCE_POINTS));
    double miss = 0, norm = 0;
    for (int k = 0; k < parts * REFERENCE_POINTS; k++)
        miss += pow(u[k] - exact[k], 2), norm += pow(exact[k], 2);
    return sqrt(miss / norm);
}

static double relative_error(ahs_solver *s, const Problem *p) {
    return p->exact ? error_on_grid(s, p) : error_at_reference(s, p);
}

static void sweep(void) {
    for (const Problem *p = PROBLEMS; p < PROBLEMS + PROBLEM_COUNT; p++)
        for (int digits = 3; digits <= 11; digits++) {
            double tolerance = pow(10, -digits);
            ahs_solver *s = solve(p, tolerance);
            printf("%s %g %g %g\n", p->name, tolerance, relative_error(s, p),
                   best_seconds(p, tolerance, 0.3));
            ahs_destroy(s);
        }
}

static void run_baseline(const char *program, const Problem *p, double *error, double *seconds) {
    char command[4096];
    if (p->exact) snprintf(command, sizeof command, "'%s' %s", program, p->name);
    else snprintf(command, sizeof command, "'%s' %s ref=" REFERENCE, program, p->name, p->name);
    FILE *output = popen(command, "r");
    if (!output || fscanf(output, "%*s error=%lf seconds=%lf", error, seconds) != 2 || pclose(output))
        fail("failed:", command);
}

/* The `active` keys may be missing, so that an earlier library can be timed for comparison. */
static double working_size(ahs_solver *s) {
    double size;
    return ahs_get_real(s, "size.active", &size) == AHS_OK ? size : get(s, "size");
}

static void print_word(ahs_solver *s, const char *key) {
    char word[64];
    printf(" %s", ahs_get_string(s, key, word, sizeof word) == AHS_OK ? word : "-");
}

static void print_method(ahs_solver *s, const Problem *p) {
    char axis[16], key[64];
    int length;
    print_word(s, "stepper.active");
    for (const char *rest = p->coordinates; sscanf(rest, "%15s%n", axis, &length) == 1; rest += length) {
        snprintf(key, sizeof key, "basis.active.%s", axis);
        print_word(s, key);
    }
    putchar('\n');
}

static void print_header(void) {
    printf("%-15s %8s %8s %6s %7s %10s %10s %9s %9s %8s %s\n", "problem", "error", "estimate", "size",
           "evals", "cold/us", "best/us", "FFTW err", "FFTW/us", "ratio", "stepper, bases");
}

static int compare(const Problem *p, const char *label, const char *baseline) {
    double start = now();
    ahs_solver *s = solve(p, p->tolerance);
    double cold = now() - start, error = relative_error(s, p), their_error, their_seconds;
    double seconds = best_seconds(p, p->tolerance, 1);
    run_baseline(baseline, p, &their_error, &their_seconds);
    printf("%-15s %8.1e %8.1e %6.0f %7.0f %10.0f %10.0f %9.1e %9.1f %8.3g", label, error,
           get(s, "error.estimate"), working_size(s), get(s, "evaluations"), 1e6 * cold,
           1e6 * seconds, their_error, 1e6 * their_seconds, seconds / their_seconds);
    print_method(s, p);
    ahs_destroy(s);
    return error <= p->tolerance;
}

static Problem find(const char *label) {
    size_t length = strcspn(label, "/");
    for (int k = 0; k < PROBLEM_COUNT + FIELD_PROBLEM_COUNT; k++) {
        Problem p = k < PROBLEM_COUNT ? PROBLEMS[k] : FIELD_PROBLEMS[k - PROBLEM_COUNT];
        if (label[length]) p.basis = label + length + 1;
        if (strlen(p.name) == length && !strncmp(p.name, label, length)) return p;
    }
    fail("no such problem:", label);
}

int main(int argc, char **argv) {
    if (argc == 2 && !strcmp(argv[1], "--sweep")) return sweep(), 0;
    if (argc == 2 && !strcmp(argv[1], "--header")) return print_header(), 0;
    if (argc != 3) fail("usage:", "versus BASELINE NAME[/BASIS] | --header | --sweep");
    Problem p = find(argv[2]);
    if (!compare(&p, argv[2], argv[1])) fail("the target error is missed on", argv[2]);
    return 0;
}
