/* devsgw.h: exchanges (port, value) messages with a devsgw gateway over UDP.
 *
 * C99 or C++11, POSIX or Winsock (link with -lws2_32). One datagram is one
 * `network-msg`: a 32-bit port id, then the packed value.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef DEVSGW_H
#define DEVSGW_H

#ifdef _WIN32
#if defined(__MINGW32__) && !defined(_WINSOCK2API_)
#undef _WINSOCKAPI_ /* MinGW can follow <windows.h> with Winsock 2, but warns if it knows. */
#endif
#include <winsock2.h>
#include <ws2tcpip.h>
#ifdef _MSC_VER
#pragma comment(lib, "ws2_32")
#endif
#else
#if defined(__linux__) && defined(__STRICT_ANSI__) && !defined(_POSIX_C_SOURCE)
#define _POSIX_C_SOURCE 200809L
#endif
#include <errno.h>
#include <netdb.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/times.h>
#include <unistd.h>
#if defined(__GLIBC__) && !defined(AI_PASSIVE)
/* Under -std=c99, the first system header makes glibc hide the resolver for good. */
struct addrinfo {
    int ai_flags, ai_family, ai_socktype, ai_protocol;
    socklen_t ai_addrlen;
    struct sockaddr *ai_addr;
    char *ai_canonname;
    struct addrinfo *ai_next;
};
extern int getaddrinfo(const char *, const char *, const struct addrinfo *, struct addrinfo **);
extern void freeaddrinfo(struct addrinfo *);
#endif
#endif

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The longest datagram. Define it smaller to shrink devsgw_link and devsgw_message. */
#ifndef DEVSGW_MAX_FRAME
#define DEVSGW_MAX_FRAME 65535
#endif

/* What the functions return. After a negative result, `link->error` says why. */
enum {
    DEVSGW_MESSAGE = 1,   /* a message arrived */
    DEVSGW_OK = 0,        /* opened or sent; from a wait, nothing arrived in time */
    DEVSGW_ERROR = -1,    /* the call failed */
    DEVSGW_BAD_FRAME = -2 /* one datagram was too short or too long; the link is fine */
};

/* Mirrors `envelope: { network-msg: { endian, pad, size } }`. All zero is the default. */
typedef struct devsgw_layout {
    int big_endian;
    size_t pad;  /* bytes between the id and the value */
    size_t size; /* the whole datagram's fixed length, or 0 */
} devsgw_layout;

typedef struct devsgw_message {
    int32_t port;
    int big_endian; /* for the devsgw_get functions */
    size_t size;    /* of the value, with whatever trails it */
    /* A NUL follows the value, so a string can be read in place. */
    unsigned char value[DEVSGW_MAX_FRAME + 1];
} devsgw_message;

typedef struct devsgw_link {
    devsgw_layout layout;
    char error[256];
    /* The rest is private. */
    int is_open;
#ifdef _WIN32
    SOCKET socket;
#else
    int socket;
#endif
    struct sockaddr_storage gateway;
    socklen_t gateway_size;
    unsigned char frame[DEVSGW_MAX_FRAME];
} devsgw_link;

/* ---- Values: devsgw_put_T(at, value, big_endian) and devsgw_get_T(at, big_endian) ---- */

static inline void devsgw_put_bits(unsigned char *at, uint64_t bits, size_t size, int big_endian) {
    size_t i;
    for (i = 0; i < size; i++) at[big_endian ? size - 1 - i : i] = (unsigned char)(bits >> (8 * i));
}

static inline uint64_t devsgw_get_bits(const unsigned char *at, size_t size, int big_endian) {
    uint64_t bits = 0;
    size_t i;
    for (i = 0; i < size; i++) bits |= (uint64_t)at[big_endian ? size - 1 - i : i] << (8 * i);
    return bits;
}

#define DEVSGW_SCALAR(name, type, bits_type)                                              \
    static inline void devsgw_put_##name(unsigned char *at, type value, int big_endian) { \
        bits_type bits;                                                                   \
        memcpy(&bits, &value, sizeof bits);                                               \
        devsgw_put_bits(at, bits, sizeof bits, big_endian);                               \
    }                                                                                     \
    static inline type devsgw_get_##name(const unsigned char *at, int big_endian) {       \
        bits_type bits = (bits_type)devsgw_get_bits(at, sizeof(bits_type), big_endian);   \
        type value;                                                                       \
        memcpy(&value, &bits, sizeof value);                                              \
        return value;                                                                     \
    }
