// A stand-in for the few names of PowerDEVS's engine that the blocks touch.
#pragma once

#include <cstdarg>

void printLog(const char *format, ...);
double getRealSimulationTime();

struct Event {
    Event(void *to = nullptr, int on = 0) : value(to), port(on) {}
    void *value;
    int port;
};

struct Simulator {
    explicit Simulator(const char *called) : name(called) {}
    virtual ~Simulator() {}
    virtual void init(double t, ...) = 0;
    virtual double ta(double t) = 0;
    virtual void dint(double t) = 0;
    virtual void dext(Event x, double t) = 0;
    virtual Event lambda(double t) = 0;
    virtual void exit() {}
    const char *name;
};
