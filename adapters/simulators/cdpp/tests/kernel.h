// A stand-in for the few classes of CD++ that the adapter touches, where CD++ is not installed.
// It runs a [top] with one atomic model. Like CD++, it has a root that is told when a step is
// done, and that then starts the next from its list of events.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <functional>
#include <iostream>
#include <list>
#include <map>
#include <memory>
#include <sstream>
#include <string>
#include <vector>

struct MException {
    std::string text;
    void print(std::ostream &to) const { to << text << "\n"; }
};

struct VTime {
    explicit VTime(int h = 0, int m = 0, int s = 0, int ms = 0)
        : count(((h * 60LL + m) * 60 + s) * 1000 + ms) {}
    explicit VTime(const std::string &text) {
        int h = 0, m = 0, s = 0, ms = 0;
        std::sscanf(text.c_str(), "%d:%d:%d:%d", &h, &m, &s, &ms);
        *this = VTime(h, m, s, ms);
    }
    int hours() const { return count / 3600000; }
    int minutes() const { return count / 60000 % 60; }
    int seconds() const { return count / 1000 % 60; }
    int mseconds() const { return count % 1000; }
    double remaining() const { return 0; }
    double asMsecs() const { return count; }
    bool operator==(const VTime &other) const { return count == other.count; }
    bool operator<(const VTime &other) const { return count < other.count; }
    VTime operator+(VTime other) const {
        other.count = std::min(count + other.count, Inf.count);
        return other;
    }
    static const VTime Zero, Inf;
    long long count;
};

using Value = double;
struct AbstractValue;
using value_ptr = std::shared_ptr<AbstractValue>;

struct AbstractValue {
    virtual ~AbstractValue() {}
    virtual value_ptr clone() const = 0;
    static value_ptr to_value_ptr(const AbstractValue &value) { return value.clone(); }
};

template <class T>
struct ValueOf : AbstractValue {
    value_ptr clone() const override { return std::make_shared<T>(static_cast<const T &>(*this)); }
    // Unchecked, as CD++'s is.
    static T from_value(const value_ptr &value) { return *dynamic_cast<T *>(value.get()); }
};

struct Real : ValueOf<Real> {
    Real(double number) : number(number) {}
    double value() const { return number; }
    double number;
};

template <class T>
struct Tuple : ValueOf<Tuple<T>> {
    explicit Tuple(const std::vector<T> *items) : items(*items) {}
    int size() const { return items.size(); }
    const T &operator[](int i) const { return items.at(i); }
    std::vector<T> items;
};

struct Port {
    const std::string &name() const { return label; }
    const std::list<const Port *> &influences() const { return targets; }
    bool operator==(const Port &other) const { return this == &other; }
    std::string label;
    std::list<const Port *> targets;
};
using PortList = std::map<int, Port *>;

struct Event {
    Event(VTime time, const Port *port, const AbstractValue &value)
        : time(time), port(port), value(value.clone()) {}
    VTime time;
    const Port *port;
    value_ptr value;
};

struct Message {
    Message(VTime at, int) : at(at) {}
    const VTime &time() const { return at; }
    int procId() const { return 0; }
    VTime at;
};
struct InternalMessage : Message { using Message::Message; };
struct CollectMessage : Message { using Message::Message; };

struct DoneMessage : Message {
    DoneMessage(VTime at, VTime advance) : Message(at, 0), advance(advance) {}
    const VTime &nextChange() const { return advance; }
    VTime advance;
};

struct ExternalMessage : Message {
    explicit ExternalMessage(Event event) : Message(event.time, 0), event(event) {}
    const Port &port() const { return *event.port; }
    const value_ptr &value() const { return event.value; }
    Event event;
};

struct BasicOutputMessage {
    const Port &port() const { return *to; }
    const BasicOutputMessage *value() const { return this; }
    const Port *to;
    value_ptr v;
};

struct ParallelProcessor {
    virtual ~ParallelProcessor() {}
};

struct ModelState {};
struct AtomicState : ModelState {
    enum State { active, passive } st;
};