DEVSGW_SCALAR(u8, uint8_t, uint8_t)
DEVSGW_SCALAR(u16, uint16_t, uint16_t)
DEVSGW_SCALAR(u32, uint32_t, uint32_t)
DEVSGW_SCALAR(u64, uint64_t, uint64_t)
DEVSGW_SCALAR(i8, int8_t, uint8_t)
DEVSGW_SCALAR(i16, int16_t, uint16_t)
DEVSGW_SCALAR(i32, int32_t, uint32_t)
DEVSGW_SCALAR(i64, int64_t, uint64_t)
DEVSGW_SCALAR(f32, float, uint32_t)
DEVSGW_SCALAR(f64, double, uint64_t)
#undef DEVSGW_SCALAR

static inline void devsgw_put_bool(unsigned char *at, int value, int big_endian) {
    devsgw_put_bits(at, value != 0, 1, big_endian);
}

static inline int devsgw_get_bool(const unsigned char *at, int big_endian) {
    return devsgw_get_bits(at, 1, big_endian) != 0;
}

/* ---- Private: names that end in an underscore ---- */

static inline int devsgw_fail_(devsgw_link *link, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(link->error, sizeof link->error, format, arguments);
    va_end(arguments);
    return DEVSGW_ERROR;
}

static inline int devsgw_fail_system_(devsgw_link *link, const char *action, const char *object) {
#ifdef _WIN32
    return devsgw_fail_(link, "cannot %s %.160s: Winsock error %d", action, object,
                        WSAGetLastError());
#else
    return devsgw_fail_(link, "cannot %s %.160s: %s", action, object, strerror(errno));
#endif
}

/* A signal, or the ICMP answer to a datagram sent while the gateway was away. */
static inline int devsgw_should_retry_(void) {
#ifdef _WIN32
    int code = WSAGetLastError();
    return code == WSAEINTR || code == WSAECONNRESET || code == WSAENETRESET;
#else
    return errno == EINTR || errno == ECONNREFUSED || errno == EAGAIN;
#endif
}

/* Monotonic and coarse, which is enough to resume an interrupted wait. */
static inline unsigned long devsgw_milliseconds_(void) {
#ifdef _WIN32
    return GetTickCount();
#else
    struct tms unused;
    return (unsigned long)times(&unused) * (1000ul / (unsigned long)sysconf(_SC_CLK_TCK));
#endif
}

/* 1 if a datagram is there, 0 if none came in time, negative on an error or a signal. */
static inline int devsgw_readable_(const devsgw_link *link, int timeout_ms) {
#ifdef _WIN32
    fd_set sockets;
    struct timeval timeout;
    sockets.fd_count = 1;
    sockets.fd_array[0] = link->socket;
    timeout.tv_sec = timeout_ms / 1000;
    timeout.tv_usec = timeout_ms % 1000 * 1000;
    return select(0, &sockets, NULL, NULL, timeout_ms < 0 ? NULL : &timeout);
#else
    struct pollfd request;
    request.fd = link->socket;
    request.events = POLLIN;
    request.revents = 0;
    return poll(&request, 1, timeout_ms < 0 ? -1 : timeout_ms);
#endif
}

/* The datagram's length, which exceeds DEVSGW_MAX_FRAME if it was cut, or -1. */
static inline long devsgw_receive_(const devsgw_link *link, unsigned char *into) {
#ifdef _WIN32
    int size = recv(link->socket, (char *)into, DEVSGW_MAX_FRAME + 1, 0);
    return size < 0 && WSAGetLastError() == WSAEMSGSIZE ? DEVSGW_MAX_FRAME + 1 : size;
#elif defined(MSG_DONTWAIT)
    return (long)recv(link->socket, into, DEVSGW_MAX_FRAME + 1, MSG_DONTWAIT);
#else
    return (long)recv(link->socket, into, DEVSGW_MAX_FRAME + 1, 0);
#endif
}

