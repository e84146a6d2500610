#include "netsend.h"

#include <algorithm>

double netsend::Segment::at(double t) const {
    const double elapsed = t - since;
    if (elapsed <= 0) return coefficients[0];
    double value = 0;
    for (size_t i = terms; i-- > 0;) value = value * elapsed + coefficients[i];
    return value;
}

void netsend::init(double t, ...) {
    va_list parameters;
    va_start(parameters, t);
    // The engine does not say how many parameters there are. Older models lack Send and Period,
    // and start with Listen.
    std::string text = nextText(&parameters);
    if (text == "Samples" || text == "Events") {
        const std::string periodText = nextText(&parameters);
        if (text == "Samples") period = periodOf(periodText);
        text = nextText(&parameters);
    }
    configure(false, text, &parameters);
    va_end(parameters);
    if (period > 0 && !isVector && type.count() > 1)
        fail("an Array of " + type.name() + " cannot be sampled; set Send to Events, or Signal to Vector");
    start = t;
    elements.assign(type.count(), Segment());
    changed.assign(type.count(), false);
}

double netsend::ta(double t) {
    if (period > 0) return std::max(justAfter(nextSample()) - t, 0.0);
    return gathering ? justAfter(t) - t : 1e20;
}

void netsend::dint(double t) {
    if (period == 0) return sendElements(t);
    endpoint->holdUntil(nextSample());
    sendElements(nextSample());
    samples++;
}

void netsend::dext(Event x, double t) {
    if (period == 0) endpoint->holdUntil(t);
    if (!isVector) {
        const double *values = static_cast<const double *>(x.value);
        return period > 0 ? take(0, values, t) : endpoint->send(name, id, type, values);
    }
    const devsgw::VectorEvent &event = *static_cast<const devsgw::VectorEvent *>(x.value);
    if (event.index >= int(type.count()))
        return endpoint->drop(name + (": " + type.name()) + " has no element " +
                              std::to_string(event.index));
    // A negative index stands for every element.
    const size_t first = event.index < 0 ? 0 : size_t(event.index);
    const size_t end = event.index < 0 ? type.count() : first + 1;
    for (size_t i = first; i < end; i++)
        if (changed[i]) sendElements(t);
    for (size_t i = first; i < end; i++) take(i, event.value, t);
}

Event netsend::lambda(double) { return Event(); }

void netsend::take(size_t element, const double *coefficients, double t) {
    std::copy_n(coefficients, period > 0 ? size_t(Segment::terms) : 1, elements[element].coefficients);
    elements[element].since = t;
    changed[element] = gathering = period == 0;
}

void netsend::sendElements(double t) {
    std::vector<double> values;
    for (const Segment &element : elements) values.push_back(element.at(t));
    endpoint->send(name, id, type, values.data());
    changed.assign(type.count(), false);
    gathering = false;
}
