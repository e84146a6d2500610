// The gateway's `text` envelope over UDP: one datagram is `port,number number ...`.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_CDPP_TEXT_LINK_HPP
#define DEVSGW_CDPP_TEXT_LINK_HPP

#include <signal.h>
#include <sys/select.h>

#include <algorithm>
#include <cctype>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "devsgw.h"

namespace devsgw {

// Text from the network, made fit for one line of a log.
inline std::string quoted(const std::string &text) {
    std::string shown = text.substr(0, 60);
    for (char &letter : shown)
        if (letter < ' ' || letter > '~') letter = '?';
    return "`" + shown + (text.size() > shown.size() ? "...`" : "`");
}

// What is wrong with one message. The link is fine.
struct Dropped : std::runtime_error {
    using std::runtime_error::runtime_error;
};

struct TextMessage {
    std::string port;
    std::vector<double> numbers;

    // The port comes out in lower case, as CD++ keeps it.
    static TextMessage parse(const std::string &frame) {
        const size_t comma = frame.find(',');
        if (comma == std::string::npos || frame.find('\0') != std::string::npos || frame[0] == '{')
            throw Dropped(quoted(frame) + " is not `port,value`; the component needs " +
                          "`envelope: text` and `codec: text`");
        TextMessage message;
        for (unsigned char letter : frame.substr(0, comma))
            message.port += static_cast<char>(std::tolower(letter));
        const std::string value = frame.substr(comma + 1);
        if (value == "[]") return message;
        const Dropped wrong_type("port " + quoted(message.port) + " got " + quoted(value) +
                                 ", but CD++ takes only a number or an array of numbers");
        std::istringstream words(value);
        for (std::string word; words >> word;) {
            char *end;
            message.numbers.push_back(std::strtod(word.c_str(), &end));
            if (*end) throw wrong_type;
        }
        if (message.numbers.empty()) throw wrong_type;
        return message;
    }

    std::string frame() const {
        std::string text = port + (numbers.empty() ? ",[]" : ",");
        for (size_t i = 0; i < numbers.size(); i++) {
            char digits[32];
            std::snprintf(digits, sizeof digits, "%.17g", numbers[i]);
            text += (i ? " " : "") + std::string(std::isnan(numbers[i]) ? "nan" : digits);
        }
        return text;
    }
};

class TextLink {
public:
    // The gateway gives both addresses to its `program`.
    TextLink() : buffer(DEVSGW_MAX_FRAME + 1) {
        const char *gateway = std::getenv("DEVSGW_GATEWAY");
        if (!gateway)
            throw std::runtime_error(
                "DEVSGW_GATEWAY is not set. Start this as the `program` of a component with one "
                "`udp` link, or set it to that link's `listen`, and DEVSGW_LISTEN to its `peer`");
        if (devsgw_open(&link, std::getenv("DEVSGW_LISTEN"), gateway, nullptr) != DEVSGW_OK)
            throw std::runtime_error(link.error);
    }
    TextLink(const TextLink &) = delete;
    ~TextLink() { devsgw_close(&link); }

    void send(const TextMessage &message) {
        const std::string frame = message.frame();
        const auto *to = reinterpret_cast<const sockaddr *>(&link.gateway);
        while (sendto(link.socket, frame.data(), frame.size(), 0, to, link.gateway_size) < 0)
            if (!devsgw_should_retry_())
                throw Dropped("cannot send " + quoted(message.port) + ": " + std::strerror(errno));
    }

    // False if no datagram is there.
    bool receive(std::string &frame) {
        const long size = devsgw_receive_(&link, buffer.data());
        if (size < 0 && !devsgw_should_retry_())
            throw std::runtime_error(std::string("cannot receive: ") + std::strerror(errno));
        if (size >= 0) frame.assign(buffer.begin(), buffer.begin() + size);
        return size >= 0;
    }

    // Sleeps until a datagram or a signal comes. Only `blocked` signals are held back meanwhile.
    void wait(std::chrono::nanoseconds longest, const sigset_t &blocked) {
        const auto nanoseconds = std::max(longest, longest.zero()).count();
        timespec timeout = {};
        timeout.tv_sec = nanoseconds / 1000000000;
        timeout.tv_nsec = nanoseconds % 1000000000;
        fd_set sockets;
        FD_ZERO(&sockets);
        FD_SET(link.socket, &sockets);
        pselect(link.socket + 1, &sockets, nullptr, nullptr, &timeout, &blocked);
    }

private:
    devsgw_link link;
    std::vector<unsigned char> buffer;
};

}  // namespace devsgw

#endif
