//CPP:devsgw/netsend.cpp
#ifndef DEVSGW_NETSEND_H
#define DEVSGW_NETSEND_H

#include "netport.h"

// Sends each event to the gateway, or the signal's value once a period. Nothing leaves early.
class netsend : public devsgw::NetPort {
public:
    explicit netsend(const char *blockName) : NetPort(blockName) {}
    void init(double t, ...);
    double ta(double t);
    void dint(double t);
    void dext(Event x, double t);
    Event lambda(double t);

private:
    // A QSS signal from one event to the next: a polynomial in the time since that event.
    struct Segment {
        static const size_t terms = 5;  // as many as the stock Sample and Hold reads
        double coefficients[terms];
        double since;
        double at(double t) const;
    };

    void take(size_t element, const double *coefficients, double t);
    void sendElements(double t);
    double nextSample() const { return start + double(samples) * period; }

    double period = 0;  // 0 sends each event
    double start = 0;
    uint64_t samples = 0;
    std::vector<Segment> elements;
    // A vector signal changes one element an event; those of one instant leave together.
    std::vector<bool> changed;
    bool gathering = false;
};

#endif
