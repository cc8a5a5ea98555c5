/* The benchmark problems as a user would state them, with their solutions at the end. */
#include "../examples_c/example.h"
#include <complex.h>
#include <time.h>

typedef struct {
    const char *name, *coordinates;
    int32_t scalar;
    const char *equation, *initial;
    double start, end, tolerance;
    double complex (*exact)(const double *); /* NULL: the solution is in field/reference/ */
    double grid[3][3]; /* where the error is measured: from, to and points on each axis */
    const char *basis; /* NULL: the library chooses */
    double period;     /* of x; 0 for the whole line */
} Problem;

static inline double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static inline ahs_solver *solve(const Problem *p, double tolerance) {
    ahs_solver *s = ahs_create();
    check(s, ahs_declare(s, p->coordinates, "u", p->scalar));
    check(s, ahs_set_real(s, "tolerance", tolerance));
    if (p->period) check(s, ahs_set_real(s, "period.x", p->period));
    if (p->basis) check(s, ahs_set_string(s, "basis", p->basis));
    check(s, ahs_set_equation(s, p->equation));
    check(s, ahs_set_initial(s, p->start, p->initial));
    check(s, ahs_advance(s, p->end));
    return s;
}

/* From ahs_create to ahs_destroy: the best of the solves that fit in `budget` seconds. */
static inline double best_seconds(const Problem *p, double tolerance, double budget) {
    double best = INFINITY, begin = now();
    do {
        double start = now();
        ahs_destroy(solve(p, tolerance));
        best = fmin(best, now() - start);
    } while (now() - begin < budget);
    return best;
}

static inline double complex chirp_exact(const double *x) {
    return cexp(3 * I * *x - pow(*x - 4, 2) / 12) / sqrt(3);
}

static inline double complex burgers_exact(const double *x) {
    double z = *x / sqrt(40), r = expm1(3);
    return sqrt(0.001 / M_PI) * r * exp(-z * z) / (1 + r * erfc(z) / 2);
}

static inline double complex soliton_exact(const double *x) {
    return cexp(I * (3 * *x - 40)) / cosh(*x - 30);
}

/* A normal density under the drift B x + c(t) and the diffusivities D stays normal. */
typedef struct { double mean[3], covariance[3][3]; } Normal;
typedef struct { double B[3][3], D[3], end; void (*c)(double t, double *c); } Flow;

static inline Normal carried(Normal g, const Flow *f) {
    const int steps = 20000;
    const double h = f->end / steps, at[5] = {0, 0.5, 0.5, 1, 0}, weight[4] = {1, 2, 2, 1};
    for (int n = 0; n < steps; n++) {
        Normal start = g, y = g, rate;
        for (int s = 0; s < 4; s++) {
            f->c((n + at[s]) * h, rate.mean);
            for (int i = 0; i < 3; i++)
                for (int j = 0; j < 3; j++) {
                    rate.mean[i] += f->B[i][j] * y.mean[j];
                    rate.covariance[i][j] = i == j ? 2 * f->D[i] : 0;
                    for (int k = 0; k < 3; k++)
                        rate.covariance[i][j] +=
                            f->B[i][k] * y.covariance[k][j] + y.covariance[i][k] * f->B[j][k];
                }
            for (int i = 0; i < 3; i++) {
                g.mean[i] += h * weight[s] / 6 * rate.mean[i];
                y.mean[i] = start.mean[i] + h * at[s + 1] * rate.mean[i];
                for (int j = 0; j < 3; j++) {
                    g.covariance[i][j] += h * weight[s] / 6 * rate.covariance[i][j];
                    y.covariance[i][j] = start.covariance[i][j] + h * at[s + 1] * rate.covariance[i][j];
                }
            }
        }
    }
    return g;
}

static inline double density(Normal g, int dimension, const double *x) {
    double square = 0, volume = 1;
    for (int i = 0; i < dimension; i++) {
        double offset = x[i] - g.mean[i], variance = g.covariance[i][i];
        square += offset * offset / variance;
        volume *= 2 * M_PI * variance;
        for (int j = i + 1; j < dimension; j++) {
            double slope = g.covariance[j][i] / variance;
            g.mean[j] += slope * offset;
            for (int k = i + 1; k < dimension; k++) g.covariance[j][k] -= slope * g.covariance[i][k];
        }
    }
    return exp(-square / 2) / sqrt(volume);
}

static inline void plume_wind(double t, double *c) { c[0] = 2, c[1] = cos(t), c[2] = 0; }

static inline double complex plume_exact(const double *x) {
    static const Flow flow = {{{0, 0.5}}, {0.1, 0.05}, 10, plume_wind};
    static Normal g[2] = {{{0}, {{0.09}, {0, 0.09}}}, {{0.6, 0.4}, {{0.0625}, {0, 0.0625}}}};
    static int done;
    for (; done < 2; done++) g[done] = carried(g[done], &flow);
    return density(g[0], 2, x) + density(g[1], 2, x) / 2;
}

static inline void trap_pull(double t, double *c) {
    double a[3] = {6 * sin(t), 6 - 6 * cos(t), 2 * t};
    c[0] = a[0] + 0.3 * a[1], c[1] = -0.3 * a[0] + 0.8 * a[1] + 0.2 * a[2];
    c[2] = -0.2 * a[1] + 0.6 * a[2];
}

