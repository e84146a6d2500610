//CPP:devsgw/obstacle.cpp
#ifndef OBSTACLE_H
#define OBSTACLE_H

#include <deque>

#include "simulator.h"

// Answers each frame of eight distances with a motor command.
class obstacle : public Simulator {
public:
    explicit obstacle(const char *blockName) : Simulator(blockName) {}
    void init(double t, ...);
    double ta(double t);
    void dint(double t);
    void dext(Event x, double t);
    Event lambda(double t);

private:
    double blocked = 0;
    std::deque<int> commands;
    double y[10] = {};
};

#endif
