// What NetSend and NetReceive share: their parameters, and the port that these lead to.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_NETPORT_H
#define DEVSGW_NETPORT_H

#include "netfile.h"
#include "netsocket.h"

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

    // Frees the address and forgets the file, since the editor may run the model again in the
    // same process.
    void exit() {
        endpoint.reset();
        file.reset();
    }

protected:
    static std::string nextText(va_list *parameters) {
        return trimmed(va_arg(*parameters, const char *));
    }

    // Reads the parameters that follow Listen in both blocks, in the library file's order.
    // A mistake ends the run.
    void configure(bool isInput, std::string listen, va_list *parameters) {
        std::string gateway = nextText(parameters);
        const std::string port = nextText(parameters), typeName = nextText(parameters);
        isVector = nextText(parameters) == "Vector";
        const bool isBigEndian = nextText(parameters) == "Big";
        const std::string pad = nextText(parameters), size = nextText(parameters);
        try {
            devsgw_layout layout = {isBigEndian, size_t(whole("Pad", pad, 0, 65535)),
                                    size_t(whole("Size", size, 0, 65535))};
            // A block that states everything may belong to any gateway file.
            if (listen == "auto" || gateway == "auto" || typeName == "auto" || std::isnan(number(port)))
                file = GatewayFile::find();
            if (file) {
                layout = file->layout;
                takePort(file->port(isInput, port), typeName);
            } else {
                if (typeName == "auto") throw needsFile("Type is auto");
                if (std::isnan(number(port))) throw needsFile("Port `" + port + "` is not an id");
                id = int32_t(whole("Port", port, INT32_MIN, INT32_MAX));
                type = Numbers(typeName);
            }
            if (listen == "auto") listen = address("Listen", "DEVSGW_LISTEN", &GatewayFile::listen);
            if (gateway == "auto") gateway = address("Gateway", "DEVSGW_GATEWAY", &GatewayFile::gateway);
            endpoint = NetSocket::shared(listen, gateway, layout);
        } catch (const std::exception &error) {
            fail(error.what());
        }
    }

    [[noreturn]] void fail(const std::string &why) const { logFailure(name + (": " + why)); }

    double periodOf(const std::string &text) const {
        const double period = number(text);
        if (!(period >= 1e-6 && period <= 3600))
            fail("Period `" + text + "` is not a number of seconds from 1e-6 to 3600");
        return period;
    }

    // A time that lets all of the instant `t` happen first, whatever the blocks' priorities.
    static double justAfter(double t) { return std::nextafter(t, HUGE_VAL); }

    std::shared_ptr<NetSocket> endpoint;
    int32_t id = 0;
    Numbers type{"f64"};
    bool isVector = false;

private:
    static double number(const std::string &text) {
        char *end;
        const double value = strtod(text.c_str(), &end);
        return text.empty() || *end ? NAN : value;
    }

    static double whole(const std::string &label, const std::string &text, long least, long most) {
        const double value = number(text);
        if (value >= least && value <= most && value == std::floor(value)) return value;
        throw std::runtime_error(label + " `" + text + "` is not a whole number from " +
                                 std::to_string(least) + " to " + std::to_string(most));
    }

    static std::runtime_error needsFile(const std::string &why) {
        return std::runtime_error(why + ", and no devsgw.conf names a gateway file; run `sh "
                                  "install.sh POWERDEVS FILE COMPONENT`, or fill in the block");
    }

    void takePort(const GatewayFile::Declared &port, const std::string &typeName) {
        const std::string where = port.name + " in " + file->path;
        if (port.type.empty())
            throw std::runtime_error(where + " is a record or has a byte order of its own");
        if (typeName != "auto" && typeName != port.type)
            throw std::runtime_error("Type is " + typeName + ", but " + where + " is " + port.type);
        id = port.id;
        type = Numbers(port.type);
        printLog("%s: %s, %s\n", name, where.c_str(), port.type.c_str());
    }

    // A gateway that started the model knows best, since it has seen the overlays too.
    std::string address(const std::string &label, const char *variable,
                        std::string GatewayFile::*field) const {
        if (getenv("DEVSGW_GATEWAY")) return getenv(variable) ? getenv(variable) : "";
        if (!file) throw needsFile(label + " is auto");
        return (*file).*field;
    }

    std::shared_ptr<const GatewayFile> file;
};

}  // namespace devsgw

#endif