struct Model {
    virtual ~Model() {}
    Port &addInputPort(const std::string &name) { return add(inputs, name); }
    Port &addOutputPort(const std::string &name) { return add(outputs, name); }
    const PortList &inputPorts() const { return inputs; }
    const PortList &outputPorts() const { return outputs; }
    void processor(ParallelProcessor *) {}
    int localProc() const { return 0; }
    Port &port(const std::string &name);
    static Port &add(PortList &list, const std::string &name);
    PortList inputs, outputs;
};

struct Atomic : Model {
    explicit Atomic(const std::string &) {}
    virtual ModelState *allocateState() { return new AtomicState; }
    virtual Model &initFunction() = 0;
    virtual Model &externalFunction(const ExternalMessage &) = 0;
    virtual Model &internalFunction(const InternalMessage &) = 0;
    virtual Model &outputFunction(const CollectMessage &) = 0;
    AtomicState::State state() const { return current->st; }
    Model &state(AtomicState::State to) { return current->st = to, *this; }
    Model &holdIn(AtomicState::State to, VTime time) { return advance = time, state(to); }
    Model &passivate() { return holdIn(AtomicState::passive, VTime::Inf); }
    Model &lastChange(VTime) { return *this; }
    Model &sendOutput(VTime time, const Port &port, double x) { return sendOutput(time, port, Real(x)); }
    Model &sendOutput(VTime, const Port &, const AbstractValue &);
    AtomicState *current = nullptr;
    VTime advance = VTime::Inf;
};

struct RootModel : Model {
    virtual ParallelProcessor &createParallelProcessor() = 0;
};

struct ParallelRootState {
    enum Next { CollectMsg, InternalMsg };
};

struct ParallelRoot : ParallelProcessor {
    explicit ParallelRoot(RootModel *) {}
    virtual ParallelProcessor &receive(const BasicOutputMessage *) { return *this; }
    virtual ParallelProcessor &receive(const DoneMessage &);
    ParallelRoot &rootStop() { return *this; }
    void lastChange(VTime) {}
    ParallelRootState::Next sendMsgType() const { return next; }
    const VTime &stopTime() const { return stop; }
    std::list<Event>::iterator currentEvent() { return cursor; }
    bool endOfEvents() { return cursor == externalEvents.end(); }
    void eventsBegin() { cursor = externalEvents.begin(); }
    std::list<Event> externalEvents;
    std::list<Event>::iterator cursor;
    ParallelRootState::Next next = ParallelRootState::CollectMsg;
    VTime stop = VTime::Inf;
};

struct SingleParallelProcessorAdmin {
    static SingleParallelProcessorAdmin Instance() { return {}; }
    void add2DB(ParallelProcessor *, int) {}
};

template <class T>
struct NewAtomicFunction {
    Atomic *operator()(const std::string &name) const { return new T(name); }
};

struct ParallelModelAdmin {
    using Maker = std::function<Atomic *(const std::string &)>;
    virtual ~ParallelModelAdmin() {}
    virtual Model &newRoot() = 0;
    void add2DB(Model *) {}
    Model &model(const std::string &) { return top; }
    void registerAtomic(Maker maker, const std::string &name) { makers[name] = maker; }
    std::map<std::string, Maker> makers;
    Model top;
};

struct SingleParallelModelAdm {
    static ParallelModelAdmin &Instance() { return *instance; }
    static ParallelModelAdmin *instance;
};

struct StandAloneLoader {
    StandAloneLoader(int count, char **words) {
        for (int i = 1; i < count; i++) options[words[i][1]] = words[i] + 2;
    }
    std::map<char, std::string> options;
};

struct ParallelMainSimulator {
    static ParallelMainSimulator Instance() { return {}; }
    ParallelMainSimulator &loader(StandAloneLoader *from) { return options = from->options, *this; }
    void registerNewAtomics();
    void run();
    std::map<char, std::string> options;
};

void register_atomics_on(ParallelModelAdmin &);
