# The codec comparison, which scripts/bench-codecs builds and runs.
#   make [BUILD=dir] [CROARING=dir]   the program; that directory has roaring.h and roaring.o
#   make check [FILTER=pattern]       the round trips, under ASan and UBSan
BUILD ?= ../../../build/codecs
FILTER ?= *
SRC := ../../../src

BITMAP := $(patsubst $(SRC)/%.cpp,$(BUILD)/%.o,$(wildcard $(SRC)/base/*.cpp $(SRC)/bitmap/*.cpp $(SRC)/bitmap/*/*.cpp))
FLAGS := -std=c++20 -I$(SRC) -Wall -Wextra -Wshadow $(if $(filter 1,$(WERROR)),-Werror) -MD -MP
SANITIZE := -D_GLIBCXX_ASSERTIONS -fsanitize=address,undefined -fno-sanitize-recover=all
MAIN := $(BUILD)/compare$(if $(CROARING),_with_croaring).o

# Linked each time, as CROARING may have changed.
.PHONY: all check
all: $(MAIN) $(BITMAP)
	$(CXX) $(LDFLAGS) -o $(BUILD)/compare $^ $(if $(CROARING),$(CROARING)/roaring.o) -lhwy

check: $(BUILD)/round_trips
	$< --gtest_filter='$(FILTER)'

# -O3 vectorises the published codecs' loops; src/bitmap gets the -O2 that PGXS gives it.
$(MAIN): compare.cpp $(if $(CROARING),$(CROARING)/roaring.o)
	@mkdir -p $(@D)
	$(CXX) $(FLAGS) -O3 $(if $(CROARING),-DWITH_CROARING -isystem $(CROARING)) $(CXXFLAGS) -c -o $@ $<

$(BUILD)/%.o: $(SRC)/%.cpp
	@mkdir -p $(@D)
	$(CXX) $(FLAGS) -O2 $(CXXFLAGS) -c -o $@ $<

$(BUILD)/round_trips.o: round_trips.cpp
	@mkdir -p $(@D)
	$(CXX) $(FLAGS) -Og $(SANITIZE) $(CXXFLAGS) -c -o $@ $<

$(BUILD)/round_trips: $(BUILD)/round_trips.o
	$(CXX) $(SANITIZE) $(LDFLAGS) -o $@ $< -lgtest_main -lgtest -pthread

-include $(wildcard $(BUILD)/*.d $(BUILD)/*/*.d $(BUILD)/*/*/*.d)
