// Stands in for the simulator of adevs 3.4. It throws where that would run events out of order.
#pragma once
#include <algorithm>
#include <map>
#include <stdexcept>

#include "graph.h"

namespace adevs {

template <typename V = std::any>
struct EventListener {
    virtual ~EventListener() = default;
    virtual void inputEvent(Atomic<V> &, PinValue<V> &, double) = 0;
    virtual void outputEvent(Atomic<V> &, PinValue<V> &, double) = 0;
    virtual void stateChange(Atomic<V> &, double) = 0;
};

template <typename V = std::any>
class Simulator {
public:
    explicit Simulator(std::shared_ptr<Graph<V>> graph) : graph_(graph) {
        for (auto &model : graph->models) times_[model.get()] = {0, model->ta()};
        findNext();
    }

    void addEventListener(std::shared_ptr<EventListener<V>> listener) { listener_ = listener; }
    double nextEventTime() { return next_; }
    void injectInput(PinValue<V> &event) { events_.push_back(event); }

    void setNextTime(double time) {
        if (time < now_ || time > next_) throw std::logic_error("out of bounds");
        next_ = time;
    }

    void execNextEvent() {
        now_ = next_;
        for (auto &[model, times] : times_)
            if (times.next == now_) model->output_func(events_);
        for (auto &[model, times] : times_) {
            std::list<PinValue<V>> bag;
            for (auto &event : events_)
                for (auto &[pin, target] : graph_->wires)
                    if (target.get() == model && pin.number == event.pin.number) bag.push_back(event);
            for (auto &event : bag) listener_->inputEvent(*model, event, now_);
            if (times.next == now_) bag.empty() ? model->delta_int() : model->delta_conf(bag);
            else if (bag.empty()) continue;
            else model->delta_ext(now_ - times.last, bag);
            times = {now_, now_ + model->ta()};
        }
        events_.clear();
        findNext();
    }

private:
    struct Times {
        double last, next;
    };

    void findNext() {
        next_ = adevs_inf<double>();
        for (auto &entry : times_) next_ = std::min(next_, entry.second.next);
    }

    std::shared_ptr<Graph<V>> graph_;
    std::shared_ptr<EventListener<V>> listener_;
    std::map<Atomic<V> *, Times> times_;
    std::list<PinValue<V>> events_;
    double now_ = 0, next_ = 0;
};

}  // namespace adevs
