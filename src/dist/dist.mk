# Missing packages, installing and the Debian package, included by the Makefile.

BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
ZSHDIR ?= $(DATADIR)/zsh/site-functions
EXTCAPDIR ?= $(PREFIX)/lib/$(shell $(CC) -print-multiarch 2>/dev/null)/wireshark/extcap

# Where the installed Wireshark looks for capture interfaces, or nothing.
WIRESHARK_EXTCAPDIR = $(shell tshark -G folders 2>/dev/null | \
	sed -n 's/^\(Global \)\{0,1\}Extcap path:[[:space:]]*//p')

# What is installed, each as SOURCE:TARGET.
INSTALLED_DATA = \
	$(foreach page,$(wildcard man/*.[1-8]), \
		$(page):$(MANDIR)/man$(subst .,,$(suffix $(page)))/$(notdir $(page))) \
	src/dist/completions/tap485.bash:$(DATADIR)/bash-completion/completions/tap485 \
	src/dist/completions/tap485.zsh:$(ZSHDIR)/_tap485 \
	src/dist/completions/tap485.fish:$(DATADIR)/fish/vendor_completions.d/tap485.fish \
	$(foreach doc,$(wildcard *.md),$(doc):$(DATADIR)/doc/tap485/$(doc))

.PHONY: install uninstall deb

# `make packages-test` installs what that job needs. packages.sh lists the jobs.
packages-%:
	@src/dist/packages.sh install build $*

# A word about what is missing, in place of a page of compiler errors.
$(BUILD)/libraries-found:
	@if ! { pkg-config --exists $(PACKAGES) && \
		echo | $(CC) $(CPPFLAGS) $(CFLAGS) -include csv.h -E - >/dev/null; } 2>/dev/null; then \
		echo "The build needs a C compiler, pkg-config, libcsv and: $(PACKAGES)."; \
		echo "'make demo' installs what is missing on Debian and Ubuntu, as does:"; \
		echo "    sudo apt-get install $$(src/dist/packages.sh list build)"; exit 1; \
	fi >&2
	@mkdir -p $(@D) && touch $@

install: $(BUILD)/tap485
	install -D -m 755 $< "$(DESTDIR)$(BINDIR)/tap485"
	@for pair in $(INSTALLED_DATA); do \
		install -D -m 644 "$${pair%%:*}" "$(DESTDIR)$${pair#*:}" || exit; done
	install -d "$(DESTDIR)$(EXTCAPDIR)"
	ln -sfr "$(DESTDIR)$(BINDIR)/tap485" "$(DESTDIR)$(EXTCAPDIR)/tap485"
	@folder='$(if $(DESTDIR),,$(WIRESHARK_EXTCAPDIR))'; \
	if [ -n "$$folder" ] && [ ! -e "$$folder/tap485" ]; then \
		echo "To have Wireshark list it: sudo ln -s $(BINDIR)/tap485 $$folder/"; fi

uninstall:
	$(RM) "$(DESTDIR)$(BINDIR)/tap485" "$(DESTDIR)$(EXTCAPDIR)/tap485"
	@for pair in $(INSTALLED_DATA); do $(RM) "$(DESTDIR)$${pair#*:}"; done
	@rmdir "$(DESTDIR)$(DATADIR)/doc/tap485" 2>/dev/null || true

DEB_FOLDER ?= $(BUILD)

deb: packages-deb
	$(RM) -r $(DEB_FOLDER)/deb
	@$(MAKE) $(QUIETLY) install DESTDIR=$(abspath $(DEB_FOLDER))/deb/debian/tap485 PREFIX=/usr \
		ZSHDIR=/usr/share/zsh/vendor-completions \
		$(addprefix EXTCAPDIR=,$(filter /usr/lib%,$(WIRESHARK_EXTCAPDIR)))
	src/dist/deb.sh $(DEB_FOLDER)/deb $(VERSION) $(DEB_FOLDER)
