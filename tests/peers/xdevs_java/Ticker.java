import devsgw.RealTime;
import java.util.concurrent.locks.LockSupport;
import xdevs.core.modeling.Atomic;
import xdevs.core.modeling.Coupled;
import xdevs.core.modeling.Port;

/** Counts on `tick` and echoes `ask` on `answer`. Arguments: PERIOD WORK SECONDS, all in seconds. */
public final class Ticker extends Atomic {
    final Port<Integer> ask = new Port<>("ask"), answer = new Port<>("answer");
    final Port<Integer> tick = new Port<>("tick");
    private final double period, work;
    private double untilTick;
    private int ticks;
    private Integer asked;

    Ticker(double period, double work) {
        super("ticker");
        this.period = period;
        this.work = work;
        addInPort(ask);
        addOutPort(answer);
        addOutPort(tick);
    }

    @Override public void initialize() { untilTick = period; }
    @Override public void exit() { System.out.println("exit after " + ticks); }
    @Override public double ta() { return asked == null ? untilTick : 0; }

    @Override public void deltext(double elapsed) {
        untilTick -= elapsed;
        asked = ask.getValues().iterator().next();
    }

    @Override public void lambda() {
        if (asked == null) tick.addValue(ticks + 1);
        else answer.addValue(asked);
    }

    @Override public void deltint() {
        if (asked == null) {
            ticks++;
            untilTick = period;
            LockSupport.parkNanos((long) (work * 1e9));
        }
        asked = null;
    }

    public static void main(String[] args) throws Exception {
        Ticker model = new Ticker(Double.parseDouble(args[0]), Double.parseDouble(args[1]));
        Coupled top = new Coupled("top");
        Port<Integer> ask = new Port<>("ask"), answer = new Port<>("answer"), tick = new Port<>("tick");
        top.addInPort(ask);
        top.addOutPort(answer);
        top.addOutPort(tick);
        top.addComponent(model);
        top.addCoupling(ask, model.ask);
        top.addCoupling(model.answer, answer);
        top.addCoupling(model.tick, tick);
        try (ModelPorts ports = new ModelPorts()) {
            RealTime run = new RealTime(top, ports::receive);
            ports.on_ask(run.into(args.length > 3 ? model.ask : ask));
            run.from(answer, ports::send_answer);
            run.from(tick, ports::send_tick);
            System.out.println("open");
            long start = System.nanoTime();
            run.simulate(Double.parseDouble(args[2]));
            System.out.println((System.nanoTime() - start) / 1e9 + " " + run.worstLag());
        }
    }
}
