package xdevs.core.simulation;

import java.util.Collection;
import xdevs.core.modeling.Component;
import xdevs.core.modeling.Coupled;
import xdevs.core.modeling.Port;

/** Stands in for xdevs.java, which is in no registry. It throws where that would lose an event. */
public class Coordinator {
    public static final class Clock {
        private double now;

        public double getTime() { return now; }
        public void setTime(double time) { now = time; }
    }

    private final Clock clock = new Clock();
    private final Coupled top;
    private double last, next;

    public Coordinator(Coupled top) { this.top = top; }
    public Clock getClock() { return clock; }
    public double getTN() { return next; }
    public void exit() { top.only.exit(); }

    public void initialize() {
        top.only.initialize();
        schedule();
    }

    public void lambda() {
        if (clock.now != next) throw new IllegalStateException("no event is due");
        top.only.lambda();
        top.only.getOutPorts().forEach(top::forward);
    }

    public void deltfcn() {
        top.only.deltint();
        schedule();
    }

    public void simInject(double elapsed, Port<Object> port, Collection<Object> values) {
        clock.now += elapsed;
        if (clock.now < last || clock.now >= next) throw new IllegalStateException("out of bounds");
        values.forEach(port::addValue);
        top.forward(port);
        top.only.deltext(clock.now - last);
        schedule();
        clear();
    }

    public void clear() {
        for (Component model : new Component[] {top, top.only}) {
            model.getInPorts().forEach(port -> port.getValues().clear());
            model.getOutPorts().forEach(port -> port.getValues().clear());
        }
    }

    private void schedule() {
        last = clock.now;
        next = last + top.only.ta();
    }
}
