// Checks the drivers, and devsgw.hpp under them, over loopback. Exits 0 if all is well.
#include "devsgw_ecdpp.hpp"

#include <cassert>
#include <thread>

using namespace devsgw;

static std::string freeAddress() {
    static devsgw_link probe;
    sockaddr_storage bound;
    socklen_t size = sizeof bound;
    assert(devsgw_open(&probe, "127.0.0.1:0", nullptr, nullptr) == DEVSGW_OK);
    getsockname(probe.socket, reinterpret_cast<sockaddr *>(&bound), &size);
    devsgw_close(&probe);
    return "127.0.0.1:" +
           std::to_string(devsgw_get_u16(reinterpret_cast<uint8_t *>(&bound) + 2, 1));
}

static void numbersAreNeverRounded() {
    Bytes bytes;
    const auto packs = [&](const char *type, double x) {
        return Numbers(type).pack(&x, true, bytes);
    };
    assert(packs("i16", -2) && bytes == Bytes({0xff, 0xfe}));
    assert(packs("u8", 255) && !packs("u8", 256) && !packs("u8", -1));
    assert(packs("i8", -128) && !packs("i8", 128) && !packs("i32", 1.5) && !packs("i32", NAN));
    assert(!packs("bool", 2) && !packs("f32", 1e300) && !packs("u64", std::ldexp(1.0, 64)));

    static devsgw_message message;
    std::vector<double> values;
    message.size = 8;
    devsgw_put_i64(message.value, INT64_MIN, 0);
    assert(Numbers("i64").unpack(message, values) && values[0] == -std::ldexp(1.0, 63));
    devsgw_put_i64(message.value, -1, 0);
    assert(Numbers("i16x2").unpack(message, values) && values == std::vector<double>({-1, -1}));
    assert(!Numbers("u64").unpack(message, values) && !Numbers("f64x2").unpack(message, values));
}

static void unknownTypesAreRefused() {
    for (const char *type : {"", "string", "f16", "f64x", "f64x0", "f64x2x2", "f64x9999"}) {
        try {
            Numbers accepted(type);
            assert(false);
        } catch (const std::runtime_error &) {
        }
    }
}

static void driversOnTwoThreadsShareALink() {
    const std::string address = freeAddress();
    DriverLink link(address, address, {1, 4, 64});
    InputDriver pairsIn(link, 1, "f64x2", 20000), countIn(link, 2, "i32", 20000);
    OutputDriver pairsOut(link, 1, "f64x2"), countOut(link, 2, "i32");
    const auto expectCounting = [](InputDriver *driver) {
        double value;
        for (int i = 0; i < 100; i++) assert(driver->pDriver(value) && value == i);
    };
    std::thread pairs(expectCounting, &pairsIn), count(expectCounting, &countIn);
    assert(!countOut.pDriver(0.5) && !pairsOut.pDriver(std::vector<double>(3)));
    for (int i = 0; i < 100; i++) assert(pairsOut.pDriver(i) && countOut.pDriver(i));
    pairs.join();
    count.join();

    double value;
    assert(!InputDriver(link, 3, "u8", 0).pDriver(value));
}

int main() {
    numbersAreNeverRounded();
    unknownTypesAreRefused();
    driversOnTwoThreadsShareALink();
}
