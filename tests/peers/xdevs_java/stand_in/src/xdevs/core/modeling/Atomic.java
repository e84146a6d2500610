package xdevs.core.modeling;

public abstract class Atomic extends Component {
    protected double sigma = Double.POSITIVE_INFINITY;

    public Atomic(String name) { super(name); }
    public abstract void initialize();
    public abstract void exit();
    public abstract void deltint();
    public abstract void deltext(double elapsed);
    public abstract void lambda();
    public double ta() { return sigma; }
    public void activate() { sigma = 0; }
    public void passivate() { sigma = Double.POSITIVE_INFINITY; }
}
