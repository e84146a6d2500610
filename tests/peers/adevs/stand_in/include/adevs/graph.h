// Stands in for the models of adevs 3.4, which is in no registry. Pins lead only to models.
#pragma once
#include <any>
#include <limits>
#include <list>
#include <memory>
#include <utility>
#include <vector>

template <typename Time>
Time adevs_inf() { return std::numeric_limits<Time>::max(); }

namespace adevs {

struct pin_t {
    static inline int made = 0;
    int number = made++;
};

template <typename V = std::any>
struct PinValue {
    PinValue(pin_t on, V held) : pin(on), value(std::move(held)) {}
    pin_t pin;
    V value;
};

template <typename V = std::any>
struct Atomic {
    virtual ~Atomic() = default;
    virtual void delta_int() = 0;
    virtual void delta_ext(double, const std::list<PinValue<V>> &) = 0;
    virtual void delta_conf(const std::list<PinValue<V>> &) = 0;
    virtual void output_func(std::list<PinValue<V>> &) = 0;
    virtual double ta() = 0;
};

template <typename V = std::any>
struct Graph {
    void add_atomic(std::shared_ptr<Atomic<V>> model) { models.push_back(model); }
    void connect(pin_t pin, std::shared_ptr<Atomic<V>> model) { wires.emplace_back(pin, model); }
    std::vector<std::shared_ptr<Atomic<V>>> models;
    std::vector<std::pair<pin_t, std::shared_ptr<Atomic<V>>>> wires;
};

template <typename V = std::any>
struct Coupled : Graph<V> {
    void create_coupling(pin_t pin, std::shared_ptr<Atomic<V>> model) { this->connect(pin, model); }
};

}  // namespace adevs
