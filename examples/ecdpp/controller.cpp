// Stands in for the ECD++ kernel: it calls the port drivers as the kernel would.
#include "devsgw_ecdpp.hpp"

enum Command {
    STOP, MOVE_FORWARD, TURN_45_LEFT, TURN_90_LEFT, TURN_45_RIGHT, TURN_90_RIGHT, TURN_180
};

static const double blocked = 0.03;  // metres

// Sensors 0, 1, 6 and 7 face forward; 6 and 5 look left, 1 and 2 right.
static Command decide(const double *metres) {
    const auto open = [&](int sensor) { return metres[sensor] >= blocked; };
    if (open(0) && open(1) && open(6) && open(7)) return MOVE_FORWARD;
    if (open(6)) return TURN_45_LEFT;
    if (open(1)) return TURN_45_RIGHT;
    if (open(5)) return TURN_90_LEFT;
    if (open(2)) return TURN_90_RIGHT;
    return TURN_180;
}

int main() try {
    devsgw::DriverLink link;  // the gateway starts this program, and tells it the addresses
    devsgw::InputDriver inIR(link, 1, "f64x8");
    devsgw::OutputDriver outMotor(link, 2, "i32");

    std::vector<double> metres;
    while (inIR.pDriver(metres)) outMotor.pDriver(decide(metres.data()));
    return 0;
} catch (const std::exception &error) {
    fprintf(stderr, "%s\n", error.what());
    return 1;
}
