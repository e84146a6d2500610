//CPP:devsgw/netsend.cpp
#ifndef DEVSGW_NETSEND_H
#define DEVSGW_NETSEND_H

#include "netport.h"

// Sends each event to the gateway, no earlier than the event's time.
class netsend : public devsgw::NetPort {
public:
    explicit netsend(const char *blockName) : NetPort(blockName) {}
    void init(double t, ...);
    double ta(double t);
    void dint(double t);
    void dext(Event x, double t);
    Event lambda(double t);

private:
    void sendVector();

    // A vector signal changes one element an event; those of one instant leave together.
    std::vector<double> elements;
    std::vector<bool> changed;
    bool gathering = false;
};

#endif
