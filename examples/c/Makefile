CFLAGS ?= -O2 -Wall

controller: controller.c ports.h
	$(CC) $(CFLAGS) controller.c -o $@ $(LDLIBS)

ports.h: gateway.yaml
	devsgw gen c $< controller > $@

.DELETE_ON_ERROR:
