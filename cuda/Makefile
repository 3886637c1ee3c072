# The GPU module. It needs the CUDA 13 toolkit and, of plwah, only headers of src/bitmap.
#
#   make            plwah_cuda.so; CUDA_ARCH=native or sm_NN builds for fewer devices, and sooner
#   make install    puts it beside plwah.so, as PG_CONFIG and DESTDIR say
#   make openmp     plwah_openmp.so: the same algorithms on the CPU, for tests
BUILD ?= ../build/cuda
PG_CONFIG ?= pg_config
CUDA_HOME ?= $(or $(patsubst %/bin/nvcc,%,$(realpath $(shell command -v nvcc))),/usr/local/cuda)
NVCC ?= $(CUDA_HOME)/bin/nvcc
CUDA_ARCH ?= all-major

SOURCES := $(wildcard *.cu *.cuh *.h ../src/base/*.h ../src/bitmap/*.h ../src/bitmap/*/*.h) Makefile
FLAGS := -std=c++20 -O2 -I../src
HOST_FLAGS := -fPIC -fvisibility=hidden -Wall -Wextra
# Device code calls the constexpr functions of words.h, whose pragmas nvcc does not know (1675).
NVCC_FLAGS := -arch=$(CUDA_ARCH) --extended-lambda --expt-relaxed-constexpr --diag-suppress=1675
ifeq ($(WERROR),1)
HOST_FLAGS += -Werror
NVCC_FLAGS += -Werror=all-warnings
endif

.PHONY: all openmp install uninstall clean toolkit FORCE
all: $(BUILD)/plwah_cuda.so
openmp: $(BUILD)/plwah_openmp.so

toolkit:
	@test -d '$(CUDA_HOME)/include/cccl' || \
	    { echo 'The CUDA 13 toolkit is not in $(CUDA_HOME); set CUDA_HOME.' >&2; exit 1; }
	@mkdir -p $(BUILD)

# Rewritten only when the architectures are asked for and differ, so that install builds nothing.
$(BUILD)/architectures: $(if $(filter install,$(MAKECMDGOALS)),,FORCE) | toolkit
	@echo '$(CUDA_ARCH)' | cmp -s - $@ || echo '$(CUDA_ARCH)' > $@

$(BUILD)/cuda.o: $(SOURCES) $(BUILD)/architectures
	$(NVCC) $(FLAGS) $(NVCC_FLAGS) $(addprefix -Xcompiler=,$(HOST_FLAGS)) -c -o $@ module.cu

# The runtime is linked statically and looks for the driver itself, so the module loads without one.
$(BUILD)/plwah_cuda.so: $(BUILD)/cuda.o exports.map
	$(CXX) -shared -Wl,--version-script=exports.map,--no-undefined $(LDFLAGS) -o $@ $< \
	    -L$(CUDA_HOME)/lib64 -lcudart_static -ldl -lrt -pthread

$(BUILD)/openmp.o: $(SOURCES) | toolkit
	$(CXX) $(FLAGS) $(HOST_FLAGS) -Wshadow -fopenmp -isystem $(CUDA_HOME)/include/cccl \
	    -DTHRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_OMP $(CXXFLAGS) -c -o $@ -x c++ module.cu

$(BUILD)/plwah_openmp.so: $(BUILD)/openmp.o exports.map
	$(CXX) -shared -fopenmp -Wl,--version-script=exports.map $(LDFLAGS) -o $@ $<

INSTALLED = $(DESTDIR)$(shell $(PG_CONFIG) --pkglibdir)/plwah_cuda.so

install: all
	install -D -m 755 $(BUILD)/plwah_cuda.so '$(INSTALLED)'

uninstall:
	rm -f '$(INSTALLED)'

clean:
	rm -f $(addprefix $(BUILD)/,architectures cuda.o openmp.o plwah_cuda.so plwah_openmp.so)
