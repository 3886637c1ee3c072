# A PGXS build. PG_CONFIG chooses the server and DESTDIR stages an install.
# To build outside the tree: make -C DIR -f /path/to/Makefile
PG_CONFIG ?= pg_config
ROOT := $(patsubst %/,%,$(dir $(firstword $(MAKEFILE_LIST))))

EXTENSION = plwah
MODULE_big = plwah
DATA = $(patsubst $(ROOT)/%,%,$(wildcard $(ROOT)/sql/plwah--*.sql))
SOURCES = $(patsubst $(ROOT)/%,%,$(sort $(wildcard $(ROOT)/src/*/*.cpp $(ROOT)/src/*/*/*.cpp)))

# Parsing headers is most of the compile time, so each directory is one unit, unless UNITY=0.
# src/bitmap is left out: Highway includes a kernel's file once for each instruction set.
ifneq ($(UNITY),0)
APART = $(filter src/bitmap/%,$(SOURCES))
UNITS = $(patsubst %/,%/unit.cc,$(sort $(dir $(filter-out $(APART),$(SOURCES)))))
OBJS = $(UNITS:.cc=.o) $(APART:.cpp=.o)
else
OBJS = $(SOURCES:.cpp=.o)
endif
EXTRA_CLEAN = $(wildcard $(foreach dir,src/* src/*/*,$(dir)/*.[od] $(dir)/unit.cc)) \
	compile.flags compile_commands.json deb-root

# Each sql/NAME.sql but the extension's own scripts is a test. Those that need ICU or an extension
# that the server lacks are reported as skipped.
SQL_TESTS = $(filter-out plwah--%,$(sort $(basename $(notdir $(wildcard $(ROOT)/sql/*.sql)))))
REGRESS = $(shell bash $(ROOT)/test/runnable '$(bindir)/psql' $(SQL_TESTS))
REGRESS_OPTS = --load-extension=plwah --encoding=UTF8 --no-locale

PG_CPPFLAGS = -I$(ROOT)/src -isystem $(includedir_server) -idirafter $(ROOT)/src/pg/compat
PG_CXXFLAGS = -std=c++20 -Wextra -Wshadow -fvisibility=hidden -fvisibility-inlines-hidden
# The server's macros increment volatile counters, which C++20 deprecates and clang reports. A server
# that gcc built also passes on warning options that clang does not know.
PG_CXXFLAGS += $(if $(findstring clang,$(shell $(CXX) --version)),-Wno-deprecated-volatile \
    -Wno-unknown-warning-option)
SHLIB_LINK = -lhwy

# WERROR=1 makes warnings errors. TEST_POINTS=1 compiles in the pause points that race tests use.
ifeq ($(WERROR),1)
PG_CXXFLAGS += -Werror
endif
ifeq ($(TEST_POINTS),1)
PG_CPPFLAGS += -DPLWAH_TEST_POINTS
endif

# SANITIZE=1 is for a server that runs with libasan preloaded, as under scripts/test --sanitizers.
ifeq ($(SANITIZE),1)
PG_CXXFLAGS += -Og -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS
endif

# PGXS would compile and link with the compilers that built the server, which need not be here.
override CXX := $(CXX)
override COMPILER = $(CXX) $(CXXFLAGS)

# The JIT has nothing to inline from an index access method.
override with_llvm = no

PGXS := $(shell $(PG_CONFIG) --pgxs)
ifeq ($(wildcard $(PGXS)),)
$(error PGXS not found: install the server's development files, or set PG_CONFIG)
endif
include $(PGXS)

# The server's flags are those of the compiler that built it. g++ 12 lacks the first of these, and
# clang the others.
override CXXFLAGS := $(filter-out -fexcess-precision=% -fno-merge-constants \
	-Wimplicit-fallthrough=%,$(CXXFLAGS))

# Search the tree for sources only, lest a build outside it pick up objects built inside.
srcdir = $(ROOT)
VPATH =
vpath %.cpp $(ROOT)
vpath %.control $(ROOT)

# These parts spend their time in short loops over a batch of rows.
loop_flags = $(if $(filter $(addprefix src/query/,aggregate filter functions vector),$(@D)), \
	$(CFLAGS_VECTORIZE) $(CFLAGS_UNROLL_LOOPS))

# PGXS tracks no header dependencies for C++. -MMD would miss the kernels, which Highway includes.
$(filter-out %/unit.o,$(OBJS)): %.o: %.cpp compile.flags
	@mkdir -p $(@D)
	$(COMPILE.cc) $(loop_flags) -MD -MP -o $@ $<

$(filter %/unit.o,$(OBJS)): %.o: %.cc compile.flags
	$(COMPILE.cc) $(loop_flags) -MD -MP -o $@ $<

-include $(OBJS:.o=.d)

# Leaves the target alone if it already holds the command's output.
write_if_changed = $(1) | cmp -s - $@ || $(1) > $@

sources_in = $(foreach file,$(SOURCES),$(if $(filter $(1)/,$(dir $(file))),$(file:src/%=%)))

$(UNITS): FORCE
	@mkdir -p $(@D)
	@$(call write_if_changed,printf '#include "%s"\n' $(call sources_in,$(@D)))

# Objects of two configurations are never linked.
compile.flags: FORCE
	@$(call write_if_changed,echo '$(COMPILE.cc)')

# For clangd and other editors' tools.
compile_commands.json: FORCE
	@printf '{"directory": "$(CURDIR)", "file": "%s", "command": "$(COMPILE.cc) %s"}\n' \
		$(foreach file,$(SOURCES),$(ROOT)/$(file) $(ROOT)/$(file)) | \
		sed '1s/^/[/; $$!s/$$/,/; $$s/$$/]/' >$@

lint:
	PG_CONFIG='$(PG_CONFIG)' CXX='$(CXX)' $(ROOT)/scripts/lint

PLWAH_VERSION = $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" $(ROOT)/plwah.control)

# The archive for PGXN, of what is committed.
dist:
	git -C $(ROOT) archive --prefix=plwah-$(PLWAH_VERSION)/ \
		--output='$(CURDIR)/plwah-$(PLWAH_VERSION).zip' HEAD

# Not every way of unpacking the archive keeps a script executable, hence bash.
deb: all
	rm -rf deb-root
	$(MAKE) -f $(ROOT)/Makefile install DESTDIR='$(CURDIR)/deb-root'
	bash $(ROOT)/debian/assemble deb-root $(MAJORVERSION) $(PLWAH_VERSION)
	rm -rf deb-root

# The GPU module goes too, if it is there.
uninstall: uninstall-cuda
uninstall-cuda:
	rm -f '$(DESTDIR)$(pkglibdir)/plwah_cuda.so'

.PHONY: uninstall-cuda FORCE lint dist deb

# The optional GPU module; see docs/install.md.
MAKE_CUDA = $(MAKE) -C $(ROOT)/cuda PG_CONFIG='$(PG_CONFIG)' CXX='$(CXX)'

cuda:
	+$(MAKE_CUDA) all

install-cuda:
	+$(MAKE_CUDA) install

test-cuda:
	PG_CONFIG='$(PG_CONFIG)' CXX='$(CXX)' $(ROOT)/scripts/test cuda

.PHONY: cuda install-cuda test-cuda
