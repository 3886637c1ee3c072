# Programs that load a GPU module, which is built in cuda/.
#
#   make check [MODULE=openmp] [FILTER=pattern] [SEED=n]
#   make bench [MODULE=openmp] [ARGS=--benchmark_filter=range_or]
#
# OBJECTS may name a build of the extension, from which the benchmark then takes src/bitmap.
BUILD ?= ../../build/cuda
MODULE ?= cuda
FILTER ?= *
SEED ?= 1
SRC := ../../src
OUT := $(BUILD)/test

FLAGS := -std=c++20 -fPIC -I$(SRC) -Wall -Wextra -Wshadow $(if $(filter 1,$(WERROR)),-Werror)
TEST_OBJS := $(addprefix $(OUT)/,algorithms_match_the_cpu.o unions_match_the_cpu.o plain_set.o \
	base/memory.o)
BITMAP_OBJS := $(patsubst $(SRC)/%.cpp,$(if $(OBJECTS),$(OBJECTS)/src,$(OUT))/%.o,\
	$(wildcard $(SRC)/bitmap/*.cpp $(SRC)/bitmap/*/*.cpp))
BENCH_OBJS := $(OUT)/benchmark.o $(OUT)/base/memory.o $(BITMAP_OBJS)
export PLWAH_GPU_MODULE := $(abspath $(BUILD))/plwah_$(MODULE).so
vpath plain_set.cpp ../unit
vpath base/%.cpp $(SRC)
vpath bitmap/%.cpp $(SRC)

.PHONY: all benchmark check bench
all: $(OUT)/tests $(BUILD)/plwah_faulty.so
benchmark: $(OUT)/benchmark

# Threads that spin between steps would starve each other on a busy machine.
check: $(OUT)/tests
	RC_PARAMS="seed=$(SEED)" OMP_NUM_THREADS=2 OMP_WAIT_POLICY=passive $< --gtest_filter='$(FILTER)'

bench: $(OUT)/benchmark
	$< $(ARGS)

$(OUT)/tests: $(TEST_OBJS)
	$(CXX) $(LDFLAGS) -o $@ $^ -lrapidcheck -lgtest_main -lgtest -ldl -pthread

$(BUILD)/plwah_faulty.so: $(OUT)/faulty_module.o
	$(CXX) $(LDFLAGS) -shared -o $@ $^ -ldl

$(OUT)/benchmark: $(BENCH_OBJS)
	$(CXX) $(LDFLAGS) -o $@ $^ -lbenchmark -lhwy -ldl -pthread

$(BENCH_OBJS): FLAGS += -O2

$(OUT)/%.o: %.cpp
	@mkdir -p $(@D)
	$(CXX) $(FLAGS) $(CXXFLAGS) -MD -MP -c -o $@ $<

-include $(wildcard $(OUT)/*.d $(OUT)/*/*.d $(OUT)/*/*/*.d)