/* Returns the address's length, or 0. A name that has both kinds gives its IPv4 address. */
static inline socklen_t devsgw_resolve_(devsgw_link *link, const char *text, int family,
                                        struct sockaddr_storage *address) {
    const char *colon = strrchr(text, ':'), *start = text;
    const char *port = colon ? colon + 1 : "";
    size_t length = colon ? (size_t)(colon - text) : 0, digits = strspn(port, "0123456789");
    struct addrinfo hints, *found, *best, *each;
    socklen_t size;
    char host[256];

    if (length > 2 && text[0] == '[' && text[length - 1] == ']') {
        start++;
        length -= 2;
    } else if (memchr(text, ':', length)) {
        length = 0;
    }
    if (!length || length >= sizeof host || !digits || digits > 5 || port[digits] ||
        atol(port) > 65535) {
        devsgw_fail_(link, "`%.160s` is not HOST:PORT or [IPV6]:PORT", text);
        return 0;
    }
    memcpy(host, start, length);
    host[length] = '\0';
    memset(&hints, 0, sizeof hints);
    hints.ai_family = family;
    hints.ai_socktype = SOCK_DGRAM;
    if (getaddrinfo(host, port, &hints, &found) != 0) {
        devsgw_fail_(link, "`%.160s` has no %saddress", text,
                     family == AF_INET ? "IPv4 " : family == AF_INET6 ? "IPv6 " : "");
        return 0;
    }
    for (best = each = found; each && best->ai_family != AF_INET; each = each->ai_next)
        if (each->ai_family == AF_INET) best = each;
    size = (socklen_t)best->ai_addrlen;
    memcpy(address, best->ai_addr, (size_t)size);
    freeaddrinfo(found);
    return size;
}

static inline int devsgw_bind_(devsgw_link *link, const char *local, const char *gateway) {
    struct sockaddr_storage address;
    socklen_t size = 0;
    int room = 4 << 20; /* so that a burst can wait for a busy model; the system may grant less */

    memset(&address, 0, sizeof address);
    if (local && !(size = devsgw_resolve_(link, local, AF_UNSPEC, &address))) return DEVSGW_ERROR;
    if (gateway) {
        link->gateway_size = devsgw_resolve_(link, gateway, address.ss_family, &link->gateway);
        if (!link->gateway_size) return DEVSGW_ERROR;
    }
    if (!local) {
        address.ss_family = link->gateway.ss_family;
        size = link->gateway_size;
    }
    link->socket = socket(address.ss_family, SOCK_DGRAM, 0);
    if (link->socket + 1 == 0) return devsgw_fail_system_(link, "open", "a UDP socket");
    link->is_open = 1;
    setsockopt(link->socket, SOL_SOCKET, SO_RCVBUF, (const char *)&room, sizeof room);
    if (bind(link->socket, (const struct sockaddr *)&address, size) != 0)
        return devsgw_fail_system_(link, "listen on", local ? local : "a free port");
    return DEVSGW_OK;
}

/* ---- The link ---- */

/* Harmless after a failed open, and a second time. */
static inline void devsgw_close(devsgw_link *link) {
    if (!link->is_open) return;
    link->is_open = 0;
#ifdef _WIN32
    closesocket(link->socket);
    WSACleanup();
#else
    close(link->socket);
#endif
}

/* The `variable` that the gateway has set if this is the program of `component`, else `usual`. */
static inline const char *devsgw_address(const char *component, const char *variable,
                                         const char *usual) {
    const char *started_as = getenv("DEVSGW_COMPONENT");
    return started_as && strcmp(started_as, component) == 0 ? getenv(variable) : usual;
}

/* Whether a message holds a value of `size` bytes. The gateway fills frames up with zeros
 * only, so other bytes after the value show that the port has a longer type there. */
static inline int devsgw_holds(const devsgw_message *message, size_t size) {
    size_t at = size;
    while (at < message->size && message->value[at] == 0) at++;
    return at == message->size;
}

/* Listens on `local` (the gateway file's `peer`) and sends to `gateway` (its `listen`).
 * Each is "host:port" or "[ipv6]:port". A NULL `local` takes a free port, a NULL
 * `gateway` only receives, and a NULL `layout` is the default. With both NULL, it takes
 * the addresses that the gateway has given its `program`. */