static inline double complex trap_exact(const double *x) {
    static const Flow flow = {
        {{-1, -0.3, 0}, {0.3, -0.8, -0.2}, {0, 0.2, -0.6}}, {0.1, 0.1, 0.1}, 4, trap_pull};
    static Normal g[2] = {{{0}, {{1}, {0, 1}, {0, 0, 1}}},
                          {{1, -0.5, 0.5}, {{0.64}, {0, 1}, {0, 0, 0.81}}}};
    static int done;
    for (; done < 2; done++) g[done] = carried(g[done], &flow);
    return density(g[0], 3, x) + density(g[1], 3, x) / 2;
}

static const Problem PROBLEMS[] = {
    {"chirp", "x", AHS_COMPLEX,
     "e = exp(i*(t+1)*x - (x - 2*t)^2/(4*(t+1)))/sqrt(t+1);"
     "u_t = u_xx + e*((x - 2*t) + (t+1)^3 + 2*i*(x - t)*(t+1))/(t+1)",
     "u = exp(i*x - x^2/4)", 0, 2, 1e-8, chirp_exact, .grid = {{-20, 28, 4001}}},
    {"plume", "x y", AHS_REAL, "u_t + (2 + y/2)*u_x + cos(t)*u_y = 0.1*u_xx + 0.05*u_yy",
     "u = exp(-(x^2 + y^2)/0.18)/(0.18*pi) + exp(-((x - 0.6)^2 + (y - 0.4)^2)/0.125)/(0.25*pi)",
     0, 10, 1e-8, plume_exact, .grid = {{-10, 54, 641}, {-10, 10, 401}}},
    {"trap", "x y z", AHS_REAL,
     "a = x - 6*sin(t); b = y - 6 + 6*cos(t); c = z - 2*t;"
     "u_t = dx((a + 0.3*b)*u) + dy((-0.3*a + 0.8*b + 0.2*c)*u) + dz((-0.2*b + 0.6*c)*u)"
     "      + 0.1*lap(u)",
     "u = (exp(-(x^2 + y^2 + z^2)/2)"
     "     + exp(-((x - 1)^2/0.64 + (y + 0.5)^2 + (z - 0.5)^2/0.81)/2)/1.44)/(2*pi)^1.5",
     0, 4, 1e-6, trap_exact, .grid = {{-7, 9, 131}, {-7, 16, 181}, {-7, 9, 127}}},
    {"burgers", "x", AHS_REAL, "u_t + u*u_x = 0.1*u_xx",
     "z = x/sqrt(0.4*t); r = exp(3) - 1; u = sqrt(0.1/(pi*t))*r*exp(-z^2)/(1 + r*erfc(z)/2)", 1,
     100, 1e-8, burgers_exact, .grid = {{-45, 45, 4001}}},
    {"soliton", "x", AHS_COMPLEX, "i*u_t = -u_xx/2 - abs2(u)*u", "u = sech(x)*exp(3*i*x)", 0, 10,
     1e-8, soliton_exact, .grid = {{-30, 65, 4001}}},
};

enum { PROBLEM_COUNT = sizeof PROBLEMS / sizeof *PROBLEMS };

/* The problems of field/README.md. */
static const Problem FIELD_PROBLEMS[] = {
    {"breather", "x", AHS_COMPLEX, "i*u_t = -u_xx/2 - abs2(u)*u", "u = 2*sech(x)",
     .end = 5, .tolerance = 1e-6},
    {"kdv", "x", AHS_REAL, "u_t = -6*u*u_x - u_xxx", "u = 6*sech(x)^2",
     .end = 0.5, .tolerance = 1e-6},
    {"tunnel", "x", AHS_COMPLEX, "i*u_t = -u_xx/2 + 8*sech(x)^2*u",
     "u = exp(-(x + 15)^2/8 + 4*i*x)", .end = 8, .tolerance = 1e-6},
    {"pullen", "x y", AHS_COMPLEX, "i*u_t = -lap(u)/2 + ((x^2 + y^2)/2 + 0.05*x^2*y^2)*u",
     "u = exp(-((x - 2)^2 + (y - 1)^2)/2)", .end = 20, .tolerance = 1e-6},
    {"quench", "x y z", AHS_COMPLEX,
     "i*u_t = -lap(u)/2 + (x^2 + 2*y^2 + 4*z^2)*u/2 + 10*abs2(u)*u",
     "u = exp(-(x^2 + y^2 + z^2)/2)/pi^0.75", .end = 1, .tolerance = 1e-4},
    {"kramers", "x v", AHS_REAL, "u_t = -v*u_x + dv((0.4*v - x + 0.1*x^3)*u) + 0.4*u_vv",
     "u = exp(-x^2 - (v - 2)^2)", .end = 10, .tolerance = 1e-6},
    {"landau", "x v", AHS_REAL, "E = dx(invlap(integral(u, v) - 1)); u_t + v*u_x + E*u_v = 0",
     "u = (1 + 0.05*cos(x/2))*exp(-v^2/2)/sqrt(2*pi)", .end = 20, .tolerance = 1e-6,
     .period = 4 * M_PI},
    {"merger", "x y", AHS_REAL, "psi = -invlap(u); u_t + dy(psi)*u_x - dx(psi)*u_y = 0.01*lap(u)",
     "u = 4*exp(-2*((x - 1)^2 + y^2)) + 4*exp(-2*((x + 1)^2 + y^2))", .end = 6, .tolerance = 1e-5},
};

enum { FIELD_PROBLEM_COUNT = sizeof FIELD_PROBLEMS / sizeof *FIELD_PROBLEMS };
