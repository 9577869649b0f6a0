# Needs a C compiler, the Vulkan headers, and `pumice` on the path. Programs go to OUT.
OUT ?= build
LIBDIR ?= $(shell pumice libdir)
CFLAGS ?= -O2 -Wall -Wextra -Werror

all: $(OUT)/exclusive $(OUT)/android $(OUT)/direct_display

$(OUT)/android: LIBS = -landroid
$(OUT)/%: %.c common.h
	@mkdir -p "$(OUT)"
	$(CC) $(CFLAGS) -I"$(LIBDIR)/../include" $< -o "$@" -L"$(LIBDIR)" -lvulkan $(LIBS)

.PHONY: all
