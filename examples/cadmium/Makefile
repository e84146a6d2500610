CXXFLAGS ?= -O2
ADAPTERS ?= adapters
# Only bash expands the ~ in CADMIUM=~/folder.
override CADMIUM := $(patsubst ~/%,$(HOME)/%,$(CADMIUM))

controller: controller.cpp
	@test -f "$(CADMIUM)/include/cadmium/simulation/rt_clock/chrono.hpp" || { \
	  echo "run: make CADMIUM=/path/to/cadmium_v2, which is on its branch dev-rt" >&2; exit 1; }
	$(CXX) -std=c++17 $(CXXFLAGS) -pthread -I"$(CADMIUM)/include" \
	  -I$(ADAPTERS)/c -I$(ADAPTERS)/cadmium $< -o $@
