// Says what went wrong where a PowerDEVS user looks. The editor never shows standard error.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_NETLOG_H
#define DEVSGW_NETLOG_H

#include <cstdio>
#include <cstdlib>
#include <string>

#include "simulator.h"

extern int exitStatus;  // the engine's

namespace devsgw {

inline void logLine(const std::string &line) {
    printLog("%s\n", line.c_str());
    fprintf(stderr, "%s\n", line.c_str());
}

// The run goes on, and the editor ends it with "Simulation Completed (check log)".
inline void logWarning(const std::string &line) {
    logLine(line);
    // A gateway shows its program's standard error, and would take the status for a failure.
    if (!getenv("DEVSGW_GATEWAY")) exitStatus = -1;
}

// The editor opens the log after status 255, and takes any other for the number of a signal.
[[noreturn]] inline void logFailure(const std::string &line) {
    logLine(line);
    std::exit(255);
}

}  // namespace devsgw

#endif
