#include "netreceive.h"

void netreceive::init(double t, ...) {
    va_list parameters;
    va_start(parameters, t);
    const std::string periodText = trimmed(va_arg(parameters, const char *));
    configure(parameters);
    va_end(parameters);
    period = number(periodText);
    if (!(period >= 1e-6 && period <= 3600))
        fail("Period `" + periodText + "` is not a number of seconds from 1e-6 to 3600");
    inbox = endpoint->subscribe(id, type);
}

// Each message gets an instant of its own: stock blocks keep only an instant's last input.
double netreceive::ta(double t) {
    if (!emitting) return period;
    return element == 0 ? justAfter(t) : 0;
}

void netreceive::dint(double t) {
    if (!emitting) {
        holdUntil(t);
        endpoint->collect(0);
    } else if (!isVector || ++element == type.count()) {
        element = 0;
        inbox->values.pop_front();
    }
    emitting = !inbox->values.empty();
}

void netreceive::dext(Event, double) {}

Event netreceive::lambda(double) {
    if (!emitting) return Event();
    const std::vector<double> &values = inbox->values.front();
    if (isVector) {
        vectorEvent.value[0] = values[element];
        vectorEvent.index = int(element);
        return Event(&vectorEvent, 0);
    }
    // Stock blocks read up to ten polynomial coefficients from any event.
    arrayEvent = values;
    if (arrayEvent.size() < 10) arrayEvent.resize(10);
    return Event(arrayEvent.data(), 0);
}
