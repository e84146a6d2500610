package xdevs.core.modeling;

import java.util.ArrayList;
import java.util.Collection;

public class Component {
    private final String name;
    private final Collection<Port<?>> inputs = new ArrayList<>(), outputs = new ArrayList<>();

    public Component(String name) { this.name = name; }
    public String getName() { return name; }
    public void addInPort(Port<?> port) { inputs.add(port); }
    public void addOutPort(Port<?> port) { outputs.add(port); }
    public Collection<Port<?>> getInPorts() { return inputs; }
    public Collection<Port<?>> getOutPorts() { return outputs; }
}
