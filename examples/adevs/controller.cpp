// The obstacle controller in adevs. The gateway starts it, and tells it the addresses.
#include "devsgw_adevs.hpp"

#include <iostream>

using Distances = std::vector<double>;
using Events = std::list<adevs::PinValue<>>;

enum Command {
    STOP, MOVE_FORWARD, TURN_45_LEFT, TURN_90_LEFT, TURN_45_RIGHT, TURN_90_RIGHT, TURN_180
};

constexpr double blocked = 0.03;  // metres

// Sensors 0, 1, 6 and 7 face forward; 6 and 5 look left, 1 and 2 right.
static Command decide(const Distances &metres) {
    const auto open = [&](int sensor) { return metres.at(sensor) >= blocked; };
    if (open(0) && open(1) && open(6) && open(7)) return MOVE_FORWARD;
    if (open(6)) return TURN_45_LEFT;
    if (open(1)) return TURN_45_RIGHT;
    if (open(5)) return TURN_90_LEFT;
    if (open(2)) return TURN_90_RIGHT;
    return TURN_180;
}

class Controller : public adevs::Atomic<> {
public:
    const adevs::pin_t inIR, outMotor;

    void delta_ext(double, const Events &inputs) override {
        for (const auto &input : inputs)
            pending_.push_back(decide(std::any_cast<const Distances &>(input.value)));
    }
    void output_func(Events &outputs) override {
        for (int command : pending_) outputs.emplace_back(outMotor, command);
    }
    void delta_int() override { pending_.clear(); }
    void delta_conf(const Events &inputs) override {
        delta_int();
        delta_ext(0, inputs);
    }
    double ta() override { return pending_.empty() ? adevs_inf<double>() : 0; }

private:
    std::vector<Command> pending_;
};

int main() try {
    auto top = std::make_shared<adevs::Graph<>>();
    auto controller = std::make_shared<Controller>();
    top->add_atomic(controller);
    top->connect(controller->inIR, controller);

    devsgw::RealTime<> run(top);
    run.input(1, "f64x8", controller->inIR);
    run.output(2, "i32", controller->outMotor);
    run.simulate();
    return 0;
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
