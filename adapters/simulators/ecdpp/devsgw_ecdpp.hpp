// Port drivers in the shape of ECD++'s `bool pDriver(Value &)`. C++11.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_ECDPP_HPP
#define DEVSGW_ECDPP_HPP

#include "devsgw.hpp"

#include <chrono>
#include <mutex>

namespace devsgw {

// The socket that a model's drivers share. It must outlive them.
class DriverLink {
public:
    // With the addresses that the gateway has given its `program`.
    explicit DriverLink(devsgw_layout layout = {}) : endpoint_(layout) {}
    DriverLink(const std::string &local, const std::string &gateway, devsgw_layout layout = {})
        : endpoint_(local, gateway, layout) {}

private:
    friend class InputDriver;
    friend class OutputDriver;
    Endpoint endpoint_;
    std::mutex mutex_;  // ECD++ runs each input driver on a thread of its own.
};

class InputDriver {
public:
    // pDriver waits up to `timeoutMs`: 0 suits a kernel that polls, -1 blocks until a value comes.
    InputDriver(DriverLink &link, int32_t port, const std::string &type, int timeoutMs = -1)
        : link_(link), timeoutMs_(timeoutMs) {
        std::lock_guard<std::mutex> lock(link_.mutex_);
        inbox_ = link_.endpoint_.subscribe(port, Numbers(type));
        link_.endpoint_.expectType(true, port, type);
    }

    // Takes a whole message. False if none came in time.
    bool pDriver(std::vector<double> &values) {
        const auto deadline = Clock::now() + std::chrono::milliseconds(timeoutMs_);
        while (!take(values)) {
            if (timeoutMs_ >= 0 && Clock::now() >= deadline) return false;
            // Short, because another driver's thread may collect this port's message.
            link_.endpoint_.awaitDatagram(1);
        }
        return true;
    }

    // Takes one number. The elements of an array come in order, one a call.
    template <typename Value>
    bool pDriver(Value &value) {
        if (next_ == current_.size()) {
            if (!pDriver(current_)) return false;
            next_ = 0;
        }
        value = Value(current_[next_++]);
        return true;
    }

private:
    typedef std::chrono::steady_clock Clock;

    bool take(std::vector<double> &values) {
        std::lock_guard<std::mutex> lock(link_.mutex_);
        link_.endpoint_.collect(0);
        if (inbox_->values.empty()) return false;
        values = std::move(inbox_->values.front());
        inbox_->values.pop_front();
        return true;
    }

    DriverLink &link_;
    int timeoutMs_;
    std::shared_ptr<Inbox> inbox_;
    std::vector<double> current_;
    size_t next_ = 0;
};

class OutputDriver {
public:
    OutputDriver(DriverLink &link, int32_t port, const std::string &type)
        : link_(link), port_(port), type_(type) {
        link_.endpoint_.expectType(false, port, type);
    }

    // Sends a whole message. False, with the reason on standard error, if it was not sent.
    bool pDriver(const std::vector<double> &values) {
        std::lock_guard<std::mutex> lock(link_.mutex_);
        if (values.size() == type_.count())
            return link_.endpoint_.sendNumbers(port_, type_, values.data());
        return link_.endpoint_.drop(
            port_, std::to_string(values.size()) + " numbers are not a " + type_.name());
    }

    // Sends one number. An array leaves when its last element has been given.
    bool pDriver(double value) {
        pending_.push_back(value);
        if (pending_.size() < type_.count()) return true;
        const bool sent = pDriver(pending_);
        pending_.clear();
        return sent;
    }

private:
    DriverLink &link_;
    int32_t port_;
    Numbers type_;
    std::vector<double> pending_;
};

}  // namespace devsgw

#endif
