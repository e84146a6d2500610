// models PERIOD WORK SECONDS: counts on port 3, and echoes port 1 on port 2. All are in seconds.
// models IN OUT: echoes port 1, of the type IN, on port 2, of the type OUT. Port 4 leads nowhere.
#include "devsgw_adevs.hpp"

#include <iostream>
#include <thread>

template <typename Value>
struct Ticker : adevs::Atomic<Value> {
    using Events = std::list<adevs::PinValue<Value>>;
    adevs::pin_t ask, answer, tick;
    double period, work, untilTick, ticks = 0;
    std::optional<Value> asked;

    Ticker(double period, double work) : period(period), work(work), untilTick(period) {}

    double ta() override { return asked ? 0 : untilTick; }
    void delta_conf(const Events &) override { throw std::logic_error("an input met an event"); }
    void delta_ext(double elapsed, const Events &inputs) override {
        untilTick -= elapsed;
        asked = inputs.front().value;
    }
    void output_func(Events &outputs) override {
        if (asked) outputs.emplace_back(answer, *asked);
        else outputs.emplace_back(tick, ticks + 1);
    }
    void delta_int() override {
        if (!asked) {
            ticks++;
            untilTick = period;
            std::this_thread::sleep_for(std::chrono::duration<double>(work));
        }
        asked.reset();
    }
};

static void tick(double period, double work, double seconds) {
    auto top = std::make_shared<adevs::Coupled<double>>();
    auto model = std::make_shared<Ticker<double>>(period, work);
    top->add_atomic(model);
    top->create_coupling(model->ask, model);
    devsgw::RealTime<double> run(top);
    run.input(1, "i32", model->ask);
    run.output(2, "i32", model->answer);
    run.output(3, "i32", model->tick);
    std::cout << "open" << std::endl;
    const auto start = std::chrono::steady_clock::now();
    run.simulate(seconds);
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
    std::cout << took.count() << ' ' << run.worstLag() << std::endl;
}

static void echo(const char *in, const char *out) {
    auto top = std::make_shared<adevs::Graph<>>();
    auto model = std::make_shared<Ticker<std::any>>(3600, 0);
    top->add_atomic(model);
    top->connect(model->ask, model);
    devsgw::RealTime<> run(top);
    run.input(1, in, model->ask);
    run.input(4, in, adevs::pin_t());
    run.output(2, out, model->answer);
    std::cout << "open" << std::endl;
    run.simulate();
}

int main(int argc, char **argv) try {
    if (argc == 3) echo(argv[1], argv[2]);
    else tick(std::stod(argv[1]), std::stod(argv[2]), std::stod(argv[3]));
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
