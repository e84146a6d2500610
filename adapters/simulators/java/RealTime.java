// Runs an xdevs.java model on the wall clock, with the ports that `devsgw gen java` writes.
// SPDX-License-Identifier: MIT OR Apache-2.0
package devsgw;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import java.util.function.DoublePredicate;
import xdevs.core.modeling.Coupled;
import xdevs.core.modeling.Port;
import xdevs.core.simulation.Coordinator;

/** One unit of the model's time is one second. */
public final class RealTime {
    /** `simInject` at the time of an internal event would skip its output, so inputs stay clear. */
    private static final double MARGIN_SECONDS = 1e-6;
    /** So that a flood cannot keep a late model from its own events. */
    private static final int MOST_INPUTS_WHILE_LATE = 256;
    private static final double NOTABLE_LAG_SECONDS = 0.1;
    private static final double SECONDS_BETWEEN_REPORTS = 5;

    private final Coupled top;
    private final Coordinator coordinator;
    private final DoublePredicate receive;
    private final List<Runnable> outputs = new ArrayList<>();
    private long startNanos;
    private double latestInputTime;
    private double worstLag;
    private double nextReport;
    private boolean hasStarted;

    /** `receive` is the generated class's: `new RealTime(top, ports::receive)`. */
    public RealTime(Coupled top, DoublePredicate receive) {
        this.top = top;
        this.coordinator = new Coordinator(top);
        this.receive = receive;
    }

    /** A handler that injects each value into an input port of the top model. */
    @SuppressWarnings("unchecked") // `simInject` takes only a Port<Object>.
    public <T> Consumer<T> into(Port<T> port) {
        require(port, top.getInPorts(), "input");
        return value -> {
            coordinator.getClock().setTime(Math.max(time(), Math.min(elapsed(), latestInputTime)));
            Collection<Object> bag = Collections.singletonList(value);
            coordinator.simInject(0, (Port<Object>) port, bag);
        };
    }

    /** Gives each value on an output port of the top model to `send`. */
    public <T> void from(Port<T> port, Consumer<? super T> send) {
        require(port, top.getOutPorts(), "output");
        outputs.add(() -> port.getValues().forEach(send));
    }

    /** The most seconds by which an event has been late. */
    public double worstLag() {
        return worstLag;
    }

    /** Runs for `seconds`, which may be infinite, or until the thread is interrupted. */
    public void simulate(double seconds) {
        if (hasStarted) throw new IllegalStateException("a RealTime simulates only once");
        if (!(seconds >= 0)) throw new IllegalArgumentException("cannot run for " + seconds + " s");
        hasStarted = true;
        coordinator.initialize();
        startNanos = System.nanoTime();
        try {
            while (awaitEvent(seconds)) runEvent();
        } finally {
            coordinator.exit();
        }
    }

    /** Takes inputs until an internal event is due. False at the end of the run. */
    private boolean awaitEvent(double end) {
        int takenLate = 0;
        while (!Thread.currentThread().isInterrupted()) {
            double next = coordinator.getTN();
            if (next <= time()) {
                // The answer to an input goes out before the next input comes in.
                runEvent();
                continue;
            }
            // Each wait is measured from the start, so errors do not add up.
            double due = Math.min(next, end);
            double left = due - elapsed();
            // A late model takes its inputs at the time that it has reached.
            latestInputTime = left > 0 ? due - MARGIN_SECONDS : time();
            if (left > 0) receive.test(left);
            else if (takenLate++ == MOST_INPUTS_WHILE_LATE || !receive.test(0)) return next <= end;
        }
        return false;
    }

    private void runEvent() {
        coordinator.getClock().setTime(coordinator.getTN());
        noteLag();
        coordinator.lambda();
        outputs.forEach(Runnable::run);
        coordinator.deltfcn();
        coordinator.clear();
    }

    private void noteLag() {
        double now = elapsed();
        double lag = now - time();
        worstLag = Math.max(worstLag, lag);
        if (lag < NOTABLE_LAG_SECONDS || now < nextReport) return;
        nextReport = now + SECONDS_BETWEEN_REPORTS;
        System.err.printf(Locale.ROOT, "devsgw: the model is %.3f s behind the wall clock%n", lag);
    }

    private double time() {
        return coordinator.getClock().getTime();
    }

    private double elapsed() {
        return (System.nanoTime() - startNanos) / 1e9;
    }

    private void require(Port<?> port, Collection<Port<?>> known, String direction) {
        if (known.contains(port)) return;
        throw new IllegalArgumentException("`" + port + "` is not an " + direction
                + " port of the top model `" + top.getName() + "`");
    }
}
