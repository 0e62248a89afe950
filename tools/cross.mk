# Builds for other systems, without Python. Run `make test-aarch64` or `make build-windows`.
OPTIMISE ?= -O2
FLAGS = -std=c++17 $(OPTIMISE) -DNDEBUG -Icpp -MMD -MP -Wall -Wextra -Wpedantic -Wshadow -Werror \
	-fno-math-errno
# As in CMakeLists.txt.
LANE_FLAGS := -ffp-contract=fast -fno-tree-vectorize

LANES := $(filter-out cpp/bindings/%,$(wildcard cpp/*/lanes/*.cpp))
LIBRARY := $(filter-out cpp/bindings/% $(LANES),$(wildcard cpp/*/*.cpp cpp/*/*/*.cpp))
CHECKS := $(wildcard tools/simd_check/*.cpp)
objects = $(patsubst %.cpp,build/$(1)/%.o,$(2))

.PHONY: aarch64 windows

aarch64: build/aarch64/simd_check
	qemu-aarch64 $<

build/aarch64/simd_check: $(call objects,aarch64,$(LANES) $(CHECKS))
	aarch64-linux-gnu-g++ -static $^ -o $@

build/aarch64/%.o: %.cpp
	@mkdir -p $(@D)
	aarch64-linux-gnu-g++ $(FLAGS) $(LANE_FLAGS) -Wno-psabi -c $< -o $@

# Linking every object shows that none needs a symbol which Windows lacks.
MINGW := x86_64-w64-mingw32-g++-posix
windows: build/windows/simd_check.exe

build/windows/simd_check.exe: $(call objects,windows,$(LIBRARY) $(LANES) $(CHECKS))
	$(MINGW) -static $^ -o $@

$(call objects,windows,$(LANES)): FLAGS += $(LANE_FLAGS) -mavx2 -mfma -Wa,-muse-unaligned-vector-move
build/windows/%.o: %.cpp
	@mkdir -p $(@D)
	$(MINGW) $(FLAGS) -Wa,-mbig-obj -isystem $(EIGEN) -c $< -o $@

-include $(shell find build/aarch64 build/windows -name '*.d' 2>/dev/null)
