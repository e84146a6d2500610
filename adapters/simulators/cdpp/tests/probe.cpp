// A class for the tests. Each input port makes it behave in one way.
#include <unistd.h>

#include "atomic.h"
#include "message.h"
#include "register.h"

class Probe : public Atomic {
public:
    explicit Probe(const std::string &name) : Atomic(name) {}

protected:
    Model &initFunction() override { return passivate(); }

    // Answers with the value on `out`, and with the simulated milliseconds on `at`.
    Model &externalFunction(const ExternalMessage &message) override {
        value = message.value();
        if (message.port() == echo) return holdIn(AtomicState::active, VTime::Zero);
        const int milliseconds = static_cast<int>(Real::from_value(value).value());
        if (message.port() == stall) usleep(milliseconds * 1000);
        is_looping = message.port() == loop;
        return holdIn(AtomicState::active, VTime(0, 0, 0, message.port() == delay ? milliseconds : 0));
    }

    Model &outputFunction(const CollectMessage &message) override {
        if (is_looping) return *this;
        sendOutput(message.time(), at, message.time().asMsecs());
        return sendOutput(message.time(), out, *value);
    }

    Model &internalFunction(const InternalMessage &) override {
        return is_looping ? holdIn(AtomicState::active, VTime::Zero) : passivate();
    }

private:
    const Port &echo = addInputPort("echo"), &delay = addInputPort("delay");
    const Port &stall = addInputPort("stall"), &loop = addInputPort("loop");
    const Port &out = addOutputPort("out"), &at = addOutputPort("at");
    value_ptr value;
    bool is_looping = false;
};

void register_atomics_on(ParallelModelAdmin &admin) {
    admin.registerAtomic(NewAtomicFunction<Probe>(), "Probe");
}