static inline int devsgw_open(devsgw_link *link, const char *local, const char *gateway,
                              const devsgw_layout *layout) {
    int result;
#ifdef _WIN32
    WSADATA winsock;
#endif
    memset(link, 0, sizeof *link);
    if (layout) link->layout = *layout;
    if (!local && !gateway) {
        local = getenv("DEVSGW_LISTEN");
        gateway = getenv("DEVSGW_GATEWAY");
    }
    if (!local && !gateway)
        return devsgw_fail_(link, "no address was given: let `devsgw run` start this program, "
                                  "or set DEVSGW_GATEWAY and DEVSGW_LISTEN");
    if (link->layout.pad > DEVSGW_MAX_FRAME - 4 || link->layout.size > DEVSGW_MAX_FRAME ||
        (link->layout.size && link->layout.size < 4 + link->layout.pad))
        return devsgw_fail_(link, "the id and `pad` must fit in `size`, and that in %d bytes",
                            (int)DEVSGW_MAX_FRAME);
#ifdef _WIN32
    if (WSAStartup(MAKEWORD(2, 2), &winsock) != 0) return devsgw_fail_(link, "Winsock 2 is absent");
#endif
    result = devsgw_bind_(link, local, gateway);
#ifdef _WIN32
    if (!link->is_open) WSACleanup();
#endif
    if (result != DEVSGW_OK) devsgw_close(link);
    return result;
}

/* Sends `size` packed bytes as the value of `port`. An absent gateway is no error. */
static inline int devsgw_send(devsgw_link *link, int32_t port, const void *value, size_t size) {
    const struct sockaddr *to = (const struct sockaddr *)&link->gateway;
    size_t start = 4 + link->layout.pad, length;
    size_t room = (link->layout.size ? link->layout.size : DEVSGW_MAX_FRAME) - start;

    if (!link->is_open) return devsgw_fail_(link, "the link is not open");
    if (!link->gateway_size) return devsgw_fail_(link, "the link has no gateway address");
    if (size > room)
        return devsgw_fail_(link, "port %ld: a value of %lu bytes does not fit in %lu", (long)port,
                            (unsigned long)size, (unsigned long)room);
    length = link->layout.size ? link->layout.size : start + size;
    memset(link->frame, 0, length);
    devsgw_put_i32(link->frame, port, link->layout.big_endian);
    if (size) memcpy(link->frame + start, value, size);
    /* The length is an int to Winsock and a size_t elsewhere; 16 bits suit both. */
    while (sendto(link->socket, (const char *)link->frame, (uint16_t)length, 0, to,
                  link->gateway_size) < 0)
        if (!devsgw_should_retry_()) return devsgw_fail_system_(link, "send to", "the gateway");
    return DEVSGW_OK;
}

#if DEVSGW_MAX_FRAME < 4 || DEVSGW_MAX_FRAME > 65535
#error "DEVSGW_MAX_FRAME must be from 4 to 65535"
#endif

static inline int devsgw_unpack_(devsgw_link *link, devsgw_message *message, size_t length) {
    size_t start = 4 + link->layout.pad;
    if (length < start || length > DEVSGW_MAX_FRAME) {
        devsgw_fail_(link, "a datagram was %s than %lu bytes",
                     length < start ? "shorter" : "longer",
                     (unsigned long)(length < start ? start : DEVSGW_MAX_FRAME));
        return DEVSGW_BAD_FRAME;
    }
    message->big_endian = link->layout.big_endian;
    message->port = devsgw_get_i32(message->value, message->big_endian);
    message->size = length - start;
    memmove(message->value, message->value + start, message->size);
    message->value[message->size] = '\0';
    return DEVSGW_MESSAGE;
}

/* Waits for one message, for ever if `timeout_ms` is negative. Signals do not end the wait.
 * Check `message->size` before reading the value. */
static inline int devsgw_wait(devsgw_link *link, devsgw_message *message, int timeout_ms) {
    unsigned long start = timeout_ms > 0 ? devsgw_milliseconds_() : 0;
    int left = timeout_ms;

    if (!link->is_open) return devsgw_fail_(link, "the link is not open");
    for (;;) {
        int ready = devsgw_readable_(link, left);
        long length = ready > 0 ? devsgw_receive_(link, message->value) : -1;
        if (ready == 0) return DEVSGW_OK;
        if (length >= 0) return devsgw_unpack_(link, message, (size_t)length);
        if (!devsgw_should_retry_()) return devsgw_fail_system_(link, "receive", "a datagram");
        if (timeout_ms > 0) {
            unsigned long spent = devsgw_milliseconds_() - start;
            left = spent < (unsigned long)timeout_ms ? timeout_ms - (int)spent : 0;
        }
    }
}

/* Takes one message if one is there, without waiting. */
static inline int devsgw_poll(devsgw_link *link, devsgw_message *message) {
    return devsgw_wait(link, message, 0);
}

#endif /* DEVSGW_H */
