import devsgw.RealTime;
import java.io.IOException;
import xdevs.core.modeling.Coupled;
import xdevs.core.modeling.Port;

/** Joins the model to the gateway, which starts this program and tells it the addresses. */
public final class Main {
    public static void main(String[] args) throws IOException {
        Coupled top = new Coupled("top");
        Port<double[]> inIR = new Port<>("InIR");
        Port<Integer> outMotor = new Port<>("OutMotor");
        Obstacle obstacle = new Obstacle("obstacle");
        top.addInPort(inIR);
        top.addOutPort(outMotor);
        top.addComponent(obstacle);
        top.addCoupling(inIR, obstacle.inIR);
        top.addCoupling(obstacle.outMotor, outMotor);

        try (ControllerPorts ports = new ControllerPorts()) {
            RealTime run = new RealTime(top, ports::receive);
            ports.on_InIR(run.into(inIR));
            run.from(outMotor, ports::send_OutMotor);
            run.simulate(Double.POSITIVE_INFINITY);
        }
    }
}
