// Lets classes that were written for the original CD++ compile, unchanged, against version 4.
// cdpp.mk includes it before each of their files.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_CDPP_CLASSIC_HPP
#define DEVSGW_CDPP_CLASSIC_HPP

#include <cmath>
#include <cstring>
#include <stdexcept>

#include "atomic.h"
#include "message.h"
#include "parsimu.h"
#include "pmodeladm.h"

using namespace std;

// Some folders hold a copy of the original's time.h.
#define __TIME_H

// Unlike VTime, it converts implicitly and counts whole milliseconds.
class Time : public VTime {
public:
    Time(int hours = 0, int minutes = 0, int seconds = 0, int milliseconds = 0)
        : VTime(hours, minutes, seconds, milliseconds) {}
    Time(double seconds)
        : VTime(0, 0, static_cast<int>(seconds),
                static_cast<int>(std::lround(std::fmod(seconds, 1) * 1000))) {}
    Time(const std::string &text) : VTime(text) {}
    Time(const char *text) : VTime(std::string(text)) {}
    Time(const VTime &time) : VTime(time) {}
};

inline bool operator!=(const Port &one, const Port &other) { return !(one == other); }

namespace devsgw {

class ClassicExternalMessage : public ExternalMessage {
public:
    explicit ClassicExternalMessage(const ExternalMessage &message) : ExternalMessage(message) {}

    Value value() const {
        const auto *real = dynamic_cast<const Real *>(ExternalMessage::value().get());
        if (!real)
            throw std::runtime_error("a class's port `" + port().name() +
                                     "` got a tuple, but takes only a real");
        return real->value();
    }
};

class ClassicAtomic : public Atomic {
public:
    using State = AtomicState::State;
    static constexpr State active = AtomicState::active, passive = AtomicState::passive;

protected:
    explicit ClassicAtomic(const std::string &name = "Atomic") : Atomic(name) {}

    virtual Model &externalFunction(const ClassicExternalMessage &) = 0;
    // Not pure, since classes for RT-CD++ define the one for a CollectMessage instead.
    virtual Model &outputFunction(const InternalMessage &) {
        throw std::runtime_error("a class has no outputFunction");
    }

    // By value, since `active` and `passive` have no address.
    State state() const { return Atomic::state(); }
    Model &state(State state) { return Atomic::state(state); }
    Model &holdIn(State state, const Time &time) { return Atomic::holdIn(state, time); }

    // Hides the overload for which a literal 0 would be a null pointer.
    Model &sendOutput(const Time &time, const Port &port, Value value) {
        return Atomic::sendOutput(time, port, value);
    }

private:
    // Version 4 leaves the state unset, and these classes often read it before they set it.
    ModelState *allocateState() override {
        AtomicState *state = new AtomicState;
        state->st = AtomicState::passive;
        return state;
    }

    Model &externalFunction(const ExternalMessage &message) override {
        externalFunction(ClassicExternalMessage(message));
        // The original has no bags: no time has elapsed when the next message of one comes.
        return lastChange(message.time());
    }

    Model &outputFunction(const CollectMessage &message) override {
        return outputFunction(InternalMessage(message.time(), message.procId()));
    }
};

// Stands for `Trafico`, an example that the original's register.cpp names and version 4 lacks.
class MissingTrafico : public ClassicAtomic {
public:
    explicit MissingTrafico(const std::string &name) {
        throw std::runtime_error("`" + name + "` is a Trafico, which this CD++ does not have");
    }

private:
    Model &initFunction() override { return *this; }
    Model &externalFunction(const ClassicExternalMessage &) override { return *this; }
    Model &internalFunction(const InternalMessage &) override { return *this; }
};

}  // namespace devsgw

using devsgw::ClassicAtomic;
using devsgw::ClassicExternalMessage;
#define MainSimulator ParallelMainSimulator
#define SingleModelAdm SingleParallelModelAdm
#define Atomic ClassicAtomic
#define ExternalMessage ClassicExternalMessage

#endif
