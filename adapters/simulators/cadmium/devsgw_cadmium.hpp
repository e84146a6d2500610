// Joins a Cadmium v2 model (branch dev-rt) to a devsgw gateway. C++17.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_CADMIUM_HPP
#define DEVSGW_CADMIUM_HPP

#include "devsgw.hpp"

// Cadmium's clock headers rely on their includer for several of these.
#include <algorithm>
#include <array>
#include <chrono>
#include <functional>
#include <iostream>
#include <limits>
#include <optional>
#include <thread>
#include <type_traits>
#include <variant>

#include <cadmium/modeling/devs/atomic.hpp>
#include <cadmium/simulation/rt_clock/chrono.hpp>

namespace devsgw {

// `f64x8` is Array<double, 8>: a std::array that Cadmium's loggers can print.
template <typename T, size_t N>
struct Array : std::array<T, N> {
    friend std::ostream &operator<<(std::ostream &out, const Array &array) {
        for (size_t i = 0; i < N; i++) out << (i ? " " : "") << array[i];
        return out;
    }
};

// What is left to read of a message.
struct Reader {
    const unsigned char *at;
    size_t left;
    bool bigEndian;
};

// How a type is packed. Specialise it for a record, field by field.
template <typename T>
struct Wire {
    static_assert(std::is_arithmetic_v<T> || std::is_enum_v<T>, "specialise devsgw::Wire<T>");

    static void put(Bytes &bytes, T value, bool bigEndian) {
        bytes.resize(bytes.size() + sizeof(T));
        unsigned char *at = &bytes[bytes.size() - sizeof(T)];
        if constexpr (std::is_same_v<T, float>) devsgw_put_f32(at, value, bigEndian);
        else if constexpr (std::is_same_v<T, double>) devsgw_put_f64(at, value, bigEndian);
        else devsgw_put_bits(at, static_cast<uint64_t>(value), sizeof(T), bigEndian);
    }

    static bool get(Reader &in, T &value) {
        if (in.left < sizeof(T) || (std::is_same_v<T, bool> && *in.at > 1)) return false;
        if constexpr (std::is_same_v<T, float>) value = devsgw_get_f32(in.at, in.bigEndian);
        else if constexpr (std::is_same_v<T, double>) value = devsgw_get_f64(in.at, in.bigEndian);
        else value = static_cast<T>(devsgw_get_bits(in.at, sizeof(T), in.bigEndian));
        in.at += sizeof(T);
        in.left -= sizeof(T);
        return true;
    }
};

template <typename T, size_t N>
struct Wire<Array<T, N>> {
    static void put(Bytes &bytes, const Array<T, N> &array, bool bigEndian) {
        for (const T &element : array) Wire<T>::put(bytes, element, bigEndian);
    }

    static bool get(Reader &in, Array<T, N> &array) {
        for (T &element : array)
            if (!Wire<T>::get(in, element)) return false;
        return true;
    }
};

template <>
struct Wire<std::string> {
    static void put(Bytes &bytes, const std::string &text, bool) {
        bytes.insert(bytes.end(), text.begin(), text.end());
    }

    static bool get(Reader &in, std::string &text) {
        text = reinterpret_cast<const char *>(in.at);  // A NUL follows every message.
        in.at += in.left;
        in.left = 0;
        return true;
    }
};

// A type as the gateway file spells it. Empty where that is the user's choice, as for a record.
template <typename T>
std::string typeName(const T *) {
    const std::string bits = std::to_string(8 * sizeof(T));
    if constexpr (std::is_same_v<T, bool>) return "bool";
    else if constexpr (std::is_floating_point_v<T>) return "f" + bits;
    else if constexpr (std::is_integral_v<T> && !std::is_same_v<T, char>)
        return (std::is_signed_v<T> ? "i" : "u") + bits;
    else return "";
}

template <typename T, size_t N>
std::string typeName(const Array<T, N> *) {
    const std::string element = typeName(static_cast<const T *>(nullptr));
    return element.empty() ? "" : element + "x" + std::to_string(N);
}

template <typename T>
void expectType(const Link &link, bool isInput, int32_t id) {
    const std::string name = typeName(static_cast<const T *>(nullptr));
    if (!name.empty()) link.expectType(isInput, id, name);
}

// Feeds the top model's input ports, one message an interrupt, in order of arrival.
// `Types` lists the ports' types, each once.
template <typename... Types>
class GatewayInput final : public cadmium::InterruptHandler<std::variant<Types...>> {
public:
    using Value = std::variant<Types...>;
    using Clock = cadmium::ChronoClock<std::chrono::steady_clock, Value>;

