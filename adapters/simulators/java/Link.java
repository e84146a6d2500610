// The part of `devsgw gen java` that is the same for all components. It becomes a nested class.
// SPDX-License-Identifier: MIT OR Apache-2.0

import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.reflect.Array;
import java.math.BigInteger;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.StandardSocketOptions;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.CharBuffer;
import java.nio.channels.DatagramChannel;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A UDP socket whose datagrams are `network-msg`: a 32-bit port id, then the packed value. */
final class Link {
    /** The size of a value that takes the rest of its datagram. */
    static final int REST = -1;
    private static final int MAX_DATAGRAM = 65507;
    private static final Pattern ADDRESS = Pattern.compile("(\\[.+\\]|[^:]+):([0-9]{1,5})");

    /** Reads a value, and gives the call of its handler. */
    private final Map<Integer, Function<ByteBuffer, Runnable>> inputs = new HashMap<>();
    private final ByteBuffer received = ByteBuffer.allocate(65536);
    private final AtomicLong dropped = new AtomicLong();
    private final ByteOrder idOrder;
    private final int valueStart;
    private final int fixedSize;
    private final InetSocketAddress gateway;
    private final DatagramChannel channel;
    private final Selector selector;
    private volatile SocketAddress latestSender;

    Link(String listen, String gateway, ByteOrder idOrder, int pad, int fixedSize)
            throws IOException {
        this.idOrder = idOrder;
        this.valueStart = 4 + pad;
        this.fixedSize = fixedSize;
        this.gateway = gateway == null ? null : resolve(gateway);
        InetSocketAddress local = listen == null ? null : resolve(listen);
        if (local == null && this.gateway == null) throw new IOException("no address was given");
        if (local == null && this.gateway.getAddress().isLoopbackAddress()) {
            local = new InetSocketAddress(this.gateway.getAddress(), 0);
        }
        channel = DatagramChannel.open();
        try {
            // So that a burst can wait for a busy model. The system may grant less.
            channel.setOption(StandardSocketOptions.SO_RCVBUF, 4 << 20);
            channel.bind(local).configureBlocking(false);
            selector = Selector.open();
        } catch (IOException cause) {
            channel.close();
            String place = listen == null ? "a free port" : listen;
            throw new IOException("cannot listen on " + place + ": " + cause.getMessage(), cause);
        }
        channel.register(selector, SelectionKey.OP_READ);
    }

    /** The caller's address, or what the gateway tells this component's program, or the file's. */
    static String address(String given, String component, String variable, String inFile) {
        if (given != null) return given;
        return component.equals(System.getenv("DEVSGW_COMPONENT")) ? System.getenv(variable) : inFile;
    }

    /** A name that has both kinds of address gives its IPv4 address. */
    private static InetSocketAddress resolve(String text) throws IOException {
        Matcher parts = ADDRESS.matcher(text);
        if (!parts.matches() || Integer.parseInt(parts.group(2)) > 65535) {
            throw new IOException("`" + text + "` is not HOST:PORT or [IPV6]:PORT");
        }
        try {
            InetAddress[] all = InetAddress.getAllByName(parts.group(1));
            InetAddress best = Arrays.stream(all).filter(Inet4Address.class::isInstance)
                    .findFirst().orElse(all[0]);
            return new InetSocketAddress(best, Integer.parseInt(parts.group(2)));
        } catch (UnknownHostException cause) {
            throw new IOException("`" + text + "` has no address", cause);
        }
    }

    <T> void listen(int id, String port, ByteOrder order, int size, Consumer<? super T> handler,
            Function<ByteBuffer, T> read) {
        Objects.requireNonNull(handler, "handler");
        inputs.put(id, bytes -> {
            try {
                if (size != REST) checkSize(bytes, size);
                T value = read.apply(bytes.order(order));
                return () -> handler.accept(value);
            } catch (IllegalArgumentException cause) {
                throw unfit(port, cause.getMessage());
            }
        });
    }

    /** The gateway sends nothing after a value, but for the zeros that fill a fixed size. */
    private void checkSize(ByteBuffer bytes, int size) {
        boolean fits = fixedSize == 0 ? bytes.limit() == size : bytes.limit() >= size;
        for (int at = size; fits && at < bytes.limit(); at++) fits = bytes.get(at) == 0;
        if (!fits) {
            throw new IllegalArgumentException(bytes.limit() + " bytes are not a value of " + size
                    + "; if its type has changed, run `devsgw gen java` again");
        }
    }

    boolean receive(double seconds) {
        long start = System.nanoTime();
        try {
            while (!Thread.currentThread().isInterrupted()) {
                received.clear();
                SocketAddress sender = channel.receive(received);
                if (sender != null && deliver(sender)) return true;
                double left = seconds - (System.nanoTime() - start) / 1e9;
                if (!(left > 0)) break;
                if (sender == null) {
                    selector.select((long) Math.ceil(Math.min(left, 3600) * 1000));
                    selector.selectedKeys().clear();
                }
            }
            return false;
        } catch (IOException cause) {
            throw new UncheckedIOException("cannot receive from the gateway", cause);
        }
    }

