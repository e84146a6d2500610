/* UDP sockets on 127.0.0.1, for the benchmark's C programs. */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

static struct sockaddr_in loopback(const char *port) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(atoi(port))};
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return address;
}

/* `attach` is bind or connect. */
#define OPEN(attach, port)                                                        \
    ({                                                                            \
        struct sockaddr_in address = loopback(port);                              \
        int fd = socket(AF_INET, SOCK_DGRAM, 0);                                  \
        if (attach(fd, (struct sockaddr *)&address, sizeof address) != 0) {       \
            perror(#attach);                                                      \
            exit(1);                                                              \
        }                                                                         \
        fd;                                                                       \
    })
