// Runs the blocks of the .pdm file that $PDM names, each feeding the next, until `-tf`.
// With $CLOCK, the wall clock reads that many times the model's time, so nothing waits.
#include <algorithm>
#include <fstream>
#include <string>
#include <vector>

#include "devsgw/netreceive.h"
#include "devsgw/netsend.h"
#include "devsgw/obstacle.h"

int exitStatus = 0;
static double now = 0;
typedef std::vector<std::string> Texts;

void printLog(const char *format, ...) {
    static FILE *log = fopen("pdevs.log", "w");
    va_list arguments;
    va_start(arguments, format);
    vfprintf(log, format, arguments);
    va_end(arguments);
    fflush(log);
}

double getRealSimulationTime() {
    if (getenv("CLOCK")) return now * atof(getenv("CLOCK"));
    timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    static const double start = clock.tv_sec + clock.tv_nsec * 1e-9;
    return clock.tv_sec + clock.tv_nsec * 1e-9 - start;
}

// Emits its parameters, each "TIME INDEX COEFFICIENTS...". A scalar block ignores the index.
struct Script : Simulator {
    explicit Script(const Texts &all) : Simulator("script"), events(all) {}
    void init(double, ...) {}
    double ta(double t) { return next < events.size() ? atof(events[next].c_str()) - t : 1e20; }
    void dint(double) { next++; }
    void dext(Event, double) {}
    Event lambda(double t) {
        std::istringstream words(events[next]);
        event = {};
        words >> t >> event.index;
        for (double &coefficient : event.value) words >> coefficient;
        return Event(&event, 0);
    }
    Texts events;
    size_t next = 0;
    struct {
        double value[10];
        int index;
    } event;
};

struct Block {
    std::string name, path;
    Texts parameters;
    Simulator *model;
    double due;
};

static std::string field(const std::string &text, char separator, int index) {
    std::istringstream fields(text);
    std::string found;
    while (index-- >= 0 && std::getline(fields, found, separator)) continue;
    return devsgw::trimmed(found);
}

static std::vector<Block> read(const char *path) {
    std::vector<Block> blocks;
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
        const std::string key = field(line, '=', 0), value = field(line, '=', 1);
        const std::string kind = field(value, ';', 0), text = field(value, ';', 1);
        if (key == "Atomic") blocks.push_back({});
        if (blocks.empty()) continue;
        Block &block = blocks.back();
        if (key == "Name") block.name = value;
        if (key == "Path") block.path = value;
        if (kind == "Str" || kind == "Val") block.parameters.push_back(text);
        if (kind == "Lst") block.parameters.push_back(field(text, '%', atoi(text.c_str())));
    }
    return blocks;
}

static Simulator *create(const Block &block) {
    if (block.path == "script") return new Script(block.parameters);
    const char *name = block.name.c_str();
    Simulator *model = nullptr;
    if (block.path == "devsgw/obstacle.h") {
        (model = new obstacle(name))->init(0, atof(block.parameters.at(0).c_str()));
        return model;
    }
    if (block.path == "devsgw/netsend.h") model = new netsend(name);
    if (block.path == "devsgw/netreceive.h") model = new netreceive(name);
    // A block that reads more parameters than it was given meets a null pointer.
    const char *p[11] = {};
    for (size_t i = 0; i < block.parameters.size(); i++) p[i] = block.parameters[i].c_str();
    model->init(0, p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8], p[9], p[10]);
    return model;
}

int main(int, char **argv) {
    std::vector<Block> blocks = read(getenv("PDM"));
    for (Block &block : blocks) block.due = (block.model = create(block))->ta(0);
    for (;;) {
        // Of two that are due together the later goes first, which is the harder order for NetSend.
        const auto block = std::min_element(blocks.rbegin(), blocks.rend(),
            [](const Block &a, const Block &b) { return a.due < b.due; });
        if ((now = block->due) > atof(argv[2])) break;
        const Event output = block->model->lambda(now);
        if (output.value) {
            Block &sink = *block.base();
            sink.model->dext(output, now);
            sink.due = now + sink.model->ta(now);
        }
        block->model->dint(now);
        block->due = now + block->model->ta(now);
    }
    for (Block &block : blocks) block.model->exit();
    return exitStatus;
}
