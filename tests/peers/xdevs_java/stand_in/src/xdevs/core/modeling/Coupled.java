package xdevs.core.modeling;

import java.util.IdentityHashMap;
import java.util.Map;

/** Holds one atomic model, and one coupling from each port. */
public class Coupled extends Component {
    public Atomic only;
    private final Map<Port<?>, Runnable> couplings = new IdentityHashMap<>();

    public Coupled(String name) { super(name); }
    public void addComponent(Atomic model) { only = model; }

    public <E> void addCoupling(Port<E> from, Port<E> to) {
        couplings.put(from, () -> from.getValues().forEach(to::addValue));
    }

    public void forward(Port<?> from) { couplings.getOrDefault(from, () -> {}).run(); }
}
