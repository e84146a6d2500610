// The obstacle controller in Cadmium. The gateway starts it, and tells it the addresses.
#include "devsgw_cadmium.hpp"

#include <cadmium/simulation/rt_root_coordinator.hpp>

using Distances = devsgw::Array<double, 8>;

enum Command : int32_t {
    STOP, MOVE_FORWARD, TURN_45_LEFT, TURN_90_LEFT, TURN_45_RIGHT, TURN_90_RIGHT, TURN_180
};

constexpr double blocked = 0.03;  // metres

// Sensors 0, 1, 6 and 7 face forward; 6 and 5 look left, 1 and 2 right.
static Command decide(const Distances &metres) {
    const auto open = [&](int sensor) { return metres[sensor] >= blocked; };
    if (open(0) && open(1) && open(6) && open(7)) return MOVE_FORWARD;
    if (open(6)) return TURN_45_LEFT;
    if (open(1)) return TURN_45_RIGHT;
    if (open(5)) return TURN_90_LEFT;
    if (open(2)) return TURN_90_RIGHT;
    return TURN_180;
}

struct Pending {
    std::vector<Command> commands;
};

std::ostream &operator<<(std::ostream &out, const Pending &state) {
    return out << state.commands.size() << " pending";
}

struct Controller : cadmium::Atomic<Pending> {
    cadmium::Port<Distances> inIR = addInPort<Distances>("InIR");
    cadmium::Port<Command> outMotor = addOutPort<Command>("OutMotor");

    explicit Controller(const std::string &name) : Atomic(name, Pending()) {}

    void externalTransition(Pending &s, double) const override {
        for (const Distances &metres : inIR->getBag()) s.commands.push_back(decide(metres));
    }
    void output(const Pending &s) const override {
        for (Command command : s.commands) outMotor->addMessage(command);
    }
    void internalTransition(Pending &s) const override { s.commands.clear(); }
    double timeAdvance(const Pending &s) const override {
        return s.commands.empty() ? std::numeric_limits<double>::infinity() : 0;
    }
};

int main() try {
    const double seconds = 365 * 24 * 3600;  // in effect, until the gateway stops it
    auto link = std::make_shared<devsgw::Link>();

    auto top = std::make_shared<cadmium::Coupled>("top");
    auto inIR = top->addInPort<Distances>("InIR");
    auto controller = top->addComponent<Controller>("controller");
    auto outMotor = top->addComponent<devsgw::GatewayOutput<Command>>("OutMotor", link, 2);
    top->addComponent<devsgw::Horizon>("horizon", seconds);
    top->addCoupling(inIR, controller->inIR);
    top->addCoupling(controller->outMotor, outMotor->in);

    using Input = devsgw::GatewayInput<Distances>;
    auto input = std::make_shared<Input>(link);
    input->bind(1, inIR);

    cadmium::RealTimeRootCoordinator<Input::Clock> root(top, Input::Clock(top, input));
    root.start();
    root.simulate(seconds);
    root.stop();
    return 0;
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
