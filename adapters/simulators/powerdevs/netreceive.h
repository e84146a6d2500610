//CPP:devsgw/netreceive.cpp
#ifndef DEVSGW_NETRECEIVE_H
#define DEVSGW_NETRECEIVE_H

#include "netport.h"

// Emits every message of one port, in order. The engine cannot be interrupted, so the block
// looks at its queue once a period; that also keeps an otherwise passive model running.
class netreceive : public devsgw::NetPort {
public:
    explicit netreceive(const char *blockName) : NetPort(blockName) {}
    void init(double t, ...);
    double ta(double t);
    void dint(double t);
    void dext(Event x, double t);
    Event lambda(double t);

private:
    std::shared_ptr<devsgw::Inbox> inbox;
    double period = 0;
    bool emitting = false;
    size_t element = 0;  // the next to emit of a vector signal
    std::vector<double> arrayEvent;
    devsgw::VectorEvent vectorEvent = {};
};

#endif
