ADAPTERS ?= adapters
# Only bash expands the ~ in XDEVS=~/folder.
override XDEVS := $(patsubst ~/%,$(HOME)/%,$(XDEVS))
JAVAC ?= javac

# Everything goes into classes/, so that the gateway file needs no path to xdevs.java.
classes/Main.class: $(sort $(wildcard *.java) ControllerPorts.java) $(ADAPTERS)/java/RealTime.java
	@test -f "$(XDEVS)" -o -f "$(XDEVS)/src/xdevs/core/simulation/Coordinator.java" || { \
	  echo "run: make XDEVS=/path/to/xdevs.java, which is its source folder or its jar" >&2; exit 1; }
	mkdir -p classes
	test -d "$(XDEVS)" || (cd classes && jar x) < "$(XDEVS)"
	$(JAVAC) $(JAVACFLAGS) -encoding UTF-8 -d classes -cp classes -sourcepath "$(XDEVS)/src" $^

ControllerPorts.java: gateway.yaml
	devsgw gen java $< controller > $@

.DELETE_ON_ERROR:
