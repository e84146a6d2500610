#include "netsend.h"

void netsend::init(double t, ...) {
    va_list parameters;
    va_start(parameters, t);
    configure(parameters);
    va_end(parameters);
    elements.assign(type.count(), 0);
    changed.assign(type.count(), false);
}

double netsend::ta(double t) { return gathering ? justAfter(t) : 1e20; }

void netsend::dint(double) { sendVector(); }

void netsend::dext(Event x, double t) {
    holdUntil(t);
    if (!isVector) {
        endpoint->sendNumbers(id, type, static_cast<const double *>(x.value));
        return;
    }
    const devsgw::VectorEvent &event = *static_cast<const devsgw::VectorEvent *>(x.value);
    if (event.index >= int(type.count())) {
        endpoint->drop(id, type.name() + " has no element " + std::to_string(event.index));
        return;
    }
    // A negative index stands for every element.
    const size_t first = event.index < 0 ? 0 : size_t(event.index);
    const size_t end = event.index < 0 ? type.count() : first + 1;
    for (size_t i = first; i < end; i++)
        if (changed[i]) sendVector();
    for (size_t i = first; i < end; i++) {
        elements[i] = event.value[0];
        changed[i] = true;
    }
    gathering = true;
}

Event netsend::lambda(double) { return Event(); }

void netsend::sendVector() {
    endpoint->sendNumbers(id, type, elements.data());
    changed.assign(type.count(), false);
    gathering = false;
}
