/* A kinetic code under MPI: particles on a ring, pushed by a field and slowed by collisions.
 *
 *     f_t + v f_x = -E f_v + (v f)_v + 0.5 f_vv
 *
 * The host splits x into cells, deals them out to the ranks and streams between them. The library
 * holds one field per cell on a shared velocity basis, solves the right side, and follows the
 * beam as it speeds up and cools. A reduction callback keeps the basis the same on all ranks.
 *
 * Each rank then repeats the whole run alone, and checks that the two agree. */
#include <ahs.h>
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

#define PI 3.14159265358979323846
#define CELLS 24
#define WIDTH (2 * PI / CELLS)
#define FIELD 4.0
#define TOLERANCE 1e-8
#define DT 0.01
#define STEPS 100
#define MOST 256 /* velocity nodes that the host has room for */
#define PROBES 200

typedef struct {
    MPI_Comm comm;
    int rank, ranks, first, cells;
    ahs_solver *s;
} Domain;

static void check(ahs_solver *s, int32_t status) {
    if (status == AHS_OK) return;
    fprintf(stderr, "kinetic_mpi: %s\n", ahs_last_error(s));
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}

static int32_t reduce(int32_t operation, int64_t count, double *values, void *user) {
    MPI_Op op = operation == AHS_SUM ? MPI_SUM : MPI_MAX;
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, op, *(MPI_Comm *)user);
}

static void set_up(Domain *d, MPI_Comm comm) {
    d->comm = comm;
    MPI_Comm_rank(comm, &d->rank);
    MPI_Comm_size(comm, &d->ranks);
    d->first = CELLS * d->rank / d->ranks;
    d->cells = CELLS * (d->rank + 1) / d->ranks - d->first;

    char unknowns[32];
    snprintf(unknowns, sizeof unknowns, "f[%d]", d->cells);
    ahs_solver *s = d->s = ahs_create();
    check(s, ahs_declare(s, "v", unknowns, AHS_REAL));
    check(s, ahs_set_reduction(s, reduce, &d->comm));
    check(s, ahs_set_real(s, "tolerance", TOLERANCE));
    check(s, ahs_set_int(s, "order.max", MOST - 1));
    check(s, ahs_set_parameter(s, "first", d->first, 0));
    check(s, ahs_set_parameter(s, "width", WIDTH, 0));
    check(s, ahs_set_parameter(s, "E", FIELD, 0));
    check(s, ahs_set_equation(s, "f_t = -E*f_v + dv(v*f) + 0.5*f_vv"));
    check(s, ahs_set_initial(s, 0.0,
                             "x = width*(first + index);"
                             "f = (1 + cos(x)/2) * exp(-(v - sin(x))^2/2) / sqrt(2*pi)"));
}

/* One Lax-Wendroff step of f_t + v f_x = 0 at each velocity node. */
static void stream(Domain *d, double t) {
    static double v[MOST], halo[(CELLS + 2) * MOST], next[CELLS * MOST];
    int64_t order;
    check(d->s, ahs_get_basis(d->s, 0, &order, NULL, NULL, NULL, NULL));
    int n = (int)order + 1, len = n * d->cells;
    double *f = halo + n;
    check(d->s, ahs_get_nodes(d->s, 0, v, NULL, MOST));
    check(d->s, ahs_get_state(d->s, AHS_VALUES, f, len));

    int left = (d->rank + d->ranks - 1) % d->ranks, right = (d->rank + 1) % d->ranks;
    MPI_Sendrecv(f, n, MPI_DOUBLE, left, 0, f + len, n, MPI_DOUBLE, right, 0, d->comm,
                 MPI_STATUS_IGNORE);
    MPI_Sendrecv(f + len - n, n, MPI_DOUBLE, right, 1, f - n, n, MPI_DOUBLE, left, 1, d->comm,
                 MPI_STATUS_IGNORE);

    for (int i = 0; i < len; i++) {
        double courant = v[i % n] * DT / WIDTH;
        next[i] = f[i] - courant / 2 * (f[i + n] - f[i - n]) +
                  courant * courant / 2 * (f[i + n] - 2 * f[i] + f[i - n]);
    }
    check(d->s, ahs_set_state(d->s, t, AHS_VALUES, next, len));
    check(d->s, ahs_adapt(d->s, NULL));
}

/* The mean over all cells of an integral over v. */
static double moment(Domain *d, const char *expression) {
    double each[CELLS], sum = 0;
    check(d->s, ahs_integrate(d->s, expression, each, CELLS));
    for (int cell = 0; cell < d->cells; cell++) sum += each[cell];
    reduce(AHS_SUM, 1, &sum, &d->comm);
    return sum / CELLS;
}

/* Runs on `comm`, and leaves f at the probes in the rows of this rank's cells. Returns how far the
 * mean velocity is from its exact value. */
static double run(Domain *d, MPI_Comm comm, int prints, double f[CELLS][PROBES]) {
    set_up(d, comm);
    double miss = 0;
    for (int step = 1; step <= STEPS; step++) {
        double t = step * DT;
        check(d->s, ahs_advance(d->s, t));
        stream(d, t);
        if (step % 20) continue;

        int64_t order;
        double center, mass = moment(d, "f"), velocity = moment(d, "v*f");
        check(d->s, ahs_get_basis(d->s, 0, &order, &center, NULL, NULL, NULL));
        miss = fabs(velocity / (FIELD * (1 - exp(-t))) - 1);
        if (prints && d->rank == 0)
            printf("t = %.1f  mass %.7f  velocity %.7f  basis at %.2f, order %d\n", t, mass,
                   velocity, center, (int)order);
    }
    double probes[PROBES];
    for (int j = 0; j < PROBES; j++) probes[j] = -5 + 15.0 * j / PROBES;
    check(d->s, ahs_evaluate(d->s, "f", PROBES, probes, f[d->first], d->cells * PROBES));
    ahs_destroy(d->s);
    return miss;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    static double shared[CELLS][PROBES], alone[CELLS][PROBES];
    Domain part, whole;
    double miss = run(&part, MPI_COMM_WORLD, 1, shared);
    run(&whole, MPI_COMM_SELF, 0, alone);

    double sums[2] = {0, 0};
    for (int cell = part.first; cell < part.first + part.cells; cell++) {
        for (int j = 0; j < PROBES; j++) {
            sums[0] += pow(shared[cell][j] - alone[cell][j], 2);
            sums[1] += pow(alone[cell][j], 2);
        }
    }
    reduce(AHS_SUM, 2, sums, &part.comm);
    double difference = sqrt(sums[0] / sums[1]);
    if (part.rank == 0)
        printf("%d rank(s) against one: %.1e; mean velocity against the exact one: %.1e\n",
               part.ranks, difference, miss);
    MPI_Finalize();
    return difference <= TOLERANCE && miss <= 10 * TOLERANCE ? EXIT_SUCCESS : EXIT_FAILURE;
}
