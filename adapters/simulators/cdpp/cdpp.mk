# Links the classes in the current folder, the adapter and CD++'s kernel into ./cdpp-rt:
#     make -f adapters/cdpp/cdpp.mk CDPP=/path/to/cdpp
# SPDX-License-Identifier: MIT OR Apache-2.0
ADAPTER := $(dir $(lastword $(MAKEFILE_LIST)))
SOURCES ?= $(wildcard *.cpp)
CXXFLAGS ?= -g
BUILD := cdpp-rt.build

# Only bash expands the ~ in CDPP=~/folder.
override CDPP := $(patsubst ~/%,$(HOME)/%,$(CDPP))
ifneq ($(word 2,$(CDPP)),)
$(error CDPP is `$(CDPP)`, and make cannot use a path with a space. Move the folder, or name a link to it)
endif
KERNEL := $(CDPP)/src/cd++
LIBRARY := $(CDPP)/src/bin/libsimu.a
ifeq ($(wildcard $(KERNEL)/proc/proot.h)$(filter clean,$(MAKECMDGOALS)),)
$(error CDPP is `$(CDPP)`. Set it to the folder of CD++ 4.1 that holds src/cd++, as in `make CDPP=$$HOME/cdpp`)
endif

# -isystem keeps the kernel's warnings out of the way.
KERNEL_FLAGS = -std=gnu++11 -Wno-deprecated -DKERNEL_NOTIME -DUSE_USER_VTIME -DHAS_BOOLEAN \
	$(addprefix -isystem ,$(shell find $(KERNEL) -mindepth 1 -type d))
COMPILE = @mkdir -p $(@D) && echo "compiling $<" && \
	$(CXX) -c -MMD -MP $(FLAGS) $(KERNEL_FLAGS) $(CPPFLAGS) $(CXXFLAGS) $< -o $@
mentions = $(shell grep -l '$(1)' $(SOURCES) /dev/null)

CLASSES := $(patsubst %.cpp,$(BUILD)/classes/%.o,$(SOURCES))
OBJECTS := $(CLASSES) $(BUILD)/main.o

.DEFAULT_GOAL := cdpp-rt

# Only the original CD++ has a MainSimulator. Its register.cpp takes the place of the kernel's.
ifneq ($(call mentions,\<MainSimulator *:: *registerNewAtomics),)
$(CLASSES): FLAGS = -include $(ADAPTER)classic.hpp -I$(BUILD)/classic -idirafter . -fno-access-control -fpermissive -w
$(CLASSES): | classic-headers
else ifneq ($(call mentions,register_atomics_on),)
OBJECTS += $(BUILD)/register.o
endif

cdpp-rt: $(OBJECTS) $(LIBRARY)
	@echo "linking $@"
	@$(CXX) $(LDFLAGS) -o $@ $(OBJECTS) $(shell find $(KERNEL)/warped -name '*.o') $(LIBRARY) $(LDLIBS)

$(BUILD)/classes/%.o: %.cpp
	$(COMPILE)

$(BUILD)/main.o: FLAGS = -I$(ADAPTER)../c -fno-access-control
$(BUILD)/main.o: $(ADAPTER)main.cpp
	$(COMPILE)

$(BUILD)/register.o: FLAGS = -DREGISTER_ATOMICS -w
$(BUILD)/register.o: $(KERNEL)/sim/register.cpp
	$(COMPILE)

# A variable of ours on the command line must not reach the kernel's makefiles, which have a SOURCES too.
$(LIBRARY): MAKEOVERRIDES =
$(LIBRARY):
	env -u SOURCES $(MAKE) -C $(CDPP)/src

classic-headers:
	@sh $(ADAPTER)classic_headers.sh $(BUILD)/classic

clean:
	rm -rf $(BUILD) cdpp-rt

.PHONY: classic-headers clean
-include $(OBJECTS:.o=.d)
