// What the PowerDEVS, ECD++ and Cadmium adapters share: devsgw.h in C++11.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_HPP
#define DEVSGW_HPP

#include "devsgw.h"

#include <cfloat>
#include <cmath>
#include <deque>
#include <map>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace devsgw {

typedef std::vector<unsigned char> Bytes;

// An open socket. A message that cannot be delivered is counted and reported, never thrown.
class Link {
public:
    // Throws std::runtime_error if it cannot open. Without addresses, it takes those that the
    // gateway has given its `program`.
    explicit Link(devsgw_layout layout = {}) {
        if (devsgw_open(&link_, nullptr, nullptr, &layout) != DEVSGW_OK)
            throw std::runtime_error(link_.error);
        if (const char *table = getenv("DEVSGW_TABLE")) table_ = table;
    }
    Link(const std::string &local, const std::string &gateway, devsgw_layout layout = {}) {
        if (devsgw_open(&link_, local.c_str(), gateway.c_str(), &layout) != DEVSGW_OK)
            throw std::runtime_error(link_.error);
    }
    Link(const Link &) = delete;
    Link &operator=(const Link &) = delete;
    ~Link() {
        if (dropped_) fprintf(stderr, "devsgw: %lu dropped in all\n", dropped_);
        devsgw_close(&link_);
    }

    bool bigEndian() const { return link_.layout.big_endian != 0; }
    unsigned long dropped() const { return dropped_; }

    // Throws if the gateway that started the program has another type for this port. The bytes
    // alone would not show it: an f32 is as long as an i32.
    void expectType(bool isInput, int32_t port, const std::string &type) const {
        std::istringstream table(table_);
        for (std::string line; std::getline(table, line);) {
            std::istringstream row(line);
            std::string direction, name, id, declared;
            for (std::string *cell : {&direction, &name, &id, &declared}) std::getline(row, *cell, '\t');
            if (direction != (isInput ? "input" : "output") || id != std::to_string(port)) continue;
            // A model may take a record or a matrix as a flat array.
            const bool isFlat = declared[0] != '{' && declared.find('x') == declared.rfind('x');
            if (isFlat && declared != type)
                throw std::runtime_error("port " + id + " is " + type + " here, but `" + name +
                                         "` in the gateway file is " + declared);
        }
    }

    bool send(int32_t port, const Bytes &value) {
        return devsgw_send(&link_, port, value.data(), value.size()) == DEVSGW_OK ||
               drop(link_.error);
    }

    // The next message, valid until the next call, or null.
    const devsgw_message *receive(int timeoutMs) {
        int result;
        while ((result = devsgw_wait(&link_, &message_, timeoutMs)) == DEVSGW_BAD_FRAME) {
            drop(link_.error);
            timeoutMs = 0;
        }
        if (result == DEVSGW_ERROR) throw std::runtime_error(link_.error);
        return result == DEVSGW_MESSAGE ? &message_ : nullptr;
    }

    // Takes nothing and changes nothing, so it needs no lock.
    void awaitDatagram(int timeoutMs) const { devsgw_readable_(&link_, timeoutMs); }

    // Returns false. Past the tenth it reports ever more rarely, so a flood cannot stall a model.
    bool drop(const std::string &why) {
        if (++dropped_ <= 10 || (dropped_ & (dropped_ - 1)) == 0)
            fprintf(stderr, "devsgw: dropped message %lu: %s\n", dropped_, why.c_str());
        return false;
    }
    bool drop(int32_t port, const std::string &why) {
        return drop("port " + std::to_string(port) + ": " + why);
    }

private:
    devsgw_link link_;
    devsgw_message message_;
    std::string table_;
    unsigned long dropped_ = 0;
};

// A numeric port type such as "i32" or "f64x8", for tools whose values are all doubles.
class Numbers {
public:
    explicit Numbers(const std::string &type) : name_(type) {
        const std::string element = type.substr(0, type.find('x'));
        for (const char *known :
             {"bool", "u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64", "f32", "f64"})
            if (element == known) width_ = element == "bool" ? 1 : std::stoul(known + 1) / 8;
        if (element != type) {
            const std::string digits = type.substr(element.size() + 1);
            const bool whole = digits.find_first_not_of("0123456789") == std::string::npos;
            count_ = whole && digits.size() <= 5 ? strtoul(digits.c_str(), nullptr, 10) : 0;
        }
        if (!width_ || !count_ || width_ * count_ > DEVSGW_MAX_FRAME)
            throw std::runtime_error("`" + type + "` is not a type such as i32 or f64x8");
    }

