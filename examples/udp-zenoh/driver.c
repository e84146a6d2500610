/* Stands in for a robot's driver: sends eight distances over UDP, ten times a second, and prints
 * the commands that come back. It knows nothing of Zenoh or of the gateway.
 *
 *   driver [OWN_PORT GATEWAY_PORT]      5001 and 5000 by default
 */
#define _POSIX_C_SOURCE 200809L
#include <arpa/inet.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

enum { OUT_IR = 1, IN_MOTOR = 2 };

/* The port's id, then the bytes of its value. */
struct network_msg {
    int32_t port_id;
    char value[64];
};

static struct sockaddr_in loopback(const char *port) {
    char *end;
    long number = strtol(port, &end, 10);
    if (*end || number < 1 || number > 65535) {
        fprintf(stderr, "driver: `%s` is not a port\n", port);
        exit(2);
    }
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons((uint16_t)number)};
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return address;
}

int main(int argc, char **argv) {
    if (argc != 1 && argc != 3) {
        fputs("usage: driver [OWN_PORT GATEWAY_PORT]\n", stderr);
        return 2;
    }
    struct sockaddr_in own = loopback(argc == 3 ? argv[1] : "5001");
    struct sockaddr_in gateway = loopback(argc == 3 ? argv[2] : "5000");
    int udp = socket(AF_INET, SOCK_DGRAM, 0);
    if (udp < 0 || bind(udp, (struct sockaddr *)&own, sizeof own) < 0) {
        perror("driver: cannot listen");
        return 1;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);

    for (unsigned tick = 0;; tick++) {
        /* A wall comes nearer, over and over. */
        double distances[8];
        for (unsigned sensor = 0; sensor < 8; sensor++) {
            distances[sensor] = (10 - tick % 10 + sensor) / 150.0;
        }
        struct network_msg message = {.port_id = OUT_IR};
        memcpy(message.value, distances, sizeof distances);
        sendto(udp, &message, sizeof message, 0, (struct sockaddr *)&gateway, sizeof gateway);
        nanosleep(&(struct timespec){.tv_nsec = 100000000}, NULL);

        int32_t command;
        const ssize_t least = sizeof message.port_id + sizeof command;
        while (recv(udp, &message, sizeof message, MSG_DONTWAIT) >= least) {
            if (message.port_id == IN_MOTOR) {
                memcpy(&command, message.value, sizeof command);
                printf("InMotor %d\n", (int)command);
            }
        }
    }
}
