/* Sends the paper's 68-byte frames through a relay and takes them back. Prints JSON.
 *
 *   load MODE TO FROM COUNT
 *
 *   paced    one frame at a time, with a pause of 200 us after each; times each
 *   window   64 frames in flight
 *   garbage  the same, and after every nine frames one of noise that must not come back
 *   flood    as fast as it can, taking nothing back
 */
#define _GNU_SOURCE
#include <netinet/udp.h>
#include <string.h>
#include <unistd.h>

#include "loopback.h"
#include "timing.h"

enum { WINDOW = 64, BATCH = 16 };

struct __attribute__((packed)) frame {
    int id;
    double ir[8];
};

static struct frame frames[WINDOW], answers[WINDOW];
static struct mmsghdr outgoing[WINDOW], incoming[WINDOW];
static int out, in;

static void prepare(void) {
    static struct iovec parts[2][WINDOW];
    for (int i = 0; i < WINDOW; i++) {
        frames[i] = (struct frame){1, {0.05, 0.04, 0.03, 0.02, 0.07, 0.07, 0.06, 0}};
        parts[0][i] = (struct iovec){&frames[i], sizeof *frames};
        parts[1][i] = (struct iovec){&answers[i], sizeof *answers};
        outgoing[i].msg_hdr = (struct msghdr){.msg_iov = &parts[0][i], .msg_iovlen = 1};
        incoming[i].msg_hdr = (struct msghdr){.msg_iov = &parts[1][i], .msg_iovlen = 1};
    }
    struct timeval patience = {2, 0};
    setsockopt(in, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
}

static void fail(long at) {
    fprintf(stderr, "frame %ld was lost, changed or out of order\n", at);
    exit(1);
}

static void paced(long count) {
    double *times = calloc(count, sizeof *times);
    for (long i = 0; i < count; i++) {
        frames[0].ir[7] = i;
        double start = now_us();
        send(out, frames, sizeof *frames, 0);
        ssize_t size = recv(in, answers, sizeof *answers, 0);
        times[i] = now_us() - start;
        if (size != sizeof *frames || memcmp(frames, answers, size) != 0) fail(i);
        usleep(200);
    }
    printf("{\"p50\": %f, \"p99\": %f}\n", percentile(times, count, 50), percentile(times, count, 99));
}

/* Too short for its port, or with an id that no port has. */
static void send_noise(void) {
    unsigned char noise[sizeof *frames];
    for (size_t i = 0; i < sizeof noise; i++) noise[i] = rand() | 2;
    if (rand() % 2) memcpy(noise, frames, sizeof(int));
    send(out, noise, rand() % sizeof noise, 0);
}

static void window(long count, int with_garbage) {
    long sent = 0, received = 0, garbage = 0;
    /* One send makes many datagrams, so that the relay is the bottleneck and not this program. */
    int size = sizeof *frames;
    setsockopt(out, IPPROTO_UDP, UDP_SEGMENT, &size, sizeof size);
    double start = now_us();
    while (received < count) {
        long room = WINDOW - (sent - received), batch = count - sent < room ? count - sent : room;
        if (batch > BATCH) batch = BATCH;
        for (int i = 0; i < batch; i++) frames[i].ir[7] = sent + i;
        if (batch > 0 && send(out, frames, batch * sizeof *frames, 0) > 0) sent += batch;
        for (; with_garbage && garbage < sent / 9; garbage++) send_noise();
        int must_wait = sent - received == WINDOW || sent == count;
        int taken = recvmmsg(in, incoming, WINDOW, must_wait ? MSG_WAITFORONE : MSG_DONTWAIT, NULL);
        if (taken < 0 && must_wait) fail(received);
        for (int i = 0; i < taken; i++, received++) {
            if (answers[i].ir[7] != received) fail(received);
        }
    }
    printf("{\"rate\": %f, \"garbage\": %ld}\n", count / (now_us() - start) * 1e6, garbage);
}

int main(int argc, char **argv) {
    if (argc != 5) return 2;
    out = OPEN(connect, argv[2]);
    in = OPEN(bind, argv[3]);
    long count = atol(argv[4]);
    prepare();
    if (strcmp(argv[1], "paced") == 0) {
        paced(count);
    } else if (strcmp(argv[1], "flood") == 0) {
        fputs("ready\n", stderr);
        for (long sent = 0; sent < count; sent += BATCH) sendmmsg(out, outgoing, BATCH, 0);
    } else {
        window(count, strcmp(argv[1], "garbage") == 0);
    }
}
