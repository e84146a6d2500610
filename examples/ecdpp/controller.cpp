// Stands in for the ECD++ kernel: it calls the port drivers as the kernel would.
// Usage: controller [GATEWAY [LISTEN [SECONDS]]]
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

int main(int argc, char **argv) try {
    const std::chrono::duration<double> duration(argc > 3 ? std::stod(argv[3]) : 60);
    devsgw::DriverLink link(argc > 2 ? argv[2] : "127.0.0.1:5001",
                            argc > 1 ? argv[1] : "127.0.0.1:5000");
    devsgw::InputDriver inIR(link, 1, "f64x8", 100);
    devsgw::OutputDriver outMotor(link, 2, "i32");

    const auto start = std::chrono::steady_clock::now();
    std::vector<double> metres;
    while (std::chrono::steady_clock::now() - start < duration)
        if (inIR.pDriver(metres)) outMotor.pDriver(decide(metres.data()));
    return 0;
} catch (const std::exception &error) {
    fprintf(stderr, "%s\nusage: controller [GATEWAY [LISTEN [SECONDS]]]\n", error.what());
    return 1;
}
