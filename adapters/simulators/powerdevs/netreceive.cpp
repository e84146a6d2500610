#include "netreceive.h"

void netreceive::init(double t, ...) {
    va_list parameters;
    va_start(parameters, t);
    period = periodOf(nextText(&parameters));
    configure(true, nextText(&parameters), &parameters);
    va_end(parameters);
    inbox = endpoint->subscribe(name, id, type);
}

// Each message gets an instant of its own: stock blocks keep only an instant's last input.
double netreceive::ta(double t) {
    if (!emitting) return period;
    return element == 0 ? justAfter(t) - t : 0;
}

void netreceive::dint(double t) {
    if (!emitting) {
        endpoint->holdUntil(t);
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
