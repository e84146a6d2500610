// Runs an adevs 3.4 model on the wall clock, joined to a devsgw gateway. C++17.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_ADEVS_HPP
#define DEVSGW_ADEVS_HPP

#include "devsgw.hpp"

#include <algorithm>
#include <any>
#include <chrono>
#include <functional>
#include <limits>
#include <list>
#include <optional>
#include <type_traits>

#include <adevs/simulator.h>

namespace devsgw {

// A port's type as the gateway file spells it, for values in a std::any.
class AnyType {
public:
    explicit AnyType(const std::string &name) : name_(name) {
        if (name != "string" && name != "bytes") numbers_.emplace(name);
    }

    const std::string &name() const { return name_; }
    bool isSingleNumber() const { return numbers_ && name_.find('x') == std::string::npos; }

    // What the model gets, and may send.
    const char *cppType() const {
        if (numbers_) return isSingleNumber() ? "double" : "std::vector<double>";
        return name_ == "string" ? "std::string" : "devsgw::Bytes";
    }

    // Empty if the message holds no such value.
    std::any unpack(const devsgw_message &message) const {
        if (name_ == "bytes") return Bytes(message.value, message.value + message.size);
        if (name_ == "string") return std::string(reinterpret_cast<const char *>(message.value));
        std::vector<double> values;
        if (!devsgw_holds(&message, numbers_->size()) || !numbers_->unpack(message, values)) return {};
        return isSingleNumber() ? std::any(values[0]) : std::any(std::move(values));
    }

    // Gives what is wrong with the value, or nothing.
    std::string pack(const std::any &value, bool bigEndian, Bytes &bytes) const {
        const auto *given = std::any_cast<Bytes>(&value);
        const auto *text = std::any_cast<std::string>(&value);
        if (given && name_ == "bytes") {
            bytes = *given;
        } else if (text && name_ == "string") {
            if (text->find('\0') != std::string::npos) return "a string cannot hold a NUL";
            bytes.assign(text->begin(), text->end());
        } else if (const auto values = numbersIn(value); values && numbers_) {
            if (values->size() != numbers_->count() ||
                !numbers_->pack(values->data(), bigEndian, bytes))
                return "the value does not fit " + name_;
        } else {
            return name_ + " needs a " + cppType() + ", and the model gave another type";
        }
        return "";
    }

private:
    // These are the types that a double holds exactly.
    static std::optional<std::vector<double>> numbersIn(const std::any &value) {
        if (const auto *values = std::any_cast<std::vector<double>>(&value)) return *values;
        return oneOf<double, float, bool, int8_t, uint8_t, int16_t, uint16_t, int32_t,
                     uint32_t>(value);
    }

    template <typename T, typename... Others>
    static std::optional<std::vector<double>> oneOf(const std::any &value) {
        if (const T *number = std::any_cast<T>(&value)) return std::vector<double>(1, *number);
        if constexpr (sizeof...(Others) > 0) return oneOf<Others...>(value);
        else return std::nullopt;
    }

    std::string name_;
    std::optional<Numbers> numbers_;
};

// One unit of the model's time is one second. `Value` is the model's: std::any or double.
template <typename Value = std::any>
class RealTime {
    static_assert(std::is_same_v<Value, std::any> || std::is_same_v<Value, double>,
                  "devsgw carries models whose values are std::any or double");
    using Graph = adevs::Graph<Value>;
    using Coupled = adevs::Coupled<Value>;
    using Atomic = adevs::Atomic<Value>;
    using Event = adevs::PinValue<Value>;

public:
    // The addresses come from the gateway that starts the program. Throws if it cannot listen.
    explicit RealTime(std::shared_ptr<Graph> top, devsgw_layout layout = {})
        : graph_(std::move(top)), link_(std::make_shared<Link>(layout)) {}
    explicit RealTime(std::shared_ptr<Coupled> top, devsgw_layout layout = {})
        : coupled_(std::move(top)), link_(std::make_shared<Link>(layout)) {}

    // Puts the messages with this id on `pin`.
    void input(int32_t id, const std::string &type, adevs::pin_t pin) {
        if (!inputs_.emplace(id, Input{checked(true, id, type), pin}).second)
            throw std::runtime_error("port id " + std::to_string(id) + " is bound twice");
    }

    // Sends what appears on `pin`.
    void output(int32_t id, const std::string &type, adevs::pin_t pin) {
        const auto sender = std::make_shared<Sender>(link_, id, checked(false, id, type));
        if (graph_) {
            graph_->add_atomic(sender);
            graph_->connect(pin, sender);
        } else {
            coupled_->add_atomic(sender);
            coupled_->create_coupling(pin, sender);
        }
    }

    // Runs for `seconds`, even while the model is passive.
    void simulate(double seconds = std::numeric_limits<double>::infinity()) {
        if (simulator_) throw std::runtime_error("a RealTime simulates only once");
        if (!(seconds >= 0)) throw std::runtime_error("cannot run for a negative time");
        if (graph_) simulator_.emplace(graph_);
        else simulator_.emplace(coupled_);
        simulator_->addEventListener(deliveries_);
        start_ = Clock::now();
        while (awaitEvent(seconds)) runEvent();
    }

