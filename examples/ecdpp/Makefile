CXXFLAGS ?= -O2 -Wall
ADAPTERS ?= adapters

controller: controller.cpp
	$(CXX) -std=c++11 $(CXXFLAGS) -pthread -I$(ADAPTERS)/c -I$(ADAPTERS)/ecdpp $< -o $@
