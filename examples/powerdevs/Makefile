# make POWERDEVS=/path/to/powerdevs adds the blocks to PowerDEVS, and builds MODEL.pdm into ./model.
POWERDEVS ?= $(HOME)/powerdevs
MODEL ?= obstacle
# Your own atomic models. In the editor their path is devsgw/NAME.h.
ATOMICS ?= obstacle.h obstacle.cpp
FILE ?= gateway.yaml
COMPONENT ?= controller
DEVSGW ?= devsgw

# A shell leaves the ~ in POWERDEVS=~/powerdevs as it is, unless it is bash.
root = $(patsubst ~/%,$(HOME)/%,$(POWERDEVS))

.PHONY: model
model:
	@test -x "$(root)/bin/pdppt" || { echo "$(root) has no bin/pdppt: build PowerDEVS, and run make POWERDEVS=/path/to/it" >&2; exit 2; }
	DEVSGW="$(DEVSGW)" sh adapters/powerdevs/install.sh "$(root)" "$(FILE)" "$(COMPONENT)"
	$(if $(ATOMICS),cp $(ATOMICS) "$(root)/atomics/devsgw")
	@# pdppt shows errors in a window, and waits for a click. So its own make only prints a version.
	MAKEFLAGS=--version QT_QPA_PLATFORM=offscreen timeout 30 "$(root)/bin/pdppt" -m "$(CURDIR)/$(MODEL).pdm" \
	    || { echo "pdppt cannot translate $(MODEL).pdm: simulate it in the editor to see why" >&2; exit 2; }
	MAKEFLAGS= $(MAKE) -s -C "$(root)/build"
	rm -f model && cp "$(root)/output/model" model
	printf 'file = %s\ncomponent = %s\ndevsgw = %s\n' "$(FILE)" "$(COMPONENT)" "$(DEVSGW)" > devsgw.conf
