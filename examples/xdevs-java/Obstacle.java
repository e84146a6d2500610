import java.util.ArrayList;
import java.util.List;
import xdevs.core.modeling.Atomic;
import xdevs.core.modeling.Port;

/** The obstacle controller: it answers each frame of distances with a command. */
public final class Obstacle extends Atomic {
    private static final double BLOCKED_METRES = 0.03;

    public final Port<double[]> inIR = new Port<>("InIR");
    public final Port<Integer> outMotor = new Port<>("OutMotor");
    private final List<Integer> pending = new ArrayList<>();

    public Obstacle(String name) {
        super(name);
        addInPort(inIR);
        addOutPort(outMotor);
    }

    /** Sensors 0, 1, 6 and 7 face forward; 6 and 5 look left, 1 and 2 right. */
    private static int decide(double[] metres) {
        boolean[] open = new boolean[metres.length];
        for (int i = 0; i < open.length; i++) open[i] = metres[i] >= BLOCKED_METRES;
        if (open[0] && open[1] && open[6] && open[7]) return ControllerPorts.OutMotor_MOVE_FORWARD;
        if (open[6]) return ControllerPorts.OutMotor_TURN_45_LEFT;
        if (open[1]) return ControllerPorts.OutMotor_TURN_45_RIGHT;
        if (open[5]) return ControllerPorts.OutMotor_TURN_90_LEFT;
        if (open[2]) return ControllerPorts.OutMotor_TURN_90_RIGHT;
        return ControllerPorts.OutMotor_TURN_180;
    }

    @Override
    public void initialize() {
        passivate();
    }

    @Override
    public void deltext(double elapsed) {
        for (double[] metres : inIR.getValues()) pending.add(decide(metres));
        activate();
    }

    @Override
    public void lambda() {
        pending.forEach(outMotor::addValue);
    }

    @Override
    public void deltint() {
        pending.clear();
        passivate();
    }

    @Override
    public void exit() {}
}
