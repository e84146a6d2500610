#include "obstacle.h"

enum Command {
    STOP, MOVE_FORWARD, TURN_45_LEFT, TURN_90_LEFT, TURN_45_RIGHT, TURN_90_RIGHT, TURN_180
};

// Sensors 0, 1, 6 and 7 face forward; 6 and 5 look left, 1 and 2 right.
static Command decide(const double *metres, double blocked) {
    const auto open = [&](int sensor) { return metres[sensor] >= blocked; };
    if (open(0) && open(1) && open(6) && open(7)) return MOVE_FORWARD;
    if (open(6)) return TURN_45_LEFT;
    if (open(1)) return TURN_45_RIGHT;
    if (open(5)) return TURN_90_LEFT;
    if (open(2)) return TURN_90_RIGHT;
    return TURN_180;
}

void obstacle::init(double t, ...) {
    va_list parameters;
    va_start(parameters, t);
    blocked = va_arg(parameters, double);
    va_end(parameters);
}

double obstacle::ta(double) { return commands.empty() ? 1e20 : 0; }

void obstacle::dint(double) { commands.pop_front(); }

void obstacle::dext(Event x, double) {
    commands.push_back(decide(static_cast<const double *>(x.value), blocked));
}

Event obstacle::lambda(double) {
    y[0] = commands.front();
    return Event(y, 0);
}
