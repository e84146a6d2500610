// What NetSend and NetReceive share: their parameters, one socket an address, the wall clock.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_NETPORT_H
#define DEVSGW_NETPORT_H

#include "devsgw.hpp"

#include "simulator.h"

namespace devsgw {

// Laid out as the events of PowerDEVS's vector library. Its own class is named `vector`,
// which cannot share a model with code that uses namespace std.
struct VectorEvent {
    double value[10];
    int index;
};

class NetPort : public Simulator {
public:
    explicit NetPort(const char *blockName) : Simulator(blockName) {}

    // Frees the address, since the editor may run the model again in the same process.
    void exit() { endpoint.reset(); }

protected:
    // Reads the parameters that both blocks have, in the library file's order.
    // A mistake ends the run.
    void configure(va_list parameters) {
        try {
            std::string text[8];
            for (std::string &each : text) each = trimmed(va_arg(parameters, const char *));
            const devsgw_layout layout = {text[5] == "Big", size_t(whole("Pad", text[6], 0, 65535)),
                                          size_t(whole("Size", text[7], 0, 65535))};
            id = int32_t(whole("Port id", text[2], INT32_MIN, INT32_MAX));
            type = Numbers(text[3]);
            isVector = text[4] == "Vector";
            endpoint = shared(text[0], text[1], layout);
        } catch (const std::exception &error) {
            fail(error.what());
        }
    }

    [[noreturn]] void fail(const std::string &why) const {
        printLog("%s: %s\n", name, why.c_str());
        fprintf(stderr, "%s: %s\n", name, why.c_str());
        std::exit(2);
    }

    static double number(const std::string &text) {
        char *end;
        const double value = strtod(text.c_str(), &end);
        return text.empty() || *end ? NAN : value;
    }

    static std::string trimmed(std::string text) {
        text.erase(text.find_last_not_of(" \t") + 1);
        return text.erase(0, text.find_first_not_of(" \t"));
    }

    // The engine waits for the previous event's time, not this one's, and spins meanwhile.
    // Waiting on the socket instead keeps events from happening early, and leaves the core idle.
    void holdUntil(double t) {
        for (double left; (left = t - getRealSimulationTime()) > 0;)
            endpoint->collect(left > 1 ? 1000 : int(std::ceil(left * 1000)));
    }

    // A time advance that lets all of this instant happen first, whatever the blocks' priorities.
    static double justAfter(double t) { return std::nextafter(t, HUGE_VAL) - t; }

    std::shared_ptr<Endpoint> endpoint;
    int32_t id = 0;
    Numbers type{"f64"};
    bool isVector = false;

private:
    static double whole(const std::string &label, const std::string &text, long least, long most) {
        const double value = number(text);
        if (value >= least && value <= most && value == std::floor(value)) return value;
        throw std::runtime_error(label + " `" + text + "` is not a whole number from " +
                                 std::to_string(least) + " to " + std::to_string(most));
    }

    static std::shared_ptr<Endpoint> shared(const std::string &local, const std::string &gateway,
                                            const devsgw_layout &layout) {
        struct Opened {
            std::weak_ptr<Endpoint> endpoint;
            std::string gateway;
            devsgw_layout layout;
        };
        static std::map<std::string, Opened> byAddress;
        Opened &opened = byAddress[local];
        std::shared_ptr<Endpoint> found = opened.endpoint.lock();
        if (!found) {
            found = std::make_shared<Endpoint>(local, gateway, layout);
            opened = Opened{found, gateway, layout};
        } else if (opened.gateway != gateway || opened.layout.big_endian != layout.big_endian ||
                   opened.layout.pad != layout.pad || opened.layout.size != layout.size) {
            throw std::runtime_error("the blocks that listen on " + local +
                                     " differ in Gateway, Endian, Pad or Size");
        }
        return found;
    }
};

}  // namespace devsgw

#endif
