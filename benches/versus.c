/* versus BASELINE [NAME]   times the library beside the Fourier solver at BASELINE
 * versus --sweep           prints name, tolerance, error and seconds, for the work-precision plot */
#include "problems.h"
#include <string.h>

static double relative_error(ahs_solver *s, const Problem *p) {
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

static void run_baseline(const char *program, const char *name, double *error, double *seconds) {
    char command[4096];
    snprintf(command, sizeof command, "'%s' %s", program, name);
    FILE *output = popen(command, "r");
    if (!output || fscanf(output, "%*s error=%lf seconds=%lf", error, seconds) != 2 || pclose(output)) {
        fprintf(stderr, "%s failed\n", command);
        exit(EXIT_FAILURE);
    }
}

static int compare(const Problem *p, const char *baseline) {
    double start = now();
    ahs_solver *s = solve(p, p->tolerance);
    double cold = now() - start, error = relative_error(s, p), their_error, their_seconds;
    double seconds = best_seconds(p, p->tolerance, 1);
    run_baseline(baseline, p->name, &their_error, &their_seconds);
    printf("%-8s %8.1e %8.1e %6.0f %6.0f %9.0f %9.0f %9.1e %9.1f %7.3g\n", p->name, error,
           get(s, "error.estimate"), get(s, "size"), get(s, "evaluations"), 1e6 * cold,
           1e6 * seconds, their_error, 1e6 * their_seconds, seconds / their_seconds);
    ahs_destroy(s);
    return error <= p->tolerance;
}

int main(int argc, char **argv) {
    if (argc < 2) return fputs("usage: versus BASELINE [NAME] | versus --sweep\n", stderr), 2;
    if (!strcmp(argv[1], "--sweep")) return sweep(), 0;
    int accurate = 1;
    if (argc == 2 || !strcmp(argv[2], PROBLEMS[0].name))
        printf("%-8s %8s %8s %6s %6s %9s %9s %9s %9s %7s\n", "problem", "error", "estimate", "modes",
               "evals", "cold/us", "best/us", "FFTW err", "FFTW/us", "ratio");
    for (const Problem *p = PROBLEMS; p < PROBLEMS + PROBLEM_COUNT; p++)
        if (argc == 2 || !strcmp(argv[2], p->name)) accurate &= compare(p, argv[1]);
    return !accurate;
}
