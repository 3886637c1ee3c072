# Unit tests of src/bitmap under ASan and UBSan: make check [BUILD=dir] [FILTER=pattern] [SEED=n]
BUILD ?= ../../build/unit
FILTER ?= *
SEED ?= 1
OPTIMIZE ?= -Og
CHECKS ?= -g1 -D_GLIBCXX_ASSERTIONS -fsanitize=address,undefined -fno-sanitize-recover=all
SRC := ../../src

OBJS := $(patsubst $(SRC)/%.cpp,$(BUILD)/%.o,$(wildcard $(SRC)/base/*.cpp $(SRC)/bitmap/*.cpp $(SRC)/bitmap/*/*.cpp)) \
	$(patsubst %.cpp,$(BUILD)/%.o,$(wildcard *.cpp))

# No PostgreSQL directory is on the include path, so src/bitmap cannot come to depend on one.
FLAGS := -std=c++20 -I$(SRC) -Wall -Wextra -Wshadow $(if $(filter 1,$(WERROR)),-Werror) $(CHECKS)

.PHONY: check clean
check: $(BUILD)/unit_tests
	RC_PARAMS="seed=$(SEED)" $< --gtest_filter='$(FILTER)'

$(BUILD)/unit_tests: $(OBJS)
	$(CXX) $(FLAGS) $(LDFLAGS) -o $@ $^ -lrapidcheck -lgtest_main -lgtest -lhwy -pthread

$(BUILD)/%.o: $(SRC)/%.cpp
	@mkdir -p $(@D)
	$(CXX) $(FLAGS) $(OPTIMIZE) $(CXXFLAGS) -MD -MP -c -o $@ $<

$(BUILD)/%.o: %.cpp
	@mkdir -p $(@D)
	$(CXX) $(FLAGS) -O0 $(CXXFLAGS) -MD -MP -c -o $@ $<

clean:
	rm -f $(OBJS) $(OBJS:.o=.d) $(BUILD)/unit_tests

-include $(OBJS:.o=.d)
