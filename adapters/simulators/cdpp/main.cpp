// CD++'s `main`, with a root that keeps to the wall clock and joins the ports of [top] to a gateway.
// CD++ has no hook for another root, so this file is compiled with -fno-access-control.
// SPDX-License-Identifier: MIT OR Apache-2.0
#include <cfloat>

#include "pacer.hpp"

#include "message.h"
#include "parsimu.h"
#include "pmodeladm.h"
#include "proot.h"
#include "stdaload.h"

namespace devsgw {
namespace {

// `asMsecs` overflows after 24 days.
Milliseconds milliseconds(const VTime &time) {
    if (time == VTime::Inf) return INFINITY;
    const double seconds = (time.hours() * 60.0 + time.minutes()) * 60 + time.seconds();
    return seconds * 1000 + time.mseconds() + time.remaining();
}

VTime simulated(Milliseconds whole) {
    const long long count = std::llround(whole);
    return VTime(static_cast<int>(count / 3600000), 0, 0, static_cast<int>(count % 3600000));
}

value_ptr to_value(std::vector<double> numbers) {
    // A Real holds no infinity, and would turn a negative one into the largest positive number.
    for (double &number : numbers)
        if (std::isinf(number)) number = std::copysign(DBL_MAX, number);
    if (numbers.size() == 1) return AbstractValue::to_value_ptr(Real(numbers[0]));
    const std::vector<Real> reals(numbers.begin(), numbers.end());
    return AbstractValue::to_value_ptr(Tuple<Real>(&reals));
}

std::vector<double> to_numbers(const AbstractValue &value) {
    if (const auto *real = dynamic_cast<const Real *>(&value)) return {real->value()};
    const auto *tuple = dynamic_cast<const Tuple<Real> *>(&value);
    if (!tuple) throw Dropped("its value is neither a real nor a tuple of reals");
    std::vector<double> numbers;
    for (int i = 0; i < tuple->size(); i++) numbers.push_back((*tuple)[i].value());
    return numbers;
}

std::string names(const PortList &ports) {
    std::string list;
    for (const auto &entry : ports) list += (list.empty() ? "" : " ") + entry.second->name();
    return list.empty() ? "nothing" : list;
}

const Port *find(const PortList &ports, const std::string &name) {
    for (const auto &entry : ports)
        if (entry.second->name() == name) return entry.second;
    return nullptr;
}

// `Real::from_value` of a tuple, and the reverse, follow a null pointer without a word.
class CrashNote {
public:
    static void install() {
        struct sigaction action = {};
        action.sa_flags = SA_RESETHAND;
        action.sa_handler = [](int signal) {
            const ssize_t ignored = write(STDERR_FILENO, text, std::strlen(text));
            static_cast<void>(ignored);
            raise(signal);
        };
        sigaction(SIGSEGV, &action, nullptr);
    }

    static void remember(const TextMessage &input) {
        const size_t size = input.numbers.size();
        const std::string kind = size == 1 ? "a real" : "a tuple of " + std::to_string(size);
        std::snprintf(text, sizeof text,
                      "devsgw: the model crashed. Its last input was %s on %s; if its class "
                      "reads another kind of value, correct the port's type in the gateway file\n",
                      kind.c_str(), quoted(input.port).c_str());
    }

private:
    static char text[320];
};
char CrashNote::text[320];

struct Run {
    explicit Run(bool sends_alive) : pacer(sends_alive), sends_alive(sends_alive) {}
    Pacer pacer;
    const bool sends_alive;
    bool has_finished = false;
};

class PacedRoot : public ParallelRoot {
public:
    PacedRoot(RootModel *model, Run &run)
        : ParallelRoot(model), run(run), top(SingleParallelModelAdm::Instance().model("top")) {
        if (run.sends_alive && find(top.outputPorts(), "alive"))
            throw std::runtime_error("[top] has an output `alive`; rename it, or leave out --alive");
    }

