/* A clock and percentiles, for the benchmark's C programs. */
#include <stdlib.h>
#include <time.h>

static double now_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double percentile(double *samples, long count, int percent) {
    qsort(samples, count, sizeof *samples, ascending);
    return samples[count * percent / 100];
}
