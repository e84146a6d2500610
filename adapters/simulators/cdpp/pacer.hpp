// Decides when a simulation takes its next step, and with which input. It knows nothing of CD++.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_CDPP_PACER_HPP
#define DEVSGW_CDPP_PACER_HPP

#include <deque>
#include <iostream>
#include <set>

#include "text_link.hpp"

namespace devsgw {

// Since the start of the simulation. A passive model's next event is at infinity.
using Milliseconds = double;

inline void say(const std::string &line) { std::cerr << "devsgw: " + line + "\n"; }

class Pacer {
public:
    struct Input {
        Milliseconds time;
        TextMessage message;
    };
    enum class Step { scheduled, input, stop };

    // Binds first, so that inputs wait in the socket while the model loads.
    explicit Pacer(bool sends_alive) : sends_alive(sends_alive) {}

    void start() {
        struct sigaction action = {};
        action.sa_handler = [](int) { is_stopping() = 1; };
        action.sa_flags = SA_RESETHAND | SA_RESTART;  // A second signal ends a frozen model.
        sigaction(SIGTERM, &action, nullptr);
        sigaction(SIGINT, &action, nullptr);
        origin = Clock::now();
    }

    // Waits until the event `due` may run, or an input that comes before it is in `input`.
    Step next(Milliseconds last, Milliseconds due, Input &input) {
        for (;;) {
            if (is_stopping()) return Step::stop;
            // Read before the socket is, so that nothing that came before `due` is passed over.
            const Milliseconds time = now();
            receive();
            const bool has_input = !inputs.empty() && std::max(inputs.front().time, last) < due;
            const Milliseconds step = has_input ? std::max(inputs.front().time, last) : due;
            // A model that loops without advancing falls behind, and so falls silent.
            if (time - step < alive_period) send_alive(time);
            if (has_input || due <= time) {
                note_lag(time, step);
                if (!has_input) return Step::scheduled;
                input = std::move(inputs.front());
                inputs.pop_front();
                inputs_taken++;
                return Step::input;
            }
            if (inputs.empty()) sleep_until(std::min(due, sends_alive ? next_alive : time + 60000));
        }
    }

    void send(const TextMessage &message) {
        try {
            link.send(message);
            outputs_sent++;
        } catch (const Dropped &cause) {
            drop(cause.what());
        }
    }

    // For an input that `next` gave and the model cannot take.
    void refuse(const std::string &cause) {
        inputs_taken--;
        drop(cause);
    }

    // All are counted. Each cause is said once, and a flood of causes only once a second.
    void drop(const std::string &cause) {
        dropped++;
        if (causes.count(cause) || (causes.size() >= causes_kept && now() < next_drop_report)) return;
        if (causes.size() < causes_kept) causes.insert(cause);
        next_drop_report = now() + 1000;
        say("dropped: " + cause);
    }

    void summarise() const {
        say(std::to_string(inputs_taken) + " in, " + std::to_string(outputs_sent) + " out, " +
            std::to_string(dropped + inputs.size()) + " dropped; worst lag " + whole(worst_lag) +
            " ms");
    }

private:
    using Clock = std::chrono::steady_clock;
    enum { alive_period = 100, reported_lag = 100, queue_depth = 1024, causes_kept = 32 };

    static volatile sig_atomic_t &is_stopping() {
        static volatile sig_atomic_t flag = 0;
        return flag;
    }

    static std::string whole(Milliseconds time) { return std::to_string(std::llround(time)); }

    Milliseconds now() const {
        return std::chrono::duration<double, std::milli>(Clock::now() - origin).count();
    }

    // Bounded, so that a flood cannot keep the model from running.
    void receive() {
        std::string frame;
        for (int i = 0; i < queue_depth && link.receive(frame); i++) {
            try {
                // CD++ compares times exactly, which the rounding of fractions would upset.
                inputs.push_back({std::floor(now()), TextMessage::parse(frame)});
            } catch (const Dropped &cause) {
                drop(cause.what());
            }
            if (inputs.size() > queue_depth) {
                inputs.pop_front();
                drop("the oldest input, since " + whole(queue_depth) + " wait for the model");
            }
        }
    }

    void sleep_until(Milliseconds time) {
        // Held back between the look at the flag and the sleep, a signal cannot be missed.
        sigset_t stops, usual;
        sigemptyset(&stops);
        sigaddset(&stops, SIGTERM);
        sigaddset(&stops, SIGINT);
        sigprocmask(SIG_BLOCK, &stops, &usual);
        if (!is_stopping())
            link.wait(std::chrono::nanoseconds(std::llround((time - now()) * 1e6)), usual);
        sigprocmask(SIG_SETMASK, &usual, nullptr);
    }

    void send_alive(Milliseconds time) {
        if (!sends_alive || time < next_alive) return;
        next_alive = time + alive_period;
        try {
            link.send({"alive", {1}});
        } catch (const Dropped &cause) {
            drop(cause.what());
        }
    }

    void note_lag(Milliseconds time, Milliseconds step) {
        worst_lag = std::max(worst_lag, time - step);
        if (time - step < reported_lag || time < next_lag_report) return;
        next_lag_report = time + 1000;
        say(whole(time - step) + " ms behind the wall clock, at " + whole(step) +
            " ms of simulated time");
    }

    TextLink link;
    const bool sends_alive;
    Clock::time_point origin = Clock::now();
    std::deque<Input> inputs;
    std::set<std::string> causes;
    Milliseconds next_alive = 0, next_lag_report = 0, next_drop_report = 0, worst_lag = 0;
    unsigned long long inputs_taken = 0, outputs_sent = 0, dropped = 0;
};

}  // namespace devsgw

#endif
