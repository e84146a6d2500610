../output/model: ../engine/model.cpp $(wildcard ../atomics/devsgw/*.cpp)
	$(CXX) -std=c++11 -Wall -Wextra -Werror -pedantic -I../engine -I../atomics $^ -o $@
