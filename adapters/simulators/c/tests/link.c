/* Checks devsgw.h over loopback. Exits 0 if all is well. */
#define DEVSGW_MAX_FRAME 32
#include "devsgw.h"

#include <assert.h>
#include <signal.h>

static devsgw_link model, gateway;
static devsgw_message message;
static char address[64];

static void open_pair(const char *host, const devsgw_layout *layout) {
    struct sockaddr_storage bound;
    socklen_t size = sizeof bound;
    snprintf(address, sizeof address, "%s:0", host);
    assert(devsgw_open(&gateway, address, NULL, NULL) == DEVSGW_OK);
    assert(getsockname(gateway.socket, (struct sockaddr *)&bound, &size) == 0);
    /* Both families keep the port in the same place. */
    snprintf(address, sizeof address, "%s:%d", host,
             devsgw_get_u16((unsigned char *)&bound + 2, 1));
    assert(devsgw_open(&model, NULL, address, layout) == DEVSGW_OK);
}

static void close_pair(void) {
    devsgw_close(&model);
    devsgw_close(&gateway);
}

static void values_have_the_stated_byte_order(void) {
    unsigned char bytes[8];
    devsgw_put_f64(bytes, 1.5, 0);
    assert(!memcmp(bytes, "\0\0\0\0\0\0\xf8\x3f", 8) && devsgw_get_f64(bytes, 0) == 1.5);
    devsgw_put_f32(bytes, 1.5f, 1);
    assert(!memcmp(bytes, "\x3f\xc0\0\0", 4) && devsgw_get_f32(bytes, 1) == 1.5f);
    devsgw_put_i16(bytes, -2, 1);
    assert(!memcmp(bytes, "\xff\xfe", 2) && devsgw_get_i16(bytes, 1) == -2);
}

static void the_layout_shapes_the_datagram(const char *host) {
    const devsgw_layout layout = {1, 2, 10};
    open_pair(host, &layout);
    assert(devsgw_poll(&gateway, &message) == DEVSGW_OK);
    assert(devsgw_send(&model, 1, "hello", 5) == DEVSGW_ERROR);
    assert(devsgw_send(&model, 1, "hi", 2) == DEVSGW_OK);
    assert(devsgw_wait(&gateway, &message, 20000) == DEVSGW_MESSAGE);
    assert(message.port == 1 << 24 && message.size == 6 && !memcmp(message.value, "\0\0hi\0\0", 7));
    gateway.layout = layout;
    assert(devsgw_send(&model, -7, "full", 4) == DEVSGW_OK);
    assert(devsgw_wait(&gateway, &message, -1) == DEVSGW_MESSAGE);
    assert(message.port == -7 && !strcmp((const char *)message.value, "full"));
    close_pair();
}

static int receive_datagram_of(uint16_t size) {
    static const char zeros[64] = {0};
    sendto(model.socket, zeros, size, 0, (struct sockaddr *)&model.gateway, model.gateway_size);
    return devsgw_wait(&gateway, &message, 20000);
}

static void a_bad_datagram_costs_only_itself(void) {
    open_pair("127.0.0.1", NULL);
    assert(receive_datagram_of(0) == DEVSGW_BAD_FRAME && strstr(gateway.error, "shorter"));
    assert(receive_datagram_of(33) == DEVSGW_BAD_FRAME && strstr(gateway.error, "longer"));
    assert(receive_datagram_of(64) == DEVSGW_BAD_FRAME);
    assert(receive_datagram_of(32) == DEVSGW_MESSAGE && message.size == 28);
    close_pair();
}

static void an_absent_gateway_is_no_error(void) {
    open_pair("127.0.0.1", NULL);
    devsgw_close(&gateway);
    assert(devsgw_send(&model, 1, NULL, 0) == DEVSGW_OK);
    assert(devsgw_wait(&model, &message, 10) == DEVSGW_OK);
    assert(devsgw_send(&model, 1, NULL, 0) == DEVSGW_OK);
    close_pair();
}

static void mistakes_are_named(void) {
    const char *bad[] = {"5000", ":5000", "::1:5000", "127.0.0.1:", "127.0.0.1:65536", "[::1]:x"};
    size_t i;
    for (i = 0; i < sizeof bad / sizeof *bad; i++)
        assert(devsgw_open(&model, NULL, bad[i], NULL) < 0 && strstr(model.error, "HOST:PORT"));
    assert(devsgw_poll(&model, &message) == DEVSGW_ERROR);
    open_pair("127.0.0.1", NULL);
    devsgw_close(&model);
    assert(devsgw_open(&model, address, NULL, NULL) < 0 && strstr(model.error, address));
    close_pair();
}

#ifndef _WIN32
static void send_on_alarm(int unused) {
    (void)unused;
    devsgw_send(&model, 3, NULL, 0);
}

static void a_signal_does_not_end_a_wait(void) {
    open_pair("127.0.0.1", NULL);
    signal(SIGALRM, send_on_alarm);
    alarm(1);
    assert(devsgw_wait(&gateway, &message, 20000) == DEVSGW_MESSAGE && message.port == 3);
    close_pair();
}
#endif

int main(void) {
    values_have_the_stated_byte_order();
    the_layout_shapes_the_datagram("localhost");
    the_layout_shapes_the_datagram("[::1]");
    a_bad_datagram_costs_only_itself();
    an_absent_gateway_is_no_error();
    mistakes_are_named();
#ifndef _WIN32
    a_signal_does_not_end_a_wait();
#endif
    return 0;
}
