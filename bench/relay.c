/* The least that a hop can do: a blocking recv and a send, with no decoding. relay FROM TO */
#include "loopback.h"

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    int in = OPEN(bind, argv[1]), out = OPEN(connect, argv[2]);
    char frame[2048];
    fputs("ready\n", stderr);
    for (;;) {
        ssize_t size = recv(in, frame, sizeof frame, 0);
        if (size >= 0) send(out, frame, size, 0);
    }
}
