// The stand-in's reader of .ma and .ev files, and its steps.
#include "kernel.h"

const VTime VTime::Zero, VTime::Inf(32767, 59, 59, 999);
ParallelModelAdmin *SingleParallelModelAdm::instance;

namespace {

Atomic *atomic;
ParallelRoot *root;
std::list<DoneMessage> answers;

std::string lower(std::string text) {
    for (char &letter : text) letter = std::tolower(letter);
    return text;
}

void load_model(const std::string &path, ParallelModelAdmin &admin) {
    const auto port = [&](const std::string &end) -> Port & {
        const size_t at = end.find('@');
        return at == std::string::npos ? admin.top.port(end) : atomic->port(end.substr(0, at));
    };
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
        std::istringstream words(line);
        std::string key, colon, word, to;
        for (words >> key >> colon; words >> word;) {
            if (key == "in") admin.top.addInputPort(word);
            if (key == "out") admin.top.addOutputPort(word);
            if (key == "link" && words >> to) port(word).targets.push_back(&port(to));
            if (key != "components") continue;
            const std::string type = word.substr(word.find('@') + 1);
            if (!admin.makers.count(type)) throw MException{lower(type) + " is an unregistered type"};
            atomic = admin.makers[type](word);
        }
    }
}

}  // namespace

Port &Model::add(PortList &list, const std::string &name) {
    const int id = list.size();
    return *(list[id] = new Port{lower(name), {}});
}

Port &Model::port(const std::string &name) {
    for (const PortList &list : {inputs, outputs})
        for (const auto &entry : list)
            if (entry.second->name() == lower(name)) return *entry.second;
    throw MException{name + " port not found"};
}

Model &Atomic::sendOutput(VTime, const Port &port, const AbstractValue &value) {
    for (const Port *target : port.targets) {
        const BasicOutputMessage message{target, value.clone()};
        root->receive(&message);
    }
    return *this;
}

ParallelProcessor &ParallelRoot::receive(const DoneMessage &done) {
    const VTime due = done.time() + done.nextChange();
    VTime now = due;
    if (next == ParallelRootState::InternalMsg) {
        next = ParallelRootState::CollectMsg;
        atomic->internalFunction(InternalMessage(now, 0));
    } else if (!endOfEvents() && cursor->time < due) {
        Event event = *cursor++;
        if (event.port->targets.empty()) return *this;  // Nobody answers, and the run ends.
        now = event.time;
        event.port = event.port->targets.front();
        if (!(due == VTime::Inf)) atomic->advance.count = due.count - now.count;
        atomic->externalFunction(ExternalMessage(event));
    } else {
        if (due == VTime::Inf || stop < due) return *this;
        next = ParallelRootState::InternalMsg;
        atomic->advance = VTime::Zero;
        atomic->outputFunction(CollectMessage(now, 0));
    }
    answers.emplace_back(now, atomic->advance);
    return *this;
}

void ParallelMainSimulator::run() {
    ParallelModelAdmin &admin = SingleParallelModelAdm::Instance();
    registerNewAtomics();
    RootModel &model = static_cast<RootModel &>(admin.newRoot());
    load_model(options['m'], admin);
    root = &static_cast<ParallelRoot &>(model.createParallelProcessor());
    if (options.count('t')) root->stop = VTime(options['t']);
    std::ifstream events(options['e']);
    std::string time, port;
    for (double value; events >> time >> port >> value;)
        root->externalEvents.emplace_back(VTime(time), &admin.top.port(port), Real(value));
    root->eventsBegin();
    atomic->current = static_cast<AtomicState *>(atomic->allocateState());
    atomic->initFunction();
    for (answers.emplace_back(VTime::Zero, atomic->advance); !answers.empty(); answers.pop_front())
        root->receive(answers.front());
}
