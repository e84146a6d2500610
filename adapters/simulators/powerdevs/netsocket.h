// The socket that the blocks of one address share. It logs what is lost, and what is late.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_NETSOCKET_H
#define DEVSGW_NETSOCKET_H

#include "devsgw.hpp"

#include "netlog.h"

namespace devsgw {

class NetSocket {
public:
    // An empty address is none. Throws std::runtime_error if it cannot open.
    static std::shared_ptr<NetSocket> shared(const std::string &listen, const std::string &gateway,
                                             const devsgw_layout &layout) {
        static std::map<std::string, std::weak_ptr<NetSocket>> byAddress;
        std::shared_ptr<NetSocket> found = byAddress[listen].lock();
        if (!found) byAddress[listen] = found = std::make_shared<NetSocket>(listen, gateway, layout);
        const devsgw_layout &opened = found->link.layout;
        if (found->gateway != gateway || opened.big_endian != layout.big_endian ||
            opened.pad != layout.pad || opened.size != layout.size)
            throw std::runtime_error("the blocks that listen on " + listen +
                                     " differ in Gateway, Endian, Pad or Size");
        return found;
    }

    NetSocket(const std::string &listen, const std::string &to, const devsgw_layout &layout)
        : gateway(to) {
        if (devsgw_open(&link, listen.empty() ? nullptr : listen.c_str(),
                        to.empty() ? nullptr : to.c_str(), &layout) != DEVSGW_OK)
            throw std::runtime_error(link.error);
    }
    NetSocket(const NetSocket &) = delete;
    NetSocket &operator=(const NetSocket &) = delete;
    ~NetSocket() {
        if (dropped) logLine("devsgw: " + std::to_string(dropped) + " dropped in all");
        if (lagLogged > 0) logLine("devsgw: at worst " + seconds(worstLag) + " behind the wall clock");
        devsgw_close(&link);
    }

    // The inbox fills for as long as the caller keeps it.
    std::shared_ptr<Inbox> subscribe(const std::string &block, int32_t id, const Numbers &type) {
        std::shared_ptr<Inbox> inbox(new Inbox{type, {}});
        receivers.emplace(id, Receiver{block, inbox});
        return inbox;
    }

    void send(const std::string &block, int32_t id, const Numbers &type, const double *values) {
        Bytes bytes;
        if (!type.pack(values, link.layout.big_endian != 0, bytes))
            drop(block + ": the value does not fit " + type.name());
        else if (devsgw_send(&link, id, bytes.data(), bytes.size()) != DEVSGW_OK)
            drop(block + ": " + link.error);
    }

    // Sorts what has arrived into the inboxes, waiting up to `timeoutMs` for the first message.
    void collect(int timeoutMs) {
        // Bounded, so that a flood cannot keep the model from running.
        for (int taken = 0; taken < 1024; taken++) {
            const int result = devsgw_wait(&link, &message, taken ? 0 : timeoutMs);
            if (result == DEVSGW_OK) return;
            if (result == DEVSGW_ERROR) logFailure(std::string("devsgw: ") + link.error);
            if (result == DEVSGW_BAD_FRAME) drop(link.error);
            else deliver();
        }
    }

    // The engine waits for the previous event's time, not this one's, and spins meanwhile.
    // Waiting on the socket instead keeps events from happening early, and leaves the core idle.
    void holdUntil(double t) {
        double left = t - getRealSimulationTime();
        noteLag(t, -left);
        for (; left > 0; left = t - getRealSimulationTime())
            collect(left > 1 ? 1000 : int(std::ceil(left * 1000)));
    }

    // Past the tenth it logs ever more rarely, so a flood cannot stall a model.
    void drop(const std::string &why) {
        if (++dropped <= 10 || (dropped & (dropped - 1)) == 0)
            logWarning("devsgw: dropped message " + std::to_string(dropped) + ": " + why);
    }

private:
    struct Receiver {
        std::string block;
        std::weak_ptr<Inbox> inbox;
    };

    static std::string seconds(double value) {
        char text[40];
        snprintf(text, sizeof text, "%.6g s", std::round(value * 1000) / 1000);
        return text;
    }

    void noteLag(double t, double lag) {
        if (lag > worstLag) worstLag = lag;
        if (lag < 0.1 || lag < 2 * lagLogged) return;
        lagLogged = lag;
        logWarning("devsgw: at t = " + seconds(t) + " the model is " + seconds(lag) +
                   " behind the wall clock");
    }

    void deliver() {
        bool wanted = false;
        const auto range = receivers.equal_range(message.port);
        for (auto entry = range.first; entry != range.second; ++entry) {
            const std::shared_ptr<Inbox> inbox = entry->second.inbox.lock();
            if (inbox) enqueue(entry->second.block, *inbox);
            wanted = wanted || inbox;
        }
        if (!wanted) drop("no NetReceive has the id " + std::to_string(message.port));
    }

    void enqueue(const std::string &block, Inbox &inbox) {
        std::vector<double> values;
        if (!devsgw_holds(&message, inbox.type.size()) || !inbox.type.unpack(message, values))
            return drop(block + ": cannot read " + std::to_string(message.size) +
                        " bytes as " + inbox.type.name() + " into doubles");
        if (inbox.values.size() == Inbox::capacity) return drop(block + ": the queue is full");
        inbox.values.push_back(std::move(values));
    }

    std::string gateway;
    devsgw_link link;
    devsgw_message message;
    std::multimap<int32_t, Receiver> receivers;
    unsigned long dropped = 0;
    double worstLag = 0, lagLogged = 0;
};

}  // namespace devsgw

#endif
