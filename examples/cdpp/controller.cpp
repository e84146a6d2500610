// The obstacle controller: an ordinary CD++ class, which knows nothing of the gateway.
#include <stdexcept>

#include "atomic.h"
#include "message.h"
#include "register.h"

class ObstacleController : public Atomic {
public:
    explicit ObstacleController(const std::string &name) : Atomic(name) {}

protected:
    Model &initFunction() override { return passivate(); }

    Model &externalFunction(const ExternalMessage &message) override {
        command = choose(Tuple<Real>::from_value(message.value()));
        return holdIn(AtomicState::active, VTime::Zero);
    }

    Model &outputFunction(const CollectMessage &message) override {
        return sendOutput(message.time(), outMotor, Real(command));
    }

    Model &internalFunction(const InternalMessage &) override { return passivate(); }

private:
    enum Command {
        STOP,
        MOVE_FORWARD,
        TURN_45_LEFT,
        TURN_90_LEFT,
        TURN_45_RIGHT,
        TURN_90_RIGHT,
        TURN_180
    };

    static Command choose(const Tuple<Real> &metres) {
        if (metres.size() != 8) throw std::runtime_error("InIR takes 8 distances, an f64x8");
        const auto open = [&](int sensor) { return metres[sensor].value() >= 0.03; };
        if (open(0) && open(1) && open(6) && open(7)) return MOVE_FORWARD;
        if (open(6)) return TURN_45_LEFT;
        if (open(1)) return TURN_45_RIGHT;
        if (open(5)) return TURN_90_LEFT;
        if (open(2)) return TURN_90_RIGHT;
        return TURN_180;
    }

    const Port &inIR = addInputPort("InIR");
    const Port &outMotor = addOutputPort("OutMotor");
    Command command = STOP;
};

void register_atomics_on(ParallelModelAdmin &admin) {
    admin.registerAtomic(NewAtomicFunction<ObstacleController>(), "ObstacleController");
}
