# make CDPP=/path/to/cdpp
include adapters/cdpp/cdpp.mk