    explicit GatewayInput(std::shared_ptr<Link> link) : link_(std::move(link)) {}

    // Delivers the messages with this id to an input port of the top model.
    template <typename T>
    void bind(int32_t id, const cadmium::Port<T> &port) {
        expectType<T>(*link_, true, id);
        auto read = [name = port->getId()](Reader in) -> std::optional<Event> {
            T value{};
            // The gateway fills frames up with zeros only, so anything else is a longer type's.
            if (!Wire<T>::get(in, value) || std::any_of(in.at, in.at + in.left, [](int it) { return it; }))
                return std::nullopt;
            return Event(Value(std::in_place_type<T>, std::move(value)), name);
        };
        if (!readers_.emplace(id, read).second)
            throw std::runtime_error("port id " + std::to_string(id) + " is bound twice");
    }

    bool ISRcb() override {
        if (pending_) return true;
        const devsgw_message *message = link_->receive(0);
        if (!message) return false;
        const auto reader = readers_.find(message->port);
        if (reader == readers_.end()) return link_->drop(message->port, "no input has this id");
        pending_ = reader->second({message->value, message->size, link_->bigEndian()});
        return pending_ || link_->drop(message->port, "the value is not of the port's type");
    }

    std::pair<Value, std::string> decodeISR() override {
        Event event = std::move(pending_.value());
        pending_.reset();
        return event;
    }

private:
    using Event = std::pair<Value, std::string>;
    std::shared_ptr<Link> link_;
    std::map<int32_t, std::function<std::optional<Event>(Reader)>> readers_;
    std::optional<Event> pending_;
};

// Sends whatever reaches its port `in`. Its state counts the messages sent.
template <typename T>
class GatewayOutput : public cadmium::Atomic<unsigned long> {
public:
    cadmium::Port<T> in;

    GatewayOutput(const std::string &name, std::shared_ptr<Link> link, int32_t portId)
        : Atomic(name, 0), in(addInPort<T>("in")), link_(std::move(link)), portId_(portId) {
        expectType<T>(*link_, false, portId);
    }

    void externalTransition(unsigned long &sent, double) const override {
        for (const T &value : in->getBag()) {
            Bytes bytes;
            Wire<T>::put(bytes, value, link_->bigEndian());
            sent += link_->send(portId_, bytes);
        }
    }
    void internalTransition(unsigned long &) const override {}
    void output(const unsigned long &) const override {}
    double timeAdvance(const unsigned long &) const override {
        return std::numeric_limits<double>::infinity();
    }

private:
    std::shared_ptr<Link> link_;
    int32_t portId_;
};

// One event at the end of the run. Without it, `simulate(seconds)` returns as soon as
// the model has nothing scheduled, although inputs may yet come.
class Horizon : public cadmium::Atomic<double> {
public:
    Horizon(const std::string &name, double seconds) : Atomic(name, seconds) {}

    void internalTransition(double &sigma) const override {
        sigma = std::numeric_limits<double>::infinity();
    }
    void externalTransition(double &, double) const override {}
    void output(const double &) const override {}
    double timeAdvance(const double &sigma) const override { return sigma; }
};

}  // namespace devsgw

#endif
