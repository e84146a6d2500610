package xdevs.core.modeling;

import java.util.ArrayList;
import java.util.Collection;

public class Port<E> {
    private final String name;
    private final Collection<E> bag = new ArrayList<>();

    public Port(String name) { this.name = name; }
    public Collection<E> getValues() { return bag; }
    public void addValue(E value) { bag.add(value); }
    @Override public String toString() { return name; }
}