    ParallelProcessor &receive(const BasicOutputMessage *message) override {
        const std::string &port = message->port().name();
        try {
            run.pacer.send({port, to_numbers(*message->value()->v)});
        } catch (const Dropped &cause) {
            run.pacer.drop("output " + quoted(port) + ": " + cause.what());
        }
        return ParallelRoot::receive(message);
    }

    ParallelProcessor &receive(const DoneMessage &done) override {
        lastChange(done.time());  // Or CD++ prints every instant.
        const bool is_between_steps = sendMsgType() == ParallelRootState::CollectMsg;
        if (!is_between_steps || await_step(done)) return ParallelRoot::receive(done);
        run.has_finished = true;
        return rootStop();
    }

private:
    // False if the simulation is over.
    bool await_step(const DoneMessage &done) {
        if (!has_started) start();
        externalEvents.erase(externalEvents.begin(), currentEvent());
        VTime due = done.time() + done.nextChange();
        if (!endOfEvents() && currentEvent()->time < due) due = currentEvent()->time;
        const bool is_last = stopTime() < due;
        const Milliseconds until = milliseconds(is_last ? stopTime() : due);
        for (Pacer::Input input;;) {
            const Pacer::Step step = run.pacer.next(milliseconds(done.time()), until, input);
            if (step != Pacer::Step::input) return step == Pacer::Step::scheduled && !is_last;
            if (schedule(input, done.time())) return true;
        }
    }

    void start() {
        has_started = true;
        say("in real time; in: " + names(top.inputPorts()) + "; out: " + names(top.outputPorts()));
        CrashNote::install();
        run.pacer.start();
    }

    // Makes the input the next line of the event file.
    bool schedule(const Pacer::Input &input, const VTime &last) {
        const std::string &name = input.message.port;
        const Port *port = find(top.inputPorts(), name);
        if (!port) {
            run.pacer.refuse("[top] has no input " + quoted(name) + "; it has " +
                             names(top.inputPorts()));
            return false;
        }
        if (port->influences().empty()) {  // CD++ would never finish that step.
            run.pacer.refuse("the input " + quoted(name) + " of [top] is linked to nothing");
            return false;
        }
        CrashNote::remember(input.message);
        const VTime time = std::max(simulated(input.time), last);
        externalEvents.push_front(Event(time, port, *to_value(input.message.numbers)));
        eventsBegin();
        return true;
    }

    Run &run;
    Model &top;
    bool has_started = false;
};

class PacedRootModel : public RootModel {
public:
    explicit PacedRootModel(Run &run) : run(run) {}

    ParallelProcessor &createParallelProcessor() override {
        PacedRoot *root = new PacedRoot(this, run);
        processor(root);
        SingleParallelProcessorAdmin::Instance().add2DB(root, localProc());
        return *root;
    }

private:
    Run &run;
};

class PacedModelAdmin : public ParallelModelAdmin {
public:
    explicit PacedModelAdmin(Run &run) : run(run) {}

    Model &newRoot() override {
        Model *root = new PacedRootModel(run);
        add2DB(root);
        return *root;
    }

private:
    Run &run;
};

void simulate(std::vector<char *> words) {
    const auto ours = std::remove(words.begin(), words.end(), std::string("--alive"));
    Run run(ours != words.end());
    words.erase(ours, words.end());
    SingleParallelModelAdm::instance = new PacedModelAdmin(run);
    StandAloneLoader loader(static_cast<int>(words.size()), words.data());
    ParallelMainSimulator::Instance().loader(&loader).run();
    run.pacer.summarise();
    if (!run.has_finished)
        throw std::runtime_error(
            "CD++ stopped in the middle of a step. It does so when a message reaches an input of "
            "a coupled model that is linked to nothing inside");
}

}  // namespace
}  // namespace devsgw

int main(int argc, char *argv[]) {
    try {
        devsgw::simulate({argv, argv + argc});
        return 0;
    } catch (const MException &error) {
        error.print(std::cerr);
    } catch (const std::exception &error) {
        devsgw::say(error.what());
    }
    return 1;
}