    // The most seconds by which an event has been late.
    double worstLag() const { return worstLag_; }
    unsigned long dropped() const { return link_->dropped(); }

private:
    using Clock = std::chrono::steady_clock;

    // Keeps an input apart from the next internal event, so that its deliveries are its own.
    static constexpr double marginSeconds = 1e-6;
    // So that a flood cannot keep a late model from its own events.
    static constexpr int mostInputsWhileLate = 256;
    static constexpr double notableLagSeconds = 0.1, secondsBetweenReports = 5;

    struct Input {
        AnyType type;
        adevs::pin_t pin;
    };

    // A model, since a listener would not see what reaches a pin through couplings.
    class Sender : public Atomic {
    public:
        Sender(std::shared_ptr<Link> link, int32_t id, AnyType type)
            : link_(std::move(link)), id_(id), type_(std::move(type)) {}

        void delta_ext(double, const std::list<Event> &events) override {
            for (const Event &event : events) {
                Bytes bytes;
                const std::string wrong = type_.pack(event.value, link_->bigEndian(), bytes);
                if (wrong.empty()) link_->send(id_, bytes);
                else link_->drop(id_, wrong);
            }
        }
        void delta_conf(const std::list<Event> &events) override { delta_ext(0, events); }
        void delta_int() override {}
        void output_func(std::list<Event> &) override {}
        double ta() override { return adevs_inf<double>(); }

    private:
        std::shared_ptr<Link> link_;
        int32_t id_;
        AnyType type_;
    };

    // adevs says nothing of an input on a pin that leads nowhere.
    struct Deliveries : adevs::EventListener<Value> {
        bool any = false;
        void inputEvent(Atomic &, Event &, double) override { any = true; }
        void outputEvent(Atomic &, Event &, double) override {}
        void stateChange(Atomic &, double) override {}
    };

    AnyType checked(bool isInput, int32_t id, const std::string &name) const {
        const std::string port = "port " + std::to_string(id) + ": ";
        if (simulator_) throw std::runtime_error(port + "bind it before `simulate`");
        AnyType type(name);
        if (std::is_same_v<Value, double> && !type.isSingleNumber())
            throw std::runtime_error(port + name + " needs a model whose values are std::any");
        link_->expectType(isInput, id, name);
        return type;
    }

    // Takes inputs until an internal event is due. False at the end of the run.
    bool awaitEvent(double end) {
        for (int takenLate = 0;;) {
            const double next = simulator_->nextEventTime();
            if (next <= time_) {
                // The answer to an input goes out before the next input comes in.
                runEvent();
                continue;
            }
            // Each wait is measured from the start, so errors do not add up.
            const double due = std::min(next, end), left = due - elapsed();
            if (left > 0) {
                const int milliseconds = int(std::ceil(std::min(left, 3600.0) * 1000));
                if (const devsgw_message *message = link_->receive(milliseconds))
                    inject(*message, std::min(elapsed(), due - marginSeconds));
                continue;
            }
            const devsgw_message *message =
                takenLate++ < mostInputsWhileLate ? link_->receive(0) : nullptr;
            if (!message) return next <= end;
            // A late model takes its inputs at the time that it has reached.
            inject(*message, time_);
        }
    }

    bool inject(const devsgw_message &message, double time) {
        const auto found = inputs_.find(message.port);
        if (found == inputs_.end()) return link_->drop(message.port, "no input has this id");
        const Input &input = found->second;
        std::any value = input.type.unpack(message);
        if (!value.has_value())
            return link_->drop(message.port, "cannot read " + std::to_string(message.size) +
                                                 " bytes as " + input.type.name());
        Event event(input.pin, Value());
        if constexpr (std::is_same_v<Value, double>) event.value = std::any_cast<double>(value);
        else event.value = std::move(value);
        time_ = std::max(time_, time);
        deliveries_->any = false;
        simulator_->setNextTime(time_);
        simulator_->injectInput(event);
        simulator_->execNextEvent();
        return deliveries_->any || link_->drop(message.port, "its pin is connected to no model");
    }

    void runEvent() {
        time_ = simulator_->nextEventTime();
        const double now = elapsed(), lag = now - time_;
        worstLag_ = std::max(worstLag_, lag);
        if (lag >= notableLagSeconds && now >= nextReport_) {
            nextReport_ = now + secondsBetweenReports;
            fprintf(stderr, "devsgw: the model is %.3f s behind the wall clock\n", lag);
        }
        simulator_->execNextEvent();
    }

    double elapsed() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

    std::shared_ptr<Graph> graph_;
    std::shared_ptr<Coupled> coupled_;
    std::shared_ptr<Link> link_;
    std::map<int32_t, Input> inputs_;
    std::shared_ptr<Deliveries> deliveries_ = std::make_shared<Deliveries>();
    std::optional<adevs::Simulator<Value>> simulator_;
    Clock::time_point start_;
    double time_ = 0, worstLag_ = 0, nextReport_ = 0;
};

}  // namespace devsgw

#endif
