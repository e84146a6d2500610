CXXFLAGS ?= -O2
ADAPTERS ?= adapters
# Only bash expands the ~ in ADEVS=~/folder.
override ADEVS := $(patsubst ~/%,$(HOME)/%,$(ADEVS))

controller: controller.cpp
	@test -f "$(ADEVS)/include/adevs/graph.h" || { \
	  echo "run: make ADEVS=/path/to/adevs, which is version 3.4 or later" >&2; exit 1; }
	$(CXX) -std=c++17 $(CXXFLAGS) -isystem "$(ADEVS)/include" \
	  -I$(ADAPTERS)/c -I$(ADAPTERS)/adevs $< "$(ADEVS)/src/adevs.cpp" -o $@