    const std::string &name() const { return name_; }
    size_t count() const { return count_; }
    size_t size() const { return width_ * count_; }

    // Packs count() values. False if the type cannot hold one of them.
    bool pack(const double *values, bool bigEndian, Bytes &bytes) const {
        bytes.resize(width_ * count_);
        for (size_t i = 0; i < count_; i++) {
            const double value = values[i];
            unsigned char *at = &bytes[i * width_];
            if (!holds(value)) return false;
            if (kind() != 'f')
                devsgw_put_bits(at, value < 0 ? uint64_t(int64_t(value)) : uint64_t(value), width_,
                                bigEndian);
            else if (width_ == 4) devsgw_put_f32(at, float(value), bigEndian);
            else devsgw_put_f64(at, value, bigEndian);
        }
        return true;
    }

    // False if the message is too short, or holds an integer that a double would round.
    bool unpack(const devsgw_message &message, std::vector<double> &values) const {
        if (message.size < size()) return false;
        values.resize(count_);
        for (size_t i = 0; i < count_; i++) {
            const unsigned char *at = message.value + i * width_;
            if (kind() == 'f') {
                values[i] = width_ == 4 ? double(devsgw_get_f32(at, message.big_endian))
                                        : devsgw_get_f64(at, message.big_endian);
                continue;
            }
            const uint64_t bits = devsgw_get_bits(at, width_, message.big_endian);
            const uint64_t sign = uint64_t(1) << (8 * width_ - 1);
            const bool negative = kind() == 'i' && (bits & sign);
            const uint64_t magnitude = negative ? 2 * sign - bits : bits;
            const double rounded = double(magnitude);
            if (rounded >= std::ldexp(1.0, 64) || uint64_t(rounded) != magnitude) return false;
            values[i] = negative ? -rounded : rounded;
            if (!holds(values[i])) return false;
        }
        return true;
    }

private:
    char kind() const { return name_[0]; }

    bool holds(double value) const {
        if (kind() == 'f')
            return width_ == 8 || !std::isfinite(value) || std::fabs(value) <= FLT_MAX;
        const double span = kind() == 'b' ? 2 : std::ldexp(1.0, int(8 * width_));
        const double least = kind() == 'i' ? -span / 2 : 0;
        return value == std::floor(value) && value >= least && value < least + span;
    }

    std::string name_;
    size_t width_ = 0, count_ = 1;
};

// The values that wait for one receiver, oldest first.
struct Inbox {
    static const size_t capacity = 65536;
    Numbers type;
    std::deque<std::vector<double>> values;
};

// One socket for all the numeric ports of a model, with a queue for each receiver.
class Endpoint : public Link {
public:
    using Link::Link;

    // The inbox fills for as long as the caller keeps it.
    std::shared_ptr<Inbox> subscribe(int32_t port, const Numbers &type) {
        std::shared_ptr<Inbox> inbox(new Inbox{type, {}});
        inboxes_.emplace(port, inbox);
        return inbox;
    }

    // Sorts what has arrived into the inboxes, waiting up to `timeoutMs` for the first message.
    void collect(int timeoutMs) {
        // Bounded, so that a flood cannot keep the model from running.
        for (int taken = 0; taken < 1024; taken++) {
            const devsgw_message *message = receive(taken ? 0 : timeoutMs);
            if (!message) return;
            deliver(*message);
        }
    }

    bool sendNumbers(int32_t port, const Numbers &type, const double *values) {
        Bytes bytes;
        if (type.pack(values, bigEndian(), bytes)) return send(port, bytes);
        return drop(port, "the value does not fit " + type.name());
    }

private:
    void deliver(const devsgw_message &message) {
        bool wanted = false;
        const auto range = inboxes_.equal_range(message.port);
        for (auto entry = range.first; entry != range.second; ++entry) {
            const std::shared_ptr<Inbox> inbox = entry->second.lock();
            if (!inbox) continue;
            wanted = true;
            std::vector<double> values;
            if (!devsgw_holds(&message, inbox->type.size()) || !inbox->type.unpack(message, values))
                drop(message.port, "cannot read " + std::to_string(message.size) + " bytes as " +
                                       inbox->type.name() + " into doubles");
            else if (inbox->values.size() == Inbox::capacity)
                drop(message.port, "the queue is full");
            else inbox->values.push_back(std::move(values));
        }
        if (!wanted) drop(message.port, "no input has this id");
    }

    std::multimap<int32_t, std::weak_ptr<Inbox>> inboxes_;
};

}  // namespace devsgw

#endif
