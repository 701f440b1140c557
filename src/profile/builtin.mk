# Every INI file in builtin/ is built into the program, as bytes in a generated C file.

PROFILES := $(sort $(wildcard src/profile/builtin/*.ini))
OBJECTS += $(BUILD)/builtin_profiles.o

$(BUILD)/builtin_profiles.c: $(PROFILES) src/profile/builtin
	@mkdir -p $(@D)
	@{ echo 'const unsigned char *const builtin_profiles[] = {'; \
	for profile in $(PROFILES); do \
		echo '(const unsigned char[]){'; od -An -v -tu1 $$profile | sed 's/[0-9][0-9]*/&,/g'; echo '0},'; \
	done; echo '0};'; } >$@.new
	mv $@.new $@

$(BUILD)/builtin_profiles.o: $(BUILD)/builtin_profiles.c
	$(COMPILE) -c -o $@ $<
