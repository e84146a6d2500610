/* How late a plain sleep to absolute deadlines, 1 ms apart, wakes. sleeper TICKS */
#include <stdio.h>

#include "timing.h"

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    long ticks = atol(argv[1]), start = (long)now_us();
    double *late = calloc(ticks, sizeof *late);
    for (long tick = 0; tick < ticks; tick++) {
        long due = start + 1000 * (tick + 1);
        struct timespec at = {due / 1000000, due % 1000000 * 1000};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &at, NULL);
        late[tick] = now_us() - due;
    }
    printf("{\"p50\": %f}\n", percentile(late, ticks, 50));
}
