# Tests and lint, included by the Makefile.

UNIT_SOURCES := $(wildcard tests/unit/*.c)
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(filter tests/unit/test_%,$(UNIT_SOURCES)))
UNIT_SUPPORT := $(patsubst %.c,$(BUILD)/%.o,$(filter-out tests/unit/test_%,$(UNIT_SOURCES)))

.PHONY: test test-unit test-system lint lint-text format

$(BUILD)/tests/%.o: WARNINGS := -Wall -Wextra -Wno-unused-parameter $(if $(WERROR),-Werror)

$(BUILD)/tests/unit/support.a: $(UNIT_SUPPORT)
	@mkdir -p $(@D)
	$(RM) $@
	$(AR) rcs $@ $^

$(UNIT_TESTS): %: %.o $(BUILD)/tests/unit/support.a $(LIBRARY)
	$(LINK) -o $@ $^ $(LIBS) -lcmocka

test: test-unit test-system

test-unit: $(UNIT_TESTS)
	@failed=0; for test in $^; do $$test || failed=1; done; exit $$failed

test-system: $(BUILD)/tap485
	TAP485=$(abspath $<) $(PYTHON) -B -m pytest -q -p no:cacheprovider tests/system

C_FILES := $(sort $(shell find src include tests -name '*.[ch]'))
SCRIPTS = $(shell grep -rlE '^\#!.*\b(ba)?sh\b' .ci src tests)

lint: lint-text $(addprefix tidy/,$(filter %.c,$(C_FILES)))

lint-text:
	clang-format --dry-run --Werror $(C_FILES)
	shellcheck $(SCRIPTS)
	$(PYTHON) -m flake8 tests
	mandoc -T lint -W warning man/*.[1-8]

tidy/%:
	clang-tidy --quiet $* -- $(DEFINES)

format:
	clang-format -i $(C_FILES)

-include $(UNIT_SOURCES:%.c=$(BUILD)/%.d)