    private boolean deliver(SocketAddress sender) {
        received.flip();
        if (received.limit() < valueStart) {
            return drop("a datagram was shorter than " + valueStart + " bytes");
        }
        int id = received.order(idOrder).getInt(0);
        Function<ByteBuffer, Runnable> input = inputs.get(id);
        if (input == null) return drop("no input with a handler has the id " + id);
        received.position(valueStart);
        Runnable handle;
        try {
            handle = input.apply(received.slice());
        } catch (IllegalArgumentException cause) {
            return drop(cause.getMessage());
        }
        latestSender = sender;
        // Outside the `try`, so that the handler's own exceptions reach its author.
        handle.run();
        return true;
    }

    void send(int id, String port, ByteOrder order, int size, Consumer<ByteBuffer> write) {
        int room = (fixedSize == 0 ? MAX_DATAGRAM : fixedSize) - valueStart;
        if (size > room) throw unfit(port, size + " bytes do not fit in " + room);
        ByteBuffer frame = ByteBuffer.allocate(Math.max(fixedSize, valueStart + size));
        frame.order(idOrder).putInt(0, id).position(valueStart);
        try {
            write.accept(frame.slice().order(order));
        } catch (IllegalArgumentException cause) {
            throw unfit(port, cause.getMessage());
        }
        frame.rewind();
        if (!channel.isOpen()) throw new IllegalStateException(port + ": the link is closed");
        SocketAddress to = gateway == null ? latestSender : gateway;
        try {
            if (to == null) drop(port + ": the gateway has no `listen`, and has not yet spoken");
            else if (channel.send(frame, to) == 0) drop(port + ": the socket's buffer is full");
        } catch (IOException cause) {
            drop(port + ": cannot send to " + to + ": " + cause.getMessage());
        }
    }

    void send(int id, String port, byte[] value) {
        send(id, port, idOrder, value.length, bytes -> bytes.put(value));
    }

    void send(int id, String port, String value) {
        if (value.indexOf(0) >= 0) throw unfit(port, "a string cannot hold a NUL");
        try {
            ByteBuffer text = StandardCharsets.UTF_8.newEncoder().encode(CharBuffer.wrap(value));
            send(id, port, getBytes(text));
        } catch (CharacterCodingException cause) {
            throw unfit(port, "the string holds half a surrogate pair");
        }
    }

    long dropped() {
        return dropped.get();
    }

    /** Gives false. Past the tenth it reports ever more rarely, so a flood cannot stall a model. */
    private boolean drop(String why) {
        long count = dropped.incrementAndGet();
        if (count <= 10 || Long.bitCount(count) == 1) {
            System.err.println("devsgw: dropped message " + count + ": " + why);
        }
        return false;
    }

    void close() throws IOException {
        if (selector.isOpen() && dropped() > 0) {
            System.err.println("devsgw: " + dropped() + " dropped in all");
        }
        selector.close();
        channel.close();
    }

    private static IllegalArgumentException unfit(String port, String why) {
        return new IllegalArgumentException(port + ": " + why);
    }

    static boolean getBool(ByteBuffer bytes, int at) {
        int bits = bytes.get(at) & 0xff;
        if (bits > 1) throw new IllegalArgumentException(bits + " is not a bool");
        return bits == 1;
    }

    static BigInteger getU64(ByteBuffer bytes, int at) {
        long bits = bytes.getLong(at);
        BigInteger low = BigInteger.valueOf(bits & Long.MAX_VALUE);
        return bits < 0 ? low.setBit(63) : low;
    }

    static byte[] getBytes(ByteBuffer bytes) {
        byte[] value = new byte[bytes.remaining()];
        bytes.get(value);
        return value;
    }

    static String getString(ByteBuffer bytes) {
        int end = 0;
        while (end < bytes.limit() && bytes.get(end) != 0) end++;
        bytes.limit(end);
        try {
            return StandardCharsets.UTF_8.newDecoder().decode(bytes).toString();
        } catch (CharacterCodingException cause) {
            throw new IllegalArgumentException("the text is not UTF-8", cause);
        }
    }

    static long within(long value, long least, long most, String place) {
        if (value >= least && value <= most) return value;
        throw new IllegalArgumentException(
                place + " is " + value + ", not from " + least + " to " + most);
    }

    static long withinU64(BigInteger value, String place) {
        if (value != null && value.signum() >= 0 && value.bitLength() <= 64) return value.longValue();
        throw new IllegalArgumentException(place + " is " + value + ", not from 0 to 2^64 - 1");
    }

    static void checkLength(Object array, int length, String place) {
        if (array != null && Array.getLength(array) == length) return;
        String found = array == null ? " is null" : " has " + Array.getLength(array) + " elements";
        throw new IllegalArgumentException(place + found + ", and needs " + length);
    }
}
