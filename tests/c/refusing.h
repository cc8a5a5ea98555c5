/* Stands in for the C library's allocator. At a chosen allocation it lowers the limit on address
 * space to what the process holds, so that this one and all further growth are refused. */
#ifndef REFUSING_H
#define REFUSING_H

#include "process.h"
#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>

void *__libc_malloc(size_t);
void *__libc_calloc(size_t, size_t);
void *__libc_realloc(void *, size_t);

/* The test's choice of an allocation. It may allocate itself. */
static int (*is_chosen)(size_t bytes);

static struct rlimit usual_limit;
static size_t refused_bytes;
static int is_limited;

/* What the library has mapped itself, which is its reserve: now, and at the refusal. */
static _Atomic long mapped;
static long mapped_at_refusal;

/* Whether the refused allocation was asked for again, at the cost of the reserve. */
static int drew_on_reserve;

static int refuses(size_t bytes) {
    static _Thread_local int is_inside, was_just_refused;
    if (was_just_refused) drew_on_reserve = bytes == refused_bytes;
    was_just_refused = 0;
    if (!is_chosen || is_inside) return 0;
    is_inside = 1;
    if (is_chosen(bytes)) {
        is_chosen = NULL;
        struct rlimit limit = usual_limit;
        limit.rlim_cur = (rlim_t)process_status("VmSize:") * 1024;
        REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
        refused_bytes = bytes;
        mapped_at_refusal = mapped;
        is_limited = was_just_refused = 1;
    }
    is_inside = 0;
    return was_just_refused;
}

void *malloc(size_t bytes) { return refuses(bytes) ? NULL : __libc_malloc(bytes); }

void *calloc(size_t count, size_t each) {
    return refuses(count * each) ? NULL : __libc_calloc(count, each);
}

void *realloc(void *block, size_t bytes) {
    return refuses(bytes) ? NULL : __libc_realloc(block, bytes);
}

void *mmap(void *place, size_t bytes, int access, int kind, int file, off_t offset) {
    void *start = (void *)syscall(SYS_mmap, place, bytes, access, kind, file, offset);
    if (start != MAP_FAILED) mapped += (long)bytes;
    return start;
}

int munmap(void *start, size_t bytes) {
    mapped -= (long)bytes;
    return (int)syscall(SYS_munmap, start, bytes);
}

static inline void lift_limit(void) {
    REQUIRE(setrlimit(RLIMIT_AS, &usual_limit) == 0);
    is_limited = 0;
}

/* OpenBLAS would wait for ever for its buffers, so it gets those of two threads now. */
static inline void prepare_for_refusals(char **argv) {
    restart_without_openblas_threads(argv);
    REQUIRE(getrlimit(RLIMIT_AS, &usual_limit) == 0);
    void *program = dlopen(NULL, RTLD_NOW);
    void *(*take)(int) = (void *(*)(int))dlsym(program, "blas_memory_alloc");
    void (*give_back)(void *) = (void (*)(void *))dlsym(program, "blas_memory_free");
    if (take && give_back) {
        void *buffers[2] = {take(0), take(0)};
        give_back(buffers[0]);
        give_back(buffers[1]);
    }
}

#endif
