# libFuzzer targets under ASan and UBSan: make check [BUILD=dir] [TARGETS=names] [TIME=seconds]
# Each target's corpus, log and failing inputs stay in BUILD. SEED=0 takes a random seed.
BUILD ?= ../../build/fuzz
TARGETS ?= $(patsubst %_fuzzer.cpp,%,$(wildcard *_fuzzer.cpp))
TIME ?= 3
SEED ?= 1
CLANG ?= clang++
SRC := ../../src

BITMAP := $(patsubst $(SRC)/%.cpp,$(BUILD)/%.o,$(wildcard $(SRC)/base/*.cpp $(SRC)/bitmap/*.cpp $(SRC)/bitmap/*/*.cpp))
PAGES := $(patsubst %,$(BUILD)/index/format/%.o,format ledger node record row_chunk) $(BUILD)/base/memory.o

FLAGS := -std=c++20 -O1 -gline-tables-only -I$(SRC) -Wall -Wextra -D_GLIBCXX_ASSERTIONS \
	-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all
OPTIONS := -timeout=20 -seed=$(SEED) -max_total_time=$(TIME)
# No input is longer than the body of a page.
INPUTS := -max_len=8152 -use_value_profile=1
# The kernels need many words at once, and a ledger has a long header, so these inputs do not grow by
# degrees.
check-words check-ledger: INPUTS := -max_len=512 -len_control=0

.PHONY: all check
.SECONDARY:
all: $(TARGETS:%=$(BUILD)/%_fuzzer)
check: $(TARGETS:%=check-%)

check-%: $(BUILD)/%_fuzzer
	@mkdir -p $<.corpus
	@$< $(OPTIONS) $(INPUTS) -artifact_prefix=$<. $<.corpus 2>$<.log || \
		{ tail -n 60 $<.log; exit 1; }
	@echo "$*: $$(tail -n 1 $<.log)"
	@echo '1 passed, 0 failed'

check-words: $(BUILD)/words_fuzzer.seeded

$(BUILD)/words_fuzzer.seeded: $(BUILD)/words_seeds.o $(BUILD)/base/memory.o
	$(CLANG) $(FLAGS) -o $(BUILD)/words_seeds $^
	@mkdir -p $(BUILD)/words_fuzzer.corpus
	$(BUILD)/words_seeds $(BUILD)/words_fuzzer.corpus && touch $@

$(BUILD)/value_block_fuzzer: $(PAGES)
$(BUILD)/bsp_fuzzer $(BUILD)/value_block_fuzzer $(BUILD)/words_fuzzer: %: %.o $(BITMAP)
	$(CLANG) $(FLAGS) -fsanitize=fuzzer -o $@ $^ -lhwy

$(BUILD)/%_fuzzer: $(BUILD)/%_fuzzer.o $(PAGES)
	$(CLANG) $(FLAGS) -fsanitize=fuzzer -o $@ $^

$(BUILD)/%.o: $(SRC)/%.cpp
	@mkdir -p $(@D)
	$(CLANG) $(FLAGS) -MD -MP -c -o $@ $<

$(BUILD)/%.o: %.cpp
	@mkdir -p $(@D)
	$(CLANG) $(FLAGS) -MD -MP -c -o $@ $<

$(BUILD)/%.d: ;
-include $(wildcard $(BUILD)/*.d $(BUILD)/*/*.d $(BUILD)/*/*/*.d)
